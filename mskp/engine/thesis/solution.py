"""What the thesis's moves return. Users know it as mskp.kernels.Solution."""

from typing import NamedTuple

from mskp.engine.base.types import Mask


class Solution(NamedTuple):
    selection: Mask
    value: int


Solution.__module__ = "mskp.kernels"  # the name that pickles store

from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from mskp.engine.base.types import Floats, Ints

MAX_CELL_BYTES: int

@final
class Scanner:
    kinds: NDArray[np.uint8]
    values: Floats
    widths: Ints
    texts: list[str]
    fault: str | None
    def __new__(cls, data: bytes, delimiter: str) -> Self: ...
    def record(self, index: int) -> list[str]: ...

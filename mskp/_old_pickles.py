"""Pickles name the module that a class was in when they were written. This keeps those names loadable."""

import sys

from mskp._model import scaling
from mskp.kernels import _prepared

sys.modules["mskp._scaling"] = scaling
sys.modules["mskp._prepared"] = _prepared

import numpy as np
from numpy.typing import NDArray

from mskp.engine.base.types import Floats, Ints

MAX_CELL_BYTES: int

class Scanner:
    kinds: NDArray[np.uint8]
    values: Floats
    widths: Ints
    texts: list[str]
    fault: str | None
    def __init__(self, data: bytes, delimiter: str) -> None: ...
    def record(self, index: int) -> list[str]: ...

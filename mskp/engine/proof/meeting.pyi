from typing_extensions import disjoint_base

from mskp.engine.base.types import Floats, Ints, Mask

@disjoint_base
class MeetInTheMiddle:
    target: int
    best: Mask
    finished: bool
    out_of_memory: bool
    def __init__(self, matrix: Ints, base: Ints, n_scenarios: int, target: int, multipliers: Floats) -> None: ...
    def split(self) -> MeetInTheMiddle | None: ...
    def advance(self, work: int, target: int) -> int: ...

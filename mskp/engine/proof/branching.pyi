from typing_extensions import disjoint_base

from mskp.engine.base.types import Ints, Mask
from mskp.engine.lp.simplex import Model

@disjoint_base
class BranchAndBound(Model):
    target: int
    best: Mask
    finished: bool
    out_of_memory: bool
    def __init__(self, matrix: Ints, base: Ints, n_scenarios: int, target: int) -> None: ...
    def advance(self, work: int, target: int) -> int: ...

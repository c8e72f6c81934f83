from typing_extensions import disjoint_base

from mskp.engine.base.clock import Clock
from mskp.engine.base.types import Ints, Mask
from mskp.engine.problem import Problem

UNLIMITED: int

@disjoint_base
class Moves:
    def __init__(self, problem: Problem, clock: Clock, depth: int = ...) -> None: ...
    def complete(self, start: Mask, order: Ints, list_size: int = 1, seed: int = 0) -> Mask: ...
    def explore(self, start: Mask, orders: Ints, n_worthwhile: Ints) -> tuple[Mask, int]: ...
    def relink(self, start: Mask, guide: Mask, steps: int, orders: Ints, n_worthwhile: Ints) -> tuple[Mask, int]: ...

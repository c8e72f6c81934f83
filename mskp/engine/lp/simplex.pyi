from typing_extensions import disjoint_base

from mskp.engine.base.clock import Clock
from mskp.engine.base.types import Floats, Ints, Mask

@disjoint_base
class Model:
    def __init__(self, matrix: Ints, base: Ints, n_scenarios: int) -> None: ...

def solve_lp(model: Model, basic: Mask, clock: Clock) -> tuple[bool, Floats, Floats, Mask]: ...

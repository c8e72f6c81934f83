from mskp._clock import Clock
from mskp._types import Ints, Mask

STATE_LIMIT: int

def solve_knapsack(
    profits: Ints, weights: Ints, capacity: int, clock: Clock, max_states: int = ..., known: int = -1
) -> tuple[Mask, int, int]: ...

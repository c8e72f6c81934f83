"""Hybrid reactive search (Algorithm 9)."""

import math
from dataclasses import dataclass

import numpy as np

from mskp.engine.base.types import Mask
from mskp.engine.run import Run
from mskp.engine.thesis.guidance import spaces
from mskp.errors import check_number
from mskp.methods.greedy import ThesisMethod

PATIENCE = 4  # idle iterations on one core


@dataclass(frozen=True, kw_only=True)
class HRS(ThesisMethod):
    """Remove the share `alpha` of the packed items, let CP-SAT refill the knapsack, and explore."""

    alpha: float = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("alpha", self.alpha, 0, 1)

    def _search(self, run: Run) -> None:
        for space, current in spaces(run, self.guided, self.depth, PATIENCE):
            for _ in space.iterations():
                kept = _destroy(current.selection, self.alpha, run.rng)
                current = space.offer(space.explore(space.reoptimise(kept, hint=current.selection)))


def _destroy(selection: Mask, alpha: float, rng: np.random.Generator) -> Mask:
    packed = np.flatnonzero(selection)
    kept = selection.copy()
    kept[rng.choice(packed, math.ceil(alpha * len(packed)), replace=False)] = False
    return kept

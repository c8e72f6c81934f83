"""A cheap approach to the LP's multipliers, from which the simplex has little left to do.

Over many items the bound is nearly smooth in the multipliers, and its gradient is the scenario totals.
These are projected gradient steps with the lengths of Barzilai and Borwein (1988).
"""

from collections.abc import Iterator

import numpy as np

from mskp.engine.base.clock import Clock
from mskp.engine.base.types import Floats
from mskp.engine.lp.relaxation import Relaxation, price

N_STEPS = 10


def descend(start: Relaxation, clock: Clock) -> Iterator[Relaxation]:
    """Yield ever better relaxations."""
    problem, best, current = start.problem, start, start
    gradient = _gradient(start)
    if not gradient.any():
        return
    length = 1 / (problem.n_scenarios * gradient.std())
    for _ in range(N_STEPS):
        if clock.expired():
            return
        previous, current = current, price(problem, _onto_simplex(current.multipliers - length * gradient))
        current.preferred_totals = problem.totals_near(current.preferred, previous.preferred, previous.preferred_totals)
        if current.ceiling < best.ceiling:
            best = current
            yield best
        step, change = current.multipliers - previous.multipliers, _gradient(current) - gradient
        curvature = (step * change).sum()
        if curvature <= 0:
            return
        gradient, length = gradient + change, (step * step).sum() / curvature


def _gradient(relaxation: Relaxation) -> Floats:
    """Less a constant, which the projection ignores, so that floats keep the differences."""
    totals = relaxation.preferred_totals
    return np.asarray(totals - totals.min(), np.float64)


def _onto_simplex(point: Floats) -> Floats:
    """The nearest point whose entries are not negative and sum to 1."""
    point = point - point.max()
    levels = (np.cumsum(np.sort(point)[::-1]) - 1) / np.arange(1, len(point) + 1)
    return np.asarray(np.maximum(point - levels.max(), 0))

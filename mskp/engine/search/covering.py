"""Episodes of the search with row weights."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mskp.engine.base.types import Floats, Mask
from mskp.engine.lp.relaxation import Relaxation
from mskp.engine.problem import Problem
from mskp.engine.rows import Rows
from mskp.engine.run import Run
from mskp.engine.search.tuner import Tuner
from mskp.engine.search.weighting import WeightingSearch

FIRST_SLICE, LONGEST_SLICE = 400_000, 12_800_000
EPISODE_SLICES = 10
MAX_CELLS = 20_000_000  # of a core
REPAIR_SAMPLE, REPAIR_TENURE = 50, 4


class Settings(NamedTuple):
    core_items: float  # for each tight scenario
    sample: float  # candidates for each flip
    tenure: float
    ambition: float  # how far into the gap the target lies
    trust: float  # the first penalties follow the LP's multipliers, and are worth this many steps


LOWEST, HIGHEST = Settings(2, 30, 2, 0.01, 10), Settings(30, 300, 8, 0.5, 3000)


def weighting_slices(run: Run, root: Relaxation, rng: np.random.Generator) -> Iterator[int]:
    """Yields the work of each slice, without end."""
    tuner, work, problem = Tuner(LOWEST, HIGHEST, rng), FIRST_SLICE, root.problem
    while True:
        settings = Settings(*tuner.suggest())
        base = run.incumbent_in(problem) if run.found else root.rounded
        count = min(int(settings.core_items * (root.n_tight + 10)), MAX_CELLS // problem.n_scenarios)
        items = root.doubtful_items(base, count, rng)
        core = run.cautious(problem.fix(items, base), rng)
        rows = Rows.from_dense(core.profits, core.offsets)
        rows = rows if core.rules is None else rows.joined(core.rules)
        increments = _units(rows)
        duals = np.append(root.multipliers, root.prices[1:])
        penalties = increments + settings.trust * duals * (
            np.count_nonzero(duals) / max((duals / increments).sum(), 1e-300)
        )
        search = WeightingSearch(
            rows, core.n_scenarios, core.weights, core.capacity, base[items], penalties, increments,
            int(settings.sample), int(settings.tenure), int(rng.integers(2**63)),
        )  # fmt: skip
        setting_up = 4 * core.profits.size + 20 * len(rows.items)
        for _ in range(EPISODE_SLICES):
            lift = math.floor(settings.ambition * (run.bound - run.target)) if run.found else 0
            done = search.advance(max(work, setting_up // EPISODE_SLICES), run.target + lift)
            if search.best_value > run.best.value:
                run.offer(core, search.best)
            yield done
        tuner.report(search.best_value)
        work = min(2 * work, LONGEST_SLICE)


def repaired(problem: Problem, selection: Mask, work: int) -> Mask | None:
    """A selection near this one that meets the rules, if one is found within the work."""
    if problem.rules is None:
        return selection
    units = _units(problem.rules)
    search = WeightingSearch(
        problem.rules, 0, problem.weights, problem.capacity, selection, units, units, REPAIR_SAMPLE, REPAIR_TENURE, 0
    )
    search.advance(work, 0)
    return search.best if search.best_value > 0 else None


def _units(rows: Rows) -> Floats:
    """Penalties that make a shortfall of each row's average amount count the same."""
    lowest, highest = rows.ranges
    return np.asarray(np.maximum(rows.lengths, 1) / np.maximum(highest - lowest, 1))

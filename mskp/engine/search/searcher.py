"""Tabu search on ever new cores of the relaxation."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from mskp.engine.base.types import Floats, Ints, Mask
from mskp.engine.lp.relaxation import Relaxation, smallest
from mskp.engine.problem import Problem
from mskp.engine.run import Run
from mskp.engine.search.tabu import BLOCK_WIDTH, TabuSearch

# Work between looks at the clock and the incumbent. It doubles from one episode to the next,
# so that a good incumbent comes early.
FIRST_SLICE, LONGEST_SLICE = 200_000, 12_800_000
EPISODE_SLICES = 10
WARM_STARTS = 0.3  # the share of episodes that start from the incumbent
N_ELITE = 4  # later episodes mostly vary the settings of this many of the best
EXPLORATION = 0.25
MUTATION = 0.15


class Settings(NamedTuple):
    spare_items: float  # in the core, beside one for each tight scenario
    tenure: float
    ambition: float  # how far into the gap the target lies
    strictness: float  # the share of the gap that a move's surrogate value must keep
    price: float  # of excess weight, over the LP's


# The best settings differ between instances, within about these ranges.
LOWEST, HIGHEST = Settings(10, 4, 0.3, 0.3, 1.05), Settings(200, 14, 0.8, 0.55, 1.5)


def tabu_slices(run: Run, branches: list[Relaxation], rng: np.random.Generator) -> Iterator[int]:
    """Yields the work of each slice, without end."""
    elite: list[tuple[int, Floats]] = []
    work = FIRST_SLICE
    while True:
        point = rng.random(len(LOWEST))
        if len(elite) == N_ELITE and rng.random() > EXPLORATION:
            point = (elite[rng.integers(N_ELITE)][1] + rng.normal(0, MUTATION, len(point))).clip(0, 1)
        settings = Settings(*(low * (high / low) ** x for low, high, x in zip(LOWEST, HIGHEST, point, strict=True)))
        value = yield from _episode(run, _draw_branch(run, branches, rng), settings, work, rng)
        work = min(2 * work, LONGEST_SLICE)
        elite = sorted([(value, point), *elite], key=lambda entry: -entry[0])[:N_ELITE]


def _draw_branch(run: Run, branches: list[Relaxation], rng: np.random.Generator) -> Relaxation:
    """Strongly favours the branch with more room above the incumbent."""
    odds = np.array([max(branch.ceiling - run.best.value, 1e-9) for branch in branches]) ** 4
    return branches[rng.choice(len(odds), p=odds / odds.sum())]


def _episode(
    run: Run, branch: Relaxation, settings: Settings, slice_work: int, rng: np.random.Generator
) -> Generator[int, None, int]:
    """Search one core; returns the best value reached."""
    n_tight = int(np.count_nonzero(branch.multipliers))
    warm = rng.random() < WARM_STARTS
    base, totals = branch.rounded, branch.rounded_totals
    if warm:
        base = run.incumbent_in(branch.problem)
        totals = branch.problem.totals_near(base, branch.rounded, totals)
    items = branch.doubtful_items(base, n_tight + int(settings.spare_items), rng)
    core = branch.problem.fix(items, base, totals)
    scenarios = branch.tightest_scenarios[: BLOCK_WIDTH * (2 + 3 * n_tight // BLOCK_WIDTH)]
    start = base[items] if warm else _rounded(branch.x[items], rng)
    search = _open(branch, core, scenarios, start, settings, rng)
    for _ in range(EPISODE_SLICES):
        gap = max(0.0, branch.ceiling - run.best.value)
        target = run.target + math.ceil(settings.ambition * gap)
        work = search.advance(slice_work, target, run.target + settings.strictness * gap)
        if search.best_value > run.best.value:
            run.offer(core, search.best)
            if len(overlooked := core.overlooked(search.best, scenarios, BLOCK_WIDTH)):
                scenarios = np.concatenate([scenarios, overlooked])
                search = _open(branch, core, scenarios, search.best, settings, rng)
        yield work
    return search.best_value


def _rounded(shares: Floats, rng: np.random.Generator) -> Mask:
    """As many items as the LP packs: swaps keep the count, and a wrong one is hard to leave."""
    selection = np.zeros(len(shares), np.bool_)
    selection[smallest(rng.uniform(0, 0.3, len(shares)) - shares, round(shares.sum()))] = True
    return selection


def _open(
    branch: Relaxation,
    core: Problem,
    scenarios: Ints,
    start: Mask,
    settings: Settings,
    rng: np.random.Generator,
) -> TabuSearch:
    # Where the LP has room to spare its price is 0, but excess weight must still cost something.
    typical_ratio = np.abs(core.profits[0]).sum() / max(1, int(core.weights.sum()))
    price = settings.price * max(branch.prices[0], 0.01 * typical_ratio, 1e-18)
    search = TabuSearch(
        core.with_scenarios(scenarios),
        branch.multipliers[scenarios],
        price,
        int(settings.tenure),
        int(rng.integers(2**63)),
    )
    search.restart(start)
    return search

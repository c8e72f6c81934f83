"""Large-neighbourhood search: free a few items around a selection, and give them to the exact engines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mskp.engine.base.types import Ints, Mask
from mskp.engine.lp.relaxation import Relaxation, smallest
from mskp.engine.proof.rung import CoverRung, ValueRung
from mskp.engine.run import Run
from mskp.engine.search.searcher import draw_branch

FIRST_SIZE = 20
SIZE_STEP = 1.1  # the size rises after a subproblem that was solved, and falls after one that was not
SUBPROBLEM_WORK = 10_000_000
SETTING_UP = 400_000
SPARE_SCENARIOS = 30
LIFT, PATIENCE, REGION_SCENARIOS, BLUR = 0.05, 30, 3, 1
RULE_ENTRIES = 20_000


def subproblem_slices(
    run: Run, root: Relaxation, branches: list[Relaxation], rng: np.random.Generator
) -> Iterator[int]:
    """Yields the work of each slice, without end."""
    size, problem = float(FIRST_SIZE), root.problem
    while True:
        branch = draw_branch(run, branches, rng)
        base = run.incumbent_in(problem) if run.found else branch.rounded
        totals = problem.totals_near(base, branch.rounded, branch.rounded_totals)
        core = run.cautious(problem.fix(branch.doubtful_items(base, int(size), rng), base, totals), rng)
        scenarios = np.arange(problem.n_scenarios)
        if problem.tail is None:
            scenarios = np.union1d(
                branch.tightest_scenarios[: 2 * branch.n_tight], smallest(totals, SPARE_SCENARIOS + branch.n_tight)
            )
        rung = ValueRung(
            core, scenarios, branch.likely_rules(core, RULE_ENTRIES), run.target, totals.astype(np.float64)
        )
        yield SETTING_UP + 30 * problem.n_items + 10 * core.profits.size
        for work, found in rung.slices(lambda: run.target):
            if found is not None:
                run.offer(core, found)
            yield work
            if rung.work + work > SUBPROBLEM_WORK:
                break
        size = min(size * SIZE_STEP, problem.n_items) if rung.finished or not run.found else max(size / SIZE_STEP, 2)


def cover_slices(run: Run, root: Relaxation, rng: np.random.Generator) -> Iterator[int]:
    """Keep every scenario above the incumbent's value, and shed weight in one region after another until it fits.

    A small subproblem seldom raises the worst of many scenarios, but it can always make its own region lighter.
    """
    size, problem = float(FIRST_SIZE), root.problem
    while True:
        if not run.found:
            yield SUBPROBLEM_WORK
            continue
        selection = run.incumbent_in(problem)
        totals = problem.totals_near(selection, root.rounded, root.rounded_totals)
        target, idle = run.target + int(rng.random() * LIFT * (run.bound - run.target)), 0
        while run.best.value < target and idle < PATIENCE:
            items, is_short = _region(root, selection, totals, target, int(size), rng), totals.min() < target
            core = problem.fix(items, selection, totals)
            # Scenarios that are short elsewhere get their turn later.
            reachable = core.offsets + np.maximum(core.profits, 0).sum(axis=1)
            needs = np.where((totals < target) & (reachable < target) , totals, target)
            weight = int(core.weights @ selection[items])
            capacity = int(core.weights.sum()) if is_short else weight - 1
            rung = CoverRung(replace(core, offsets=core.offsets - needs, capacity=capacity), 0)
            idle += 1
            yield SETTING_UP + 30 * problem.n_items + rung.work
            for work, found in rung.slices(lambda: 0):
                if found is not None:
                    idle, selection = 0, core.lift(found, problem)
                    totals = core.totals(found)
                    if problem.residual(selection) >= 0 and totals.min() > run.best.value:
                        run.offer(core, found)
                yield work
                if rung.work + work > SUBPROBLEM_WORK:
                    break
            size = min(size * SIZE_STEP, problem.n_items) if rung.finished else max(size / SIZE_STEP, 2)


def _region(root: Relaxation, selection: Mask, totals: Ints, target: int, size: int, rng: np.random.Generator) -> Ints:
    """Packed and unpacked items of small loss that serve a few of the worst scenarios."""
    problem = root.problem
    scenarios = rng.choice(smallest(totals, root.n_tight + 1), REGION_SCENARIOS)
    if totals.min() < target:
        scenarios[0] = totals.argmin()
    useful = np.flatnonzero(problem.profits[scenarios].any(axis=0))
    # An item that goes against its preference is the most doubtful of all.
    losses = np.where(selection[useful], 1, -1) * root.reduced_costs[useful]
    losses = losses + rng.random(len(useful)) * BLUR * (np.maximum(losses, 0) + (root.ceiling - target) / (root.n_tight + 1))
    packed = selection[useful]
    return np.sort(np.concatenate([useful[side][smallest(losses[side], size)] for side in (packed, ~packed)]))

"""Large-neighbourhood search: free a few items around a selection, and give them to the exact engines."""

from collections.abc import Iterator

import numpy as np

from mskp.engine.lp.relaxation import Relaxation, smallest
from mskp.engine.proof.rung import ValueRung
from mskp.engine.run import Run
from mskp.engine.search.searcher import draw_branch

FIRST_SIZE = 20
SIZE_STEP = 1.1  # the size rises after a subproblem that was solved, and falls after one that was not
SUBPROBLEM_WORK = 10_000_000
SETTING_UP = 400_000
SPARE_SCENARIOS = 30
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

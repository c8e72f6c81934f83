"""Branching on the number of packed items.

When profits are near weight plus a constant, the LP gains by packing a fraction of one more item,
and no branching on single items closes that gap.
"""

import math

import numpy as np

from mskp.engine.lp.relaxation import CountLimit, Relaxation
from mskp.engine.lp.sifting import relax
from mskp.engine.run import Run

WORTHWHILE_DROP = 0.3  # of the gap; for less, two branches only double the work


def split_on_count(run: Run, root: Relaxation) -> list[Relaxation]:
    """Relaxations that between them cover every selection."""
    problem, count = root.problem, float(root.x.sum())
    if abs(count - round(count)) < 1e-6:
        return [root]
    limits = [CountLimit(-1, math.floor(count))]
    if np.partition(problem.weights, math.floor(count))[: math.ceil(count)].sum() <= problem.capacity:
        limits.append(CountLimit(1, math.ceil(count)))
    branches = []
    for limit in limits:
        branch = [root, *relax(root, run.clock, limit)][-1]
        if branch is root:
            return [root]
        branches.append(branch)
    run.tighten(max(branch.bound for branch in branches))
    drop = root.ceiling - min(branch.ceiling for branch in branches)
    return branches if len(branches) == 1 or drop > WORTHWHILE_DROP * (root.ceiling - run.best.value) else [root]

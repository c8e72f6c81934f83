"""Reductions that keep an optimal selection."""

from dataclasses import dataclass, replace

import numpy as np

from mskp.engine.base.matrix import common_divisor, undominated_rows
from mskp.engine.base.types import Ints, Mask
from mskp.engine.problem import Problem

DOMINANCE_PASSES = 3  # the search for dominated scenarios may read the matrix this many times,
DOMINANCE_FLOOR = 2_000_000  # or this many cells if that is more


def settle_items(problem: Problem) -> Problem:
    """Fix the items that never or always help, and cut the capacity to what the weights can reach."""
    profits, weights = problem.profits, problem.weights
    never = weights > problem.capacity
    # One row clears most items, which spares a pass over the matrix.
    suspects = np.flatnonzero(profits[0] <= 0)
    never[suspects] |= profits.max(axis=0)[suspects] <= 0 if len(suspects) else False

    everything_fits = int(weights @ ~never) <= problem.capacity
    always = ~never & ((weights == 0) | everything_fits)
    if always.any():
        always &= profits.min(axis=0) >= 0
    if never.any() or always.any():
        problem = problem.fix(np.flatnonzero(~never & ~always), always)
    return replace(problem, capacity=problem.capacity - problem.capacity % (common_divisor(problem.weights) or 1))


def drop_dominated_scenarios(problem: Problem) -> Problem:
    """Drop duplicates, and scenarios that no selection makes worse than some other one."""
    if problem.n_scenarios == 1:
        return problem
    # A scenario that is never above another is not above it on average either.
    order = np.argsort(problem.offsets + problem.profits.sum(axis=1) // 2, kind="stable")
    work = max(DOMINANCE_FLOOR, DOMINANCE_PASSES * problem.profits.size)
    kept = undominated_rows(problem.profits, problem.offsets, order, work)
    return problem if len(kept) == problem.n_scenarios else problem.with_scenarios(kept)


@dataclass
class Bundles:
    """Identical columns merged into 1, 2, 4, ... copies: the same totals, without the symmetry."""

    matrix: Ints
    bundle_of_item: Ints

    def unbundle(self, selection: Mask) -> Mask:
        return selection[self.bundle_of_item]


def bundle_identical(matrix: Ints) -> Bundles:
    n_items = matrix.shape[1]
    order = np.lexsort(matrix)
    ordered = matrix[:, order]
    starts_run = np.ones(n_items, np.bool_)
    starts_run[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    if starts_run.all():
        return Bundles(matrix, np.arange(n_items))
    copy_number = np.arange(1, n_items + 1) - np.flatnonzero(starts_run)[np.cumsum(starts_run) - 1]
    starts_bundle = copy_number & (copy_number - 1) == 0
    bundle_of_item = np.empty(n_items, np.int64)
    bundle_of_item[order] = np.cumsum(starts_bundle) - 1
    merged = np.add.reduceat(ordered, np.flatnonzero(starts_bundle), axis=1)
    return Bundles(np.ascontiguousarray(merged), bundle_of_item)

"""Lagrangian bounds, and the LP whose duals give the best of them.

For any multipliers >= 0 that sum to 1 and any price >= 0, with reduced costs
r = multipliers @ profits - price * weights, a selection x that fits has

    value(x) <= multipliers @ offsets + price * capacity + sum(max(r, 0)) - sum(|r[i]| where x[i] != (r[i] > 0))

The bound is computed from that formula with a margin for rounding, never read from the simplex.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mskp.engine.base.matrix import combine_rows
from mskp.engine.base.orders import as_integers
from mskp.engine.base.ratio_sort import critical_item
from mskp.engine.base.types import Floats, Ints, Mask
from mskp.engine.problem import Problem

LOSS_BLUR = 2  # losses are stretched at random by up to this share, so that cores differ
NEGLIGIBLE_LOSS = 1e-12  # of the largest total: rounding noise


class CountLimit(NamedTuple):
    """At least (`sign` 1) or at most (`sign` -1) `count` items are packed."""

    sign: int
    n_items: int

    def within(self, core: Problem) -> CountLimit:
        assert core.origin is not None
        return CountLimit(self.sign, self.n_items - int(np.count_nonzero(core.origin.packed)))


def model_rows(problem: Problem, limit: CountLimit | None) -> tuple[Ints, Ints]:
    """The matrix and base of simplex.pxd: the scenarios, the capacity, and the count if limited."""
    n_scenarios = problem.n_scenarios
    matrix = np.empty((n_scenarios + 1 + (limit is not None), problem.n_items), np.int64)
    base = np.empty(len(matrix), np.int64)
    matrix[:n_scenarios], base[:n_scenarios] = problem.profits, problem.offsets
    matrix[n_scenarios], base[n_scenarios] = -problem.weights, problem.capacity
    if limit is not None:
        matrix[-1], base[-1] = limit.sign, -limit.sign * limit.n_items
    return matrix, base


@dataclass(eq=False)
class Relaxation:
    problem: Problem
    limit: CountLimit | None
    multipliers: Floats
    prices: Floats  # of the capacity, and of the count if limited
    surrogates: Floats  # multipliers @ profits
    reduced_costs: Floats
    ceiling: float  # the bound, before it is rounded down
    x: Floats  # the LP's solution, or the preferred selection while none is known

    @property
    def bound(self) -> int:
        return math.floor(self.ceiling)

    @cached_property
    def preferred(self) -> Mask:
        return self.reduced_costs > 0

    @cached_property
    def preferred_totals(self) -> Ints:
        return self.problem.totals(self.preferred)

    @cached_property
    def losses(self) -> Floats:
        """What the bound loses when an item goes against its preference."""
        return np.abs(self.reduced_costs)

    @cached_property
    def rounded(self) -> Mask:
        """The LP's solution, rounded. It differs from `preferred` only where a reduced cost is 0."""
        return self.x > 0.5

    @cached_property
    def rounded_totals(self) -> Ints:
        return self.problem.totals_near(self.rounded, self.preferred, self.preferred_totals)

    @cached_property
    def tightest_scenarios(self) -> Ints:
        """By falling multiplier, then by rising total in the LP's solution."""
        fractional = np.flatnonzero(self.x != self.rounded)
        change = self.problem.profits[:, fractional] * (self.x - self.rounded)[fractional]
        return np.lexsort((self.rounded_totals + change.sum(axis=1), -self.multipliers))

    def doubtful_items(self, selection: Mask, count: int, rng: np.random.Generator) -> Ints:
        """A core for a search around `selection`, different each time.

        It holds the fractional items, `count` of small loss, and as many that go against their preference.
        """
        noise = rng.random(len(selection))
        negligible = NEGLIGIBLE_LOSS * self.problem.magnitude
        blurred = (self.losses + negligible) * (1 + LOSS_BLUR * noise)
        doubtful = self.x != self.rounded
        doubtful[smallest(blurred, count)] = True
        contrary = np.flatnonzero((selection != self.preferred) & (self.losses > negligible))
        doubtful[contrary[smallest(noise[contrary], count)]] = True
        return np.flatnonzero(doubtful)

    def unpegged(self, target: int) -> Ints:
        """Every other item keeps its preference in all selections worth `target` or more."""
        return np.flatnonzero(self.losses <= self.ceiling - target)

    def core(self, items: Ints) -> Problem:
        return self.problem.fix(items, self.preferred, self.preferred_totals)


def price(
    problem: Problem, multipliers: Floats, prices: Floats | None = None, limit: CountLimit | None = None
) -> Relaxation:
    """The bound of these multipliers. Without `prices`, the capacity gets its best one."""
    total = multipliers.sum()
    multipliers = multipliers / total
    surrogates = combine_rows(problem.profits, multipliers)
    prices = np.array([_critical_ratio(problem, surrogates)]) if prices is None else prices / total

    reduced_costs = surrogates - prices[0] * problem.weights
    constant = (multipliers * problem.offsets).sum() + prices[0] * problem.capacity
    size = problem.magnitude + 2 * prices[0] * int(problem.weights.sum())
    if limit is not None:
        reduced_costs += prices[1] * limit.sign
        constant -= prices[1] * limit.sign * limit.n_items
        size += prices[1] * (problem.n_items + abs(limit.n_items))
    # Each term passes through fewer roundings than this, each by at most epsilon / 2 of `size`.
    roundings = 2 * np.count_nonzero(multipliers) + problem.n_items + 16
    ceiling = constant + np.maximum(reduced_costs, 0).sum() + roundings * sys.float_info.epsilon * size
    x = (reduced_costs > 0).astype(np.float64)
    return Relaxation(problem, limit, multipliers, prices, surrogates, reduced_costs, float(ceiling), x)


def bound_each_scenario(problem: Problem, first: int) -> Ints:
    """A bound on the own optimum of each scenario from `first` on. One price serves all, so it is one pass."""
    rate = price(problem.with_scenarios(np.array([first])), np.ones(1)).prices[0]
    rows, height = problem.profits[first:], max(1, (1 << 16) // max(1, problem.n_items))
    gains = [
        np.maximum(rows[top : top + height] - rate * problem.weights, 0).sum(axis=1)
        for top in range(0, len(rows), height)
    ]
    margin = (
        (problem.n_items + 16) * sys.float_info.epsilon * (problem.magnitude + 2 * rate * int(problem.weights.sum()))
    )
    ceilings = problem.offsets[first:] + np.concatenate(gains) + rate * problem.capacity + margin
    bounds: Ints = np.minimum(np.floor(np.minimum(ceilings, 2.0**62)).astype(np.int64), problem.magnitude)
    return bounds


def _critical_ratio(problem: Problem, surrogates: Floats) -> float:
    item = critical_item(as_integers(surrogates), problem.weights, problem.capacity)
    return 0.0 if item is None or surrogates[item] <= 0 else float(surrogates[item] / problem.weights[item])


def smallest(scores: Floats | Ints, count: int) -> Ints:
    """The indices of the `count` least scores, rising. Ties go to the lower index on every machine."""
    if count >= len(scores):
        return np.arange(len(scores))
    threshold = np.partition(scores, count)[count]
    chosen = scores < threshold
    chosen[np.flatnonzero(scores == threshold)[: count - np.count_nonzero(chosen)]] = True
    return np.flatnonzero(chosen)

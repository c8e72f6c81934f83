"""The LP relaxation, solved over working sets of items and scenarios that grow until nothing prices out."""

from collections.abc import Iterator

import numpy as np

from mskp.engine.base.clock import Clock
from mskp.engine.lp.descent import descend
from mskp.engine.lp.relaxation import CountLimit, Relaxation, model_rows, price, smallest
from mskp.engine.lp.simplex import Model, solve_lp
from mskp.engine.problem import Problem

FIRST_ITEMS = 400
FIRST_SCENARIOS = 60
DESCENT_ITEMS = 4000  # with fewer, the simplex alone is as quick
MAX_FAVOURED = 600
MAX_ROUNDS = 200  # a guard against rounding errors that would keep the sets changing
TOLERANCE = 1e-11  # relative to the largest total


def first_relaxation(problem: Problem) -> Relaxation:
    """The bound of the average scenario: one pass over the matrix."""
    return price(problem, np.ones(problem.n_scenarios))


def relax(start: Relaxation, clock: Clock, limit: CountLimit | None = None) -> Iterator[Relaxation]:
    """Yield ever better relaxations of the start's problem; the last is the LP's unless time runs out."""
    best, problem = start, start.problem
    if limit is None and problem.n_items >= DESCENT_ITEMS and problem.n_scenarios > FIRST_SCENARIOS:
        for best in descend(start, clock):
            yield best
    sifter = _Sifter(best, limit)
    for _ in range(MAX_ROUNDS):
        if clock.expired():
            return
        current = sifter.solve(clock)
        if current is None:
            if not sifter.widen(best):
                return
            continue
        finished = not sifter.grow(current, best)
        if current.ceiling <= best.ceiling + finished * sifter.tolerance:
            best = current
            yield best
        if finished:
            return


class _Sifter:
    """Items outside the working set stay as the start prefers them."""

    def __init__(self, start: Relaxation, limit: CountLimit | None) -> None:
        self.start, self.problem, self.limit = start, start.problem, limit
        self.tolerance = TOLERANCE * self.problem.magnitude
        self.working_items = self.problem.empty()
        # Multipliers that are all positive are still the first guess, and single nothing out.
        n_favoured = 0 if start.multipliers.all() else min(MAX_FAVOURED, int(np.count_nonzero(start.multipliers)))
        self.working_items[smallest(start.losses, FIRST_ITEMS + 2 * n_favoured)] = True
        self.basic_items = (start.x > 0) & (start.x < 1)
        self.working_items |= self.basic_items
        n_tight = int(np.count_nonzero(start.multipliers)) if self.basic_items.any() else 0
        if n_tight:
            self.scenarios = start.tightest_scenarios[: n_tight + FIRST_SCENARIOS]
        else:
            self.scenarios = np.lexsort((start.preferred_totals, -start.multipliers))[: FIRST_SCENARIOS + n_favoured]
        self.slack_scenarios = np.arange(len(self.scenarios)) >= max(1, n_tight)
        self.slack_limits = np.ones(1 + (limit is not None), np.bool_)
        self.slack_limits[0] = not (n_tight and start.prices[0] > 0)
        self.totals = start.preferred_totals.astype(np.float64)

    def solve(self, clock: Clock) -> Relaxation | None:
        """None if the working set cannot meet the capacity and the count."""
        items = np.flatnonzero(self.working_items)
        core = self.start.core(items)
        rows = model_rows(core.with_scenarios(self.scenarios), self.limit and self.limit.within(core))
        n_scenarios = len(self.scenarios)
        basic = np.concatenate([self.basic_items[items], self.slack_scenarios, self.slack_limits])
        feasible, x, duals, basic = solve_lp(Model(*rows, n_scenarios), basic, clock)
        if not feasible or not duals[:n_scenarios].any():
            return None
        self.basic_items[items] = basic[: len(items)]
        self.slack_scenarios = basic[len(items) : len(items) + n_scenarios]
        self.slack_limits = basic[len(items) + n_scenarios :]
        self.totals = core.offsets + np.einsum("si,i->s", core.profits, x)

        multipliers = np.zeros(self.problem.n_scenarios)
        multipliers[self.scenarios] = duals[:n_scenarios]
        relaxation = price(self.problem, multipliers, duals[n_scenarios:], self.limit)
        relaxation.x = self.start.preferred.astype(np.float64)
        relaxation.x[items] = x
        return relaxation

    def widen(self, best: Relaxation) -> bool:
        size = int(np.count_nonzero(self.working_items))
        self.working_items[smallest(best.losses, 4 * size)] = True
        return size < self.problem.n_items

    def grow(self, current: Relaxation, best: Relaxation) -> bool:
        """Add the scenarios and items that `current` gets most wrong. False if there are none."""
        level = self.totals[self.scenarios].min()
        violated = np.flatnonzero(self.totals < level - self.tolerance)
        n_tight = int(np.count_nonzero(~self.slack_scenarios))
        violated = violated[smallest(self.totals[violated], FIRST_SCENARIOS + n_tight // 2)]
        wrong = (current.preferred != self.start.preferred) & ~self.working_items
        wrong_items = np.flatnonzero(wrong & (current.losses * self.problem.n_items > self.tolerance))
        if len(violated) + len(wrong_items) == 0:
            return False
        # Early multipliers are erratic, so prefer the items that the best ones also find marginal.
        count = FIRST_ITEMS // 2 + int(np.count_nonzero(self.working_items)) // 4
        self.working_items[wrong_items[smallest(best.losses[wrong_items], count)]] = True

        # The simplex wants a tight scenario first.
        ranking = np.lexsort((self.totals[self.scenarios], self.slack_scenarios))
        ranking = ranking[: 2 * n_tight + FIRST_SCENARIOS]
        self.scenarios = np.concatenate([self.scenarios[ranking], violated])
        self.slack_scenarios = np.concatenate([self.slack_scenarios[ranking], np.ones(len(violated), np.bool_)])
        return True

"""The most that each scenario could earn on its own."""

from dataclasses import replace

import numpy as np

from mskp._model.objective import Objective
from mskp._model.probabilities import Probabilities
from mskp._model.profits import Profits
from mskp._model.request import Request
from mskp._solving.limits import Limits
from mskp._solving.query import Query
from mskp._solving.schedule import take_turns
from mskp.engine.base.matrix import selected_totals
from mskp.engine.base.types import Ints, Mask
from mskp.engine.knapsack.programme import solve_knapsack
from mskp.engine.lp.relaxation import bound_each_scenario


class OwnOptima:
    """For each row of `matrix`, a total that none passes, and the best selection found with its total.

    If `found` is false, no selection met the rules in time; if `impossible`, none does.
    """

    def __init__(self, request: Request, limits: Limits, matrix: Ints, magnitude: int, until: float) -> None:
        self._request, self._limits, self._matrix, self._magnitude = request, limits, matrix, magnitude
        self._problem = replace(limits.problem(self._objective(slice(None))), rules=None)
        self.lower: Ints = np.full(len(matrix), -magnitude)
        self.upper: Ints = np.full(len(matrix), magnitude)
        self.selections: list[Mask | None] = [None] * len(matrix)
        self.impossible = False
        self._n_bounded = 0
        try:
            self._solve_knapsacks(until)
            self._solve_the_others(until)
        except KeyboardInterrupt:
            request.interruption.stop()
        if self._n_bounded < len(matrix):
            rest = self.upper[self._n_bounded :]
            np.minimum(rest, bound_each_scenario(self._problem, self._n_bounded), out=rest)
        self.found = self._fill_the_gaps()

    def _objective(self, scenarios: slice) -> Objective:
        rows = self._matrix[scenarios]
        profits = Profits.from_integers(rows, np.zeros(len(rows), np.int64), self._magnitude)
        return Objective(profits, Probabilities(None, len(rows)))

    def _solve_knapsacks(self, until: float) -> None:
        """Leaving the rules aside gives a bound, and the answer wherever its selection happens to meet them."""
        problem, limits = self._problem, self._limits
        checked = limits.rows is not None or limits.judge is not None
        now = self._request.clock.elapsed()
        clock = self._request.clock_until(until if limits.rows is None else (now + until) / 2)
        for scenario, (profits, offset) in enumerate(zip(problem.profits, problem.offsets.tolist(), strict=True)):
            if clock.expired():
                return
            selection, value, bound = solve_knapsack(profits, problem.weights, problem.capacity, clock)
            selection = problem.lift(selection)
            if not checked or limits.allow(selection):
                self.selections[scenario], self.lower[scenario] = selection, offset + value
            self.upper[scenario] = offset + bound
            self._n_bounded += 1
        clock.raise_pending()

    def _solve_the_others(self, until: float) -> None:
        request, limits = self._request, self._limits
        if (limits.rows is None and limits.judge is None) or not request.has_time(until):
            return
        queries = {}
        for scenario in [scenario for scenario, selection in enumerate(self.selections) if selection is None]:
            query = queries[scenario] = Query(
                request, self._objective(slice(scenario, scenario + 1)), limits, inner=True
            )
            query.bound, query.iteration_limit, query.gap_limit = int(self.upper[scenario]), None, 0
        latest = next((selection for selection in self.selections if selection is not None), request.start)

        def step(query: Query, end: float, threads: int) -> Query:
            nonlocal latest
            if self.impossible:
                query.exhausted = True
                return query
            if latest is not None:
                query.offer(query.objective.assess(latest))
            query.search(end, threads)
            latest = latest if query.best is None else query.best.selection
            self.impossible = self.impossible or query.impossible
            return query

        take_turns(request, list(queries.values()), step, until)
        for scenario, query in queries.items():
            self.upper[scenario] = int(query.bound)
            if query.best is not None:
                self.selections[scenario], self.lower[scenario] = query.best.selection, int(query.best.worth)

    def _fill_the_gaps(self) -> bool:
        """Any allowed selection stands in where a scenario has none of its own."""
        missing = [scenario for scenario, selection in enumerate(self.selections) if selection is None]
        if not missing:
            return True
        bare = self._problem.lift(self._problem.empty())
        spare = next((one for one in (*self.selections, self._request.start) if one is not None), bare)
        if not self._limits.allow(spare):
            return False
        self.lower[missing] = selected_totals(self._matrix, spare)[missing]
        self.selections = [spare if selection is None else selection for selection in self.selections]
        return True

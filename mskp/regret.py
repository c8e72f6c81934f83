"""Min-max regret: the max-min problem with each scenario lowered by its own optimum."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mskp._model.integer_model import IntegerModel
from mskp._model.request import Request
from mskp._model.selection import Items, Selection
from mskp.engine.base.clock import Clock
from mskp.engine.base.types import Ints
from mskp.engine.knapsack.programme import solve_knapsack
from mskp.engine.lp.relaxation import bound_each_scenario
from mskp.engine.problem import Problem
from mskp.instance import Instance
from mskp.methods import Method
from mskp.result import Result, TracePoint
from mskp.solver import Search

OPTIMA_SHARE = 0.5  # of the time limit
OPTIMA_GRACE = 0.1  # seconds granted even on a limit of 0: without the optima a regret means little


def min_regret(
    instance: Instance,
    method: str | Method = "auto",
    *,
    time_limit: float | None = 10.0,
    iteration_limit: int | None = None,
    gap_limit: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    initial: Selection | None = None,
    include: Items | None = None,
    exclude: Items | None = None,
    on_improvement: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Minimise the largest shortfall against each scenario's own optimum. Arguments as in `solve`.

    `value` and `scenario_values` are regrets, and no selection has a regret below `bound`. The own
    optima obey `include` and `exclude`. Where time runs out before one is proved, a bound stands in
    for it, so that `value` is never too low.
    """
    request = Request(
        instance, method, time_limit, iteration_limit, gap_limit, seed, threads,
        initial, include, exclude, on_improvement, progress,
    )  # fmt: skip
    with request.interruption:
        return _RegretSearch(request).carry_out()


def _lowered(model: IntegerModel, amounts: Ints) -> IntegerModel:
    profits, offsets = model.profits, model.problem.offsets - amounts
    magnitude = profits.magnitude + int(abs(offsets).max())
    profits = profits._replace(offsets=profits.scale.all_to_user(offsets), whole_offsets=offsets, magnitude=magnitude)
    return IntegerModel(profits, model.weights, model.capacity, model.rules, model.probabilities)


class _RegretSearch(Search):
    def __init__(self, request: Request) -> None:
        optima = _OwnOptima(request)
        super().__init__(request, _lowered(request.model, optima.upper))
        self.run.bound = 0  # no regret is negative
        self.doubt = int((optima.upper - optima.lower).max())

    def point(self, time: float, value: int, bound: int) -> TracePoint:
        rounding = self.model.problem.n_items * self.model.profits.scale.rounded
        return super().point(time, -value, max(0, -bound - self.doubt - rounding))

    def result(self, stop_reason: str) -> Result:
        lowered = super().result(stop_reason)
        regrets = np.maximum(-lowered.scenario_values, 0) + 0  # adding 0 turns -0.0 into 0.0
        value = max(regrets.tolist())
        trace = [self.point(*entry) for entry in self.run.trace]
        trace = [TracePoint(time, max(value, earlier), min(value, lower)) for time, earlier, lower in trace]
        trace[-1] = trace[-1]._replace(value=value)
        bound = trace[-1].bound
        proved = bound == value or (lowered.status == "optimal" and self.doubt == 0)
        return replace(
            lowered,
            value=value,
            bound=bound,
            status="optimal" if proved else "feasible",
            stop_reason="finished" if lowered.stop_reason == "optimal" and not proved else lowered.stop_reason,
            scenario_values=regrets,
            trace=tuple(trace),
            objective="regret",
        )


class _OwnOptima:
    """For each scenario, a value that some selection reaches and one that none passes."""

    def __init__(self, request: Request) -> None:
        self._model = request.model
        problem = request.restrict(request.model.problem)
        self.lower: Ints = problem.offsets.copy()
        self.upper: Ints = problem.offsets.copy()
        self._n_solved = 0
        clock = Clock(max(OPTIMA_GRACE, OPTIMA_SHARE * request.clock.remaining()))
        request.interruption.clocks.append(clock)
        try:
            self._solve(problem, clock)
        except KeyboardInterrupt:
            request.interruption.stop()
        self._bound_the_rest(problem)

    def _solve(self, problem: Problem, clock: Clock) -> None:
        for scenario, profits in enumerate(problem.profits):
            if clock.expired():
                return
            selection, value, bound = solve_knapsack(profits, problem.weights, problem.capacity, clock)
            if self._model.weight_scale.rounded and not self._model.fits(problem.lift(selection)):
                value = 0
            self.lower[scenario] = problem.offsets[scenario] + value
            self.upper[scenario] = problem.offsets[scenario] + bound
            self._n_solved += 1
        clock.raise_pending()

    def _bound_the_rest(self, problem: Problem) -> None:
        if self._n_solved < problem.n_scenarios:
            self.upper[self._n_solved :] = bound_each_scenario(problem, self._n_solved)

"""solve(): runs a method and reports in the user's units."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mskp._model.integer_model import IntegerModel
from mskp._model.request import Request
from mskp._model.selection import Items, Selection
from mskp.engine.base.types import Ints, Mask
from mskp.engine.run import Run
from mskp.engine.start import offer_first_answer
from mskp.instance import Instance
from mskp.methods import Method
from mskp.result import Result, TracePoint, relative_gap

ROUNDING_GAP = 1e-9  # with rounded floats, the widest gap that is still called optimal


def solve(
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
    """Find a selection that fits and whose worst scenario is as good as possible, with a bound.

    The search ends at a proof, at the first limit reached, or on Ctrl-C. `time_limit` is in seconds
    (None: no limit), `gap_limit` is a share as in `Result.gap`, and `threads` defaults to every core.
    The result is at least as good as `initial`, holds the items of `include` and none of `exclude`.
    `on_improvement` gets a Result for each better selection; `progress` shows a line on a terminal.
    """
    request = Request(
        instance, method, time_limit, iteration_limit, gap_limit, seed, threads,
        initial, include, exclude, on_improvement, progress,
    )  # fmt: skip
    with request.interruption:
        return Search(request, request.model).carry_out()


class Search:
    """One run of a method on `model`, which is the request's or a shifted copy of it."""

    def __init__(self, request: Request, model: IntegerModel) -> None:
        self.request, self.model = request, model
        problem = request.restrict(model.problem)
        self.run = Run(problem, request.clock, request.seed, request.threads, request.iteration_limit)

    def carry_out(self) -> Result:
        if not self.request.progress:
            return self._search()
        from mskp._display.progress import progress_line

        with progress_line(self.standing):
            return self._search()

    def _search(self) -> Result:
        request, run = self.request, self.run
        try:
            if request.start is not None:
                run.offer(run.problem, run.problem.project(request.start))
            if request.gap_limit > 0 or request.on_improvement is not None:
                run.on_change = self._on_change
            request.algorithm._search(run)
            run.stop("time_limit" if run.stopped else "finished")
        except KeyboardInterrupt:
            request.interruption.stop()
        finally:
            run.on_change = None  # also lets go of this object without the cycle collector
        if not run.trace:
            offer_first_answer(run, run.problem)
        return self.result("interrupted" if request.interruption.happened else run.stop_reason or "finished")

    def _on_change(self, improved: bool) -> None:
        if improved and self.request.on_improvement is not None:
            self.request.on_improvement(self.result("running"))
        if relative_gap(self.run.best.value, self.run.bound) <= self.request.gap_limit:
            self.run.stop("gap_limit")

    def standing(self) -> TracePoint:
        return self.point(self.run.clock.elapsed(), self.run.best.value, self.run.bound)

    def point(self, time: float, value: int, bound: int) -> TracePoint:
        to_user = self.model.profits.scale.to_user
        return TracePoint(time, to_user(value), to_user(bound))

    def result(self, stop_reason: str) -> Result:
        run, model = self.run, self.model
        selection, totals = run.problem.lift(run.best.selection), run.best.totals
        rounded = model.profits.scale.rounded or model.weight_scale.rounded
        if rounded:
            selection, totals = self._in_original_numbers(selection)
        scenario_values = model.scenario_values(selection, totals)
        value = min(scenario_values.tolist())
        bound = max(value, model.profits.scale.to_user(run.bound))
        proved = run.bound == min(totals.tolist())
        trace = [self.point(*entry) for entry in run.trace]
        if rounded:
            proved = proved and relative_gap(value, bound) <= ROUNDING_GAP
            trace = [TracePoint(time, min(value, earlier), max(bound, upper)) for time, earlier, upper in trace]
            trace[-1] = TracePoint(trace[-1].time, value, bound)
            stop_reason = "finished" if stop_reason == "optimal" and not proved else stop_reason
        return Result(
            selection=selection.copy(),
            value=value,
            bound=bound,
            status="optimal" if proved else "feasible",
            stop_reason=stop_reason,
            scenario_values=scenario_values,
            weight=model.weight(selection),
            runtime=run.clock.elapsed(),
            iterations=run.n_iterations,
            trace=tuple(trace),
        )

    def _in_original_numbers(self, selection: Mask) -> tuple[Mask, Ints]:
        """Rounding favours every selection, so this one may be a hair too heavy, or worse than the start."""
        model, problem, start = self.model, self.model.problem, self.request.start
        selection = selection.copy()
        if not model.fits(selection):
            removable = selection & (model.weights > 0)
            if self.request.forced is not None:
                removable &= ~self.request.forced[0]
            items = np.flatnonzero(removable)
            excess = sum(map(Fraction, model.weights[selection].tolist())) - model.capacity
            for item in items[np.argsort(problem.profits[self.run.best.totals.argmin(), items], kind="stable")]:
                selection[item] = False
                excess -= Fraction(model.weights[item].item())
                if excess <= 0:
                    break
        if start is not None and model.scenario_values(start).min() > model.scenario_values(selection).min():
            selection = start
        return selection, problem.totals(selection)

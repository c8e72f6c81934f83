"""One question to the engine, and what is known of its answer."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mskp._model.objective import Candidate, Objective, Worth
from mskp._model.request import Request
from mskp._solving.free_gains import with_free_gains
from mskp._solving.limits import Limits, differing_from
from mskp.engine.base.types import Mask
from mskp.engine.run import Run
from mskp.engine.start import offer_first_answer
from mskp.methods import METHODS, Auto
from mskp.result import Result, TracePoint, relative_gap

ROUNDING_GAP = 1e-9  # with rounded floats, the widest gap that is still called optimal
MOST_NEAR_TIES = 32  # selections to rule out one by one; each costs a proof, and there may be no end of them


class Query:
    """Which selection within `limits` is worth most? `search` may be called again, and goes on from `best`.

    Only selections whose value in the engine reaches `floor` count. An `inner` query is a step towards the
    user's answer: it is put to `auto`, and the user hears nothing of it. With `any_will_do`, the first selection
    that is found ends the search.
    """

    def __init__(
        self,
        request: Request,
        objective: Objective,
        limits: Limits,
        *,
        inner: bool = False,
        floor: int | None = None,
        any_will_do: bool = False,
    ) -> None:
        self.request, self.objective, self.limits = request, objective, limits
        self.inner, self.floor, self.any_will_do = inner, floor, any_will_do
        self.method = METHODS["auto"] if inner else request.algorithm
        self.best: Candidate | None = None
        self.bound: Worth = objective.limit if objective.ceiling is None else objective.ceiling
        self.exhausted = limits.contradictory  # more search cannot tell more
        self.stop_reason = "time_limit"
        self.gap_limit = request.gap_limit
        self.iteration_limit, self.iterations = request.iteration_limit, 0
        self.ties_proved = None if request.ties is None else False
        self.opening: Callable[[Run], None] | None = None  # a cheap try at the answer, before `auto` sets to work
        self._trace: list[tuple[float, Worth, Worth]] = []
        self._run: Run | None = None
        self._started = 0.0  # when that run did

    @property
    def impossible(self) -> bool:
        return self.exhausted and self.best is None

    @property
    def proved(self) -> bool:
        """Whether no selection is worth more than the best, but for the precision of floats."""
        if self.best is None:
            return False
        return self.best.worth >= self.bound or (
            self.exhausted and self.objective.from_floats and self._gap(self.best.worth, self.bound) <= ROUNDING_GAP
        )

    @property
    def iterations_left(self) -> int | None:
        return None if self.iteration_limit is None else max(0, self.iteration_limit - self.iterations)

    def offer(self, candidate: Candidate) -> None:
        """Keep a selection that was found elsewhere, if it is better and allowed here."""
        if (self.best is None or candidate.worth > self.best.worth) and self.limits.allow(candidate.selection):
            self.best = candidate

    def narrow_to(self, wider: Query) -> None:
        """Take over what is proved for a query that allows all that this one does."""
        self.bound = min(self.bound, wider.bound)
        self.exhausted = self.exhausted or wider.impossible

    def restrict(self, limits: Limits) -> None:
        """To narrower limits, which lose no selection that is worth as much as the best."""
        self.limits, self.exhausted = limits, self.exhausted or limits.contradictory

    def replace_best(self, candidate: Candidate) -> None:
        """With an allowed selection that is worth no less."""
        improved = self.best is None or candidate.worth > self.best.worth
        self.best = candidate
        if improved and not self.inner and self.request.on_improvement is not None:
            self.request.on_improvement(self.result("running"))

    def search(self, until: float, threads: int | None) -> None:
        """`until` is a time on the request's clock."""
        if not self.exhausted and not self.proved:
            found = self._run_engine(self.limits, self.floor, self.best, until, threads)
            if self.objective.rounded and not self.any_will_do:
                self._rule_out_near_ties(found, until, threads)
        self.add_free_gains()

    def add_free_gains(self) -> None:
        best, objective = self.best, self.objective
        if best is None or self.inner or not isinstance(self.method, Auto):
            return
        if len(best.outcomes) == 1 and best.worth >= self.bound and not objective.rounded:
            return  # with one scenario, any gain would beat the optimum
        filled = with_free_gains(best.selection, self.limits)
        if filled is not best.selection:
            self.replace_best(objective.assess(filled))

    def _rule_out_near_ties(self, found: Mask | None, until: float, threads: int | None) -> None:
        """The rounded optimum may not be the true one. So ask for another selection that might be worth more."""
        limits, relevant = self.limits, None
        for _ in range(MOST_NEAR_TIES):
            if found is None or self.best is None or self.proved or not self.exhausted:
                return
            if relevant is None:
                relevant = np.flatnonzero(self.objective.profits.matrix.any(axis=0))
            limits = limits.with_rows(differing_from(found, among=relevant))
            floor = math.floor(self.best.worth) - self.objective.margin + 1
            found = self._run_engine(limits, floor, None, until, threads)

    def _run_engine(
        self, limits: Limits, floor: int | None, start: Candidate | None, until: float, threads: int | None
    ) -> Mask | None:
        """Returns the run's best selection."""
        request, problem = self.request, limits.problem(self.objective)
        clock, started = request.clock_until(until), request.clock.elapsed()
        run = Run(problem, clock, request.seed, threads, self.iterations_left, floor, limits.judge)
        if self.bound < run.bound:
            known = math.ceil(self.bound) if self.objective.rounded else int(self.bound - self.bound % run.step)
            run.bound = max(known, run.best.value)
        self._run, self._started = run, started
        try:
            if start is not None:
                run.offer(problem, problem.project(start.selection))
            if self.any_will_do or self.gap_limit > 0 or not (self.inner or request.on_improvement is None):
                run.on_change = self._on_change
            if self.opening is not None and isinstance(self.method, Auto):
                self.opening(run)
            if self.opening is None or run.bound > run.best.value:
                self.method._search(run)
            run.stop("time_limit" if run.stopped else "finished")
        except KeyboardInterrupt:
            request.interruption.stop()
        finally:
            run.on_change = None  # also lets go of this object without the cycle collector
        if not run.trace and run.bound > run.best.value:
            offer_first_answer(run, problem)
        found = self._take_best(run)
        self._trace, self._run = self._trace_so_far(), None
        self._take_bound(run)
        self.iterations += run.n_iterations
        self.exhausted, self.stop_reason = run.bound == run.best.value, run.stop_reason or "finished"
        return found

    def _take_best(self, run: Run) -> Mask | None:
        if not run.found:
            return None
        selection, totals, _ = run.best
        candidate = self.objective.assess(run.problem.lift(selection), totals)
        if self.best is None or candidate.worth > self.best.worth:
            self.best = candidate
        return candidate.selection

    def _take_bound(self, run: Run) -> None:
        bound = run.bound + self.objective.margin
        # A run that rules out near ties bounds only the selections that it was left with.
        self.bound = min(self.bound, bound if self.best is None else max(bound, self.best.worth))

    def _on_change(self, improved: bool) -> None:
        run = self._run
        assert run is not None
        self._take_bound(run)
        if improved and not self.inner and self.request.on_improvement is not None:
            before = self.best
            self._take_best(run)
            if self.best is not before:
                self.request.on_improvement(self.result("running"))
        if self.any_will_do:
            run.stop("finished")
        elif self.gap_limit > 0 and self._gap(run.best.value, self.bound) <= self.gap_limit:
            run.stop("gap_limit")

    def _gap(self, worth: Worth, bound: Worth) -> float:
        return relative_gap(self.objective.to_user(worth), self.objective.to_user(bound))

    def _trace_so_far(self) -> list[tuple[float, Worth, Worth]]:
        run, margin = self._run, self.objective.margin
        if run is None:
            return self._trace
        return self._trace + [(self._started + time, value, bound + margin) for time, value, bound in run.trace]

    def standing(self) -> TracePoint | None:
        """A glance from another thread, for the progress line."""
        run, worth, bound = self._run, None if self.best is None else self.best.worth, self.bound
        if run is not None and run.found:
            worth, bound = run.best.value, min(bound, run.bound + self.objective.margin)
        return None if worth is None else self._point(self.request.clock.elapsed(), worth, max(worth, bound))

    def _point(self, time: float, worth: Worth, bound: Worth) -> TracePoint:
        return TracePoint(time, self.objective.to_user(worth), self.objective.bound_to_user(bound))

    def _points(self, worth: Worth, bound: Worth, now: float) -> list[TracePoint]:
        """The trace, made to rise to `worth` and fall to `bound` across all runs and roundings."""
        points: list[TracePoint] = []
        last: tuple[Worth, Worth] | None = None
        for time, low, high in (*self._trace_so_far(), (now, worth, bound)):
            low, high = worth if low > worth else low, bound if high < bound else high
            step = (low, high) if last is None else (max(low, last[0]), min(high, last[1]))
            if step != last:
                points.append(self._point(time, *step))
                last = step
        return points

    def result(self, stop_reason: str | None = None) -> Result:
        best, objective, now = self.best, self.objective, self.request.clock.elapsed()
        assert best is not None
        trace = self._points(best.worth, max(best.worth, self.bound), now)
        _, value, bound = trace[-1]
        optimal = self.proved
        if objective.doubt:
            optimal = value == bound or (
                optimal and objective.from_floats and relative_gap(value, bound) <= ROUNDING_GAP
            )
        scenario_values, mean = objective.show(best)
        return Result(
            selection=best.selection.copy(),
            value=value,
            bound=bound,
            status="optimal" if optimal else "feasible",
            stop_reason=stop_reason or self._reason(optimal),
            scenario_values=scenario_values,
            weight=self.limits.model.weight(best.selection),
            runtime=now,
            iterations=self.iterations,
            trace=tuple(trace),
            objective=objective.name,
            mean=mean,
            ties_proved=self.ties_proved and optimal,
        )

    def _reason(self, optimal: bool) -> str:
        if self.request.interruption.happened:
            return "interrupted"
        return "optimal" if optimal else "finished" if self.exhausted or self.proved else self.stop_reason

"""Of the selections that are worth as much as the best one, finding the one with the best mean."""

import numpy as np

from mskp._model.objective import Candidate, Mean
from mskp._model.scaling import blocks
from mskp._solving.limits import Limits, differing_from, reaching
from mskp._solving.query import Query
from mskp.engine.base.types import Ints, Mask
from mskp.engine.rows import Rows

TIES_SHARE = 0.1  # of the time is kept back for ties
LEAST_SECONDS = 0.1  # for ties after a search that stopped early of its own accord
MOST_FLOOR_CELLS = 1_000_000  # past this, floors cost more as rows than they do as the engine's own objective


def search_with_ties(query: Query, mean: Mean | None, until: float, threads: int | None) -> None:
    """Without a `mean`, ties are left as they fall."""
    if mean is None:
        query.search(until, threads)
        return
    request = query.request
    started = request.clock.elapsed()
    query.search(started + (1 - TIES_SHARE) * (until - started), threads)
    if query.best is None and query.stop_reason == "time_limit" and request.has_time(until):
        query.search(until, threads)
    if query.best is None or query.ties_proved:
        return
    if not query.proved and query.stop_reason in ("gap_limit", "finished"):
        now = request.clock.elapsed()
        until = min(until, now + max(LEAST_SECONDS, now - started))
    if len(mean.profits.offsets) == 1 or isinstance(query.objective, Mean):
        query.ties_proved = query.proved  # the value is the mean
    elif request.has_time(until):
        query.ties_proved = _TieBreak(query, mean, until, threads).carry_out() and query.proved
        query.add_free_gains()


def mean_in_engine(mean: Mean, selection: Mask) -> int:
    return int(mean.offsets[0] + mean.matrix[0] @ selection)


class _TieBreak:
    def __init__(self, query: Query, mean: Mean, until: float, threads: int | None) -> None:
        self.query, self.objective, self.mean, self.until, self.threads = query, query.objective, mean, until, threads

    @property
    def best(self) -> Candidate:
        assert self.query.best is not None
        return self.query.best

    def carry_out(self) -> bool:
        """Returns whether the best mean was proved."""
        objective = self.objective
        if objective.tail is None:
            floor = objective.floor(self.best.worth)
            at_risk = _at_risk(objective.matrix, objective.offsets, floor)
            if len(at_risk) * objective.matrix.shape[1] <= MOST_FLOOR_CELLS:
                floors = reaching(objective.matrix[at_risk], objective.offsets[at_risk], floor)
                return self._maximise_mean(self._no_worse().with_rows(floors), self.until).proved
        return self._bisect()

    def _no_worse(self) -> Limits:
        """A floor on a rounded objective lets through some selections that are a hair worse."""
        if not self.objective.rounded:
            return self.query.limits
        worth = self.best.worth

        def judge(selection: Mask) -> Rows | None:
            return differing_from(selection) if self.objective.assess(selection).worth < worth else None

        return self.query.limits.with_judge(judge)

    def _maximise_mean(self, limits: Limits, until: float) -> Query:
        inner = Query(self.query.request, self.mean, limits, inner=True)
        inner.best = self.mean.assess(self.best.selection)
        self._ask(inner, until)
        return inner

    def _bisect(self) -> bool:
        """Asks for the same value with a higher mean. Most optima are unique, so it first asks for any higher one."""
        request, mean = self.query.request, self.mean
        now = request.clock.elapsed()
        # The best mean of all is a bound, and the answer where every selection ties.
        unlimited = self._maximise_mean(self.query.limits, now + TIES_SHARE * (self.until - now))
        assert unlimited.best is not None
        if unlimited.proved and mean.assess(self.best.selection).worth >= unlimited.best.worth:
            return True
        highest, halve = int(unlimited.bound) + mean.rounding, False
        while (reached := mean_in_engine(mean, self.best.selection)) < highest:
            target = (reached + highest + 1) // 2 if halve else reached + 1
            limits = self._no_worse().with_rows(reaching(mean.matrix, mean.offsets, target))
            floor = self.objective.floor(self.best.worth)
            inner = Query(request, self.objective, limits, inner=True, floor=floor, any_will_do=True)
            inner.bound = max(self.query.bound, self.best.worth)
            if not request.has_time(self.until):
                return False
            self._ask(inner, self.until)
            if inner.impossible:
                highest = target - 1
            elif inner.best is None:
                return False
            halve = not halve
        return True

    def _ask(self, inner: Query, until: float) -> None:
        inner.iteration_limit = self.query.iterations_left
        inner.search(until, self.threads)
        self.query.iterations += inner.iterations
        if inner.best is not None:
            candidate = self.objective.assess(inner.best.selection)
            if candidate.worth >= self.best.worth:
                self.query.replace_best(candidate)


def _at_risk(matrix: Ints, offsets: Ints, floor: int) -> Ints:
    """The scenarios in which some selection falls below the floor."""
    losses = np.concatenate([np.minimum(block, 0).sum(axis=1) for block in blocks(matrix)])
    return np.flatnonzero(offsets + losses < floor)

"""Which selections one question allows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mskp._model.integer_model import IntegerModel, Judge
from mskp._model.objective import Objective
from mskp.engine.base.types import Ints, Mask
from mskp.engine.problem import Problem
from mskp.engine.rows import Rows


class Limits(NamedTuple):
    """The capacity of `model`, rows, the exact test behind rounded ones, and the included and excluded items."""

    model: IntegerModel
    rows: Rows | None
    judge: Judge | None
    forced: tuple[Mask, Mask] | None

    @classmethod
    def of(cls, model: IntegerModel, forced: tuple[Mask, Mask] | None) -> Limits:
        return cls(model, model.problem.rules, model.judge(), forced)

    def with_rows(self, rows: Rows) -> Limits:
        if len(rows) == 0:
            return self
        return self._replace(rows=rows if self.rows is None else self.rows.joined(rows))

    def with_judge(self, judge: Judge) -> Limits:
        first = self.judge
        return self._replace(judge=judge if first is None else lambda selection: first(selection) or judge(selection))

    def forcing(self, items: list[int], like: Mask) -> Limits:
        """With these items as they are in another selection."""
        more = np.zeros(len(like), np.bool_)
        more[items] = True
        included, excluded = self.forced or (False, False)
        return self._replace(forced=(more & like | included, more & ~like | excluded))

    @property
    def contradictory(self) -> bool:
        """Whether the forced items alone rule out every selection."""
        if self.forced is None:
            return False
        included, excluded = self.forced
        return bool((included & excluded).any()) or not self.model.within_capacity(included)

    def allow(self, selection: Mask) -> bool:
        if self.forced is not None and ((self.forced[0] > selection) | (self.forced[1] & selection)).any():
            return False
        return (
            self.model.problem.residual(selection) >= 0
            and (self.rows is None or bool((self.rows.slacks(selection) >= 0).all()))
            and (self.judge is None or self.judge(selection) is None)
        )

    def problem(self, objective: Objective) -> Problem:
        """What the engine gets. The forced items are not among its items."""
        whole = self.model.problem
        problem = Problem(
            objective.matrix, whole.weights, whole.capacity, objective.offsets, objective.magnitude,
            None, self.rows, objective.tail,
        )  # fmt: skip
        if self.forced is None:
            return problem
        included, excluded = self.forced
        return problem.fix(np.flatnonzero(~included & ~excluded), included)


def differing_from(selection: Mask, distance: int = 1, among: Ints | None = None) -> Rows:
    """The row that asks for at least `distance` items, of those `among`, to be decided otherwise."""
    items = np.arange(len(selection)) if among is None else among
    chosen = selection[items]
    return Rows.from_entries([(items, np.where(chosen, -1, 1), int(chosen.sum()) - distance)], len(selection))


def reaching(matrix: Ints, offsets: Ints, floor: int) -> Rows:
    """The rows that ask each of these scenarios for a total of at least `floor`."""
    return Rows.from_dense(matrix, offsets - floor)

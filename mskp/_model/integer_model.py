"""An instance in integers, and the way back to the user's units."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mskp._model.arrays import PROFIT_ROW, as_floats, copy_profits, copy_within_range
from mskp._model.probabilities import Probabilities
from mskp._model.rounded_limit import RoundedLimit
from mskp._model.rule_rows import RuleRows, RuleUse
from mskp._model.scaling import WHOLE, Scale, exact_capacity, to_integers
from mskp.engine.base.matrix import compensated_totals
from mskp.engine.base.types import Floats, Ints, Mask, Numbers
from mskp.engine.problem import Problem
from mskp.engine.rows import Rows
from mskp.result import Result

Judge = Callable[[Mask], Rows | None]


class Profits(NamedTuple):
    """Copies of the profits and offsets in the user's units, and the same in integers."""

    matrix: Numbers
    offsets: Numbers
    whole_matrix: Ints
    whole_offsets: Ints
    magnitude: int
    scale: Scale

    @classmethod
    def scaled(cls, matrix: Any, offsets: Any) -> Profits:
        if matrix.dtype.kind == offsets.dtype.kind == "i":
            matrix, offsets, magnitude = copy_profits(matrix, offsets)
            return cls(matrix, offsets, matrix, offsets, magnitude, WHOLE)
        return cls.from_floats(as_floats("profits", matrix), as_floats("offsets", offsets))

    @classmethod
    def from_floats(cls, matrix: Floats, offsets: Floats) -> Profits:
        never_repaid = -4 * (matrix.shape[1] * float(matrix.max(initial=0)) + float(np.abs(offsets).max()))
        whole, whole_offsets, scale = to_integers(PROFIT_ROW, matrix, offsets, round_up=True, hopeless=never_repaid)
        magnitude = max(int(np.abs(row).sum()) for row in whole) + int(np.abs(whole_offsets).max())
        return cls(matrix, offsets, whole, whole_offsets, magnitude, scale)


class IntegerModel:
    """`problem` is what the engine solves. Where floats were rounded, that favours every selection.

    So its bounds hold for the user's numbers, while selections are checked and valued here, in those numbers.
    """

    def __init__(
        self, profits: Profits, weights: Numbers, capacity: object, rules: RuleRows | None, probabilities: Probabilities
    ) -> None:
        self.profits, self.rules, self.probabilities = profits, rules, probabilities
        self.weights, whole_weights, total_weight, self.weight_scale = _scale_weights(weights, capacity)
        self.capacity = exact_capacity(capacity, as_decimal=not self.weight_scale.rounded)
        room = math.floor(self.capacity * self.weight_scale.factor)
        rows = rules.rows if rules is not None and len(rules.rows) else None
        self.problem = Problem(
            profits.whole_matrix, whole_weights, min(room, total_weight), profits.whole_offsets, profits.magnitude,
            rules=rows,
        )  # fmt: skip
        self.rounded_capacity = None
        if self.weight_scale.rounded:
            floats = self.weights.astype(np.float64, copy=False)
            self.rounded_capacity = RoundedLimit(np.arange(len(floats)), floats, self.capacity, whole_weights, room)

    def judge(self, rules: set[int] | None = None) -> Judge | None:
        """A Run's exact test of the rounded limits, if there are any. `rules` picks some of the rules by index."""
        limits = [] if self.rounded_capacity is None else [self.rounded_capacity]
        if self.rules is not None:
            limits += [limit for index, limit in self.rules.rounded if rules is None or index in rules]
        if not limits:
            return None

        def cuts(selection: Mask) -> Rows | None:
            broken = [limit.cover_cut(selection) for limit in limits if not limit.holds(selection)]
            return Rows.from_entries(broken, len(selection)) if broken else None

        return cuts

    def within_capacity(self, selection: Mask) -> bool:
        if self.rounded_capacity is not None:
            return self.rounded_capacity.holds(selection)
        return self.problem.residual(selection) >= 0

    def fits(self, selection: Mask) -> bool:
        judge = self.judge()
        return self.problem.allows(selection) and (judge is None or judge(selection) is None)

    def rule_uses(self, selection: Mask) -> list[RuleUse]:
        return [] if self.rules is None else self.rules.uses(selection)

    def weight(self, selection: Mask) -> int | float:
        if self.weight_scale.rounded:
            return math.fsum(self.weights[selection].tolist())
        return self.weight_scale.to_user(int(self.problem.weights @ selection))

    def scenario_values(self, selection: Mask, totals: Ints | None = None) -> Numbers:
        """`totals` are the selection's in `problem`, if they are known."""
        if self.profits.scale.rounded:
            return compensated_totals(self.profits.matrix, np.flatnonzero(selection), self.profits.offsets)
        return self.profits.scale.all_to_user(self.problem.totals(selection) if totals is None else totals)

    def regrets(self, selection: Mask, known: Result) -> Numbers:
        """The regrets in a result of min_regret, plus what `selection` earns less than that one."""
        scale, matrix = self.profits.scale, self.profits.matrix
        if scale.rounded:
            terms = np.hstack([matrix[:, known.selection & ~selection], -matrix[:, selection & ~known.selection]])
            return compensated_totals(np.ascontiguousarray(terms), np.arange(terms.shape[1]), known.scenario_values)
        regrets = np.array([round(Fraction(regret) * scale.factor) for regret in known.scenario_values.tolist()])
        return scale.all_to_user(regrets + self.problem.totals(known.selection) - self.problem.totals(selection))


def _scale_weights(weights: Any, capacity: object) -> tuple[Numbers, Ints, int, Scale]:
    """A copy in the user's units, the same in integers, their total and the scale."""
    if weights.dtype.kind == "i":
        rows, total = copy_within_range("the weights", weights[None])
        weights = rows[0]
        return weights, weights, total, WHOLE
    never_fits = 2 * float(min(exact_capacity(capacity, as_decimal=False), 10**307)) or 1e-300
    rows, _, scale = to_integers("the weights", weights[None], np.zeros(1), round_up=False, hopeless=never_fits)
    return weights.copy(), rows[0], int(rows.sum()), scale

"""An instance in integers, and the way back to the user's units."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from mskp._model.arrays import copy_within_range
from mskp._model.probabilities import Probabilities
from mskp._model.profits import Profits
from mskp._model.rounded_limit import RoundedLimit
from mskp._model.rule_rows import RuleRows, RuleUse
from mskp._model.scaling import WHOLE, Scale, exact_capacity, to_integers
from mskp.engine.base.matrix import compensated_totals
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.engine.problem import Problem
from mskp.engine.rows import Rows
from mskp.result import Result

Judge = Callable[[Mask], Rows | None]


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
        if self.rounded_capacity is None and self.rules is None:
            return None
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
        return self.weight_scale.to_user(self.problem.capacity - self.problem.residual(selection))

    def scenario_values(self, selection: Mask) -> Numbers:
        return self.profits.to_user(self.profits.outcomes(selection))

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

"""A case as the plain integer programme that every peer gets."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mskp.instance import model_of


class Programme(NamedTuple):
    """Maximise objective @ x with row_lower <= matrix @ x <= row_upper. The items are the first columns.

    All numbers are integers, and a missing limit is None. Columns that are not `integral` have a whole
    optimum anyway, so a peer may treat them either way.
    """

    n_items: int
    objective: list
    lower: list
    upper: list
    integral: list
    matrix: sparse.csr_array
    row_lower: list
    row_upper: list

    def rows(self):
        """Each row's columns, coefficients and two limits."""
        starts, columns, values = self.matrix.indptr, self.matrix.indices.tolist(), self.matrix.data.tolist()
        for start, end, least, most in zip(starts, starts[1:], self.row_lower, self.row_upper, strict=False):
            yield columns[start:end], values[start:end], least, most


def programme_of(case):
    instance, model = case.instance, model_of(case.instance)
    profits, offsets = model.problem.profits, model.problem.offsets
    n_scenarios, n_items = profits.shape
    rows = [(np.arange(n_items), model.problem.weights, None, model.problem.capacity)]
    rows += [_whole_rule(rule, *model.rules.entries(index)) for index, rule in enumerate(instance.rules)]
    objective, columns = [0] * n_items, [(0, 1, True)] * n_items
    if n_scenarios == 1:
        objective = profits[0].tolist()
    else:
        worst = (np.minimum(profits, 0).sum(axis=1) + offsets).tolist()
        best = (np.maximum(profits, 0).sum(axis=1) + offsets).tolist()
        if case.tail is None:
            objective.append(1)
            columns.append((min(worst), min(best), True))
        else:
            # Rockafellar and Uryasev: a threshold, less each scenario's shortfall from it, weighted.
            masses = model.probabilities.masses
            tail_mass = case.tail * sum(masses)
            objective += [tail_mass.numerator, *(-mass * tail_mass.denominator for mass in masses)]
            columns += [(min(worst), max(best), False), *((0, max(best) - least, False) for least in worst)]
        for scenario, row in enumerate(profits):
            others = {n_items: -1} | ({} if case.tail is None else {n_items + 1 + scenario: 1})
            rows.append((np.r_[:n_items, [*others]], np.r_[row, [*others.values()]], -int(offsets[scenario]), None))
    indices, values, row_lower, row_upper = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, indices)])
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(indices), starts), (len(rows), len(columns)))
    matrix.eliminate_zeros()
    lower, upper, integral = map(list, zip(*columns, strict=True))
    return Programme(n_items, objective, lower, upper, integral, matrix, list(row_lower), list(row_upper))


def _whole_rule(rule, items, amounts):
    """Decimal amounts are scaled to integers, and a limit that cannot be broken is left out."""
    exact = [Fraction(str(amount)) for amount in amounts]
    factor = math.lcm(*(amount.denominator for amount in exact))
    whole = np.array([int(amount * factor) for amount in exact], np.int64)
    least = -math.inf if rule.at_least is None else math.ceil(Fraction(str(rule.at_least)) * factor)
    most = math.inf if rule.at_most is None else math.floor(Fraction(str(rule.at_most)) * factor)
    lowest, highest = int(whole[whole < 0].sum()), int(whole[whole > 0].sum())
    return items, whole, least if least > lowest else None, most if most < highest else None

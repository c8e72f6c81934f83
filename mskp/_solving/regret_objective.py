"""Regret as an objective: the worst case, with each scenario lowered by its own optimum."""

from fractions import Fraction

import numpy as np

from mskp._model.objective import Candidate, Objective, Worth
from mskp._model.probabilities import Probabilities
from mskp._model.profits import Profits
from mskp._model.request import Request
from mskp._solving.limits import Limits
from mskp._solving.own_optima import OwnOptima
from mskp.engine.base.matrix import compensated_totals
from mskp.engine.base.types import Floats, Ints, Mask, Numbers

OWN_PRECISION = 1e-12  # a proved own optimum counts as exact if rounding hides at most this share of its terms


class Regret(Objective):
    """A worth is a regret with its sign turned, measured against the bounds on the own optima."""

    name = "regret"
    ceiling = 0  # no regret is negative

    def to_user(self, worth: Worth) -> int | float:
        return self.scale.to_user(max(0, -worth))

    def bound_to_user(self, bound: Worth) -> int | float:
        return self.to_user(bound + self.doubt)

    def show(self, candidate: Candidate) -> tuple[Numbers, float]:
        regrets = np.maximum(-candidate.outcomes, 0) + 0  # adding 0 turns -0.0 into 0.0
        return self.profits.to_user(regrets), self.probabilities.mean(regrets, self.profits.unit)


class _FloatRegret(Regret):
    """A regret is added up over only the items in which a selection differs from the scenario's own best."""

    def __init__(self, profits: Profits, probabilities: Probabilities, own_best: Mask, unproved: Floats) -> None:
        super().__init__(profits, probabilities)
        self._own_best, self._unproved = own_best, unproved
        self.doubt = Fraction(float(unproved.max())) * self.scale.factor

    def assess(self, selection: Mask, totals: Ints | None = None) -> Candidate:
        differences = selection.astype(np.int8) - self._own_best
        outcomes = np.minimum(_row_sums(self.profits.matrix * differences, -self._unproved), 0)
        return Candidate(selection, self._worth(outcomes), outcomes)


def regret_objective(request: Request, limits: Limits, until: float) -> tuple[Regret, OwnOptima]:
    profits, probabilities = request.model.profits, request.model.probabilities
    if profits.scale.rounded:
        return _float_regret(request, limits, until)
    row_magnitude = profits.magnitude - int(np.abs(profits.whole_offsets).max())
    optima = OwnOptima(request, limits, profits.whole_matrix, row_magnitude, until)
    magnitude = row_magnitude + int(np.abs(optima.upper).max())
    regret = Regret(profits._replace(offsets=None, whole_offsets=-optima.upper, magnitude=magnitude), probabilities)
    regret.doubt = int((optima.upper - optima.lower).max())
    return regret, optima


def _float_regret(request: Request, limits: Limits, until: float) -> tuple[Regret, OwnOptima]:
    # Items that every selection treats alike cancel out, and must not cost the others their precision.
    problem = request.model.problem
    undecided = problem.weights <= problem.capacity
    if limits.forced is not None:
        undecided &= ~limits.forced[0] & ~limits.forced[1]
    matrix = request.model.profits.matrix * undecided

    wanted = np.maximum(matrix, 0) if request.model.rules is None else matrix  # only a rule can call for a loss
    exponents = 59 - np.frexp(np.abs(wanted).sum(axis=1))[1]
    at_own_scale = np.maximum(np.ceil(np.ldexp(wanted, exponents[:, None])), np.where(wanted > 0, 1, -np.inf))
    at_own_scale[(matrix < 0) & (wanted == 0)] = -1
    optima = OwnOptima(request, limits, at_own_scale.astype(np.int64), 2**59 + 2**20 + problem.n_items, until)

    own_best = np.array([problem.empty() if selection is None else selection for selection in optima.selections])
    terms, zeros = matrix * own_best, np.zeros(len(matrix))
    reached, upper = _row_sums(terms, zeros), np.ldexp(optima.upper.astype(np.float64), -exponents)
    unproved = np.maximum(upper - reached, 0)
    unproved[(optima.upper == optima.lower) & (unproved <= OWN_PRECISION * np.abs(terms).sum(axis=1))] = 0
    lowered = -(reached + unproved)
    profits = Profits.from_floats(matrix, lowered + 2 * np.spacing(np.abs(lowered)) * (lowered != 0), decimals=False)
    regret = _FloatRegret(profits, request.model.probabilities, own_best, unproved)
    if not optima.found:
        regret.doubt = 2 * regret.limit
    return regret, optima


def _row_sums(terms: Floats, starts: Floats) -> Floats:
    return compensated_totals(terms, np.arange(terms.shape[1]), starts)

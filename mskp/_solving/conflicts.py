"""Why there is no selection: a few rules that cannot hold together."""

import numpy as np

from mskp._display.text import listing
from mskp._model.integer_model import IntegerModel
from mskp._model.objective import Objective
from mskp._model.probabilities import Probabilities
from mskp._model.profits import Profits
from mskp._model.request import Request
from mskp._solving.limits import Limits
from mskp._solving.query import Query
from mskp.errors import InfeasibleError, NoSelectionError

CHECK_SHARE = 0.25  # of the time left goes to one check, so that a hard one does not starve the rest
MOST_LISTED = 12

_STOPS = {
    "interrupted": "The search was interrupted",
    "time_limit": "The time limit was reached",
    "iteration_limit": "The iteration limit was reached",
}


def nothing_found(query: Query) -> InfeasibleError | NoSelectionError:
    """The error for a query that ended without a selection."""
    if query.impossible:
        return _Conflict(query.request).error()
    reason = "interrupted" if query.request.interruption.happened else query.stop_reason
    return NoSelectionError(
        f"{_STOPS.get(reason, 'The search ended')} before any selection met the rules. There may still be one: "
        "search for longer, or give an initial selection.",
        reason,
    )


class _Conflict:
    def __init__(self, request: Request) -> None:
        assert request.model.rules is not None
        self.request, self.rules = request, request.model.rules
        nothing = np.zeros((1, request.instance.n_items), np.int64)
        self.indifferent = Objective(Profits.from_integers(nothing, np.zeros(1, np.int64), 0), Probabilities(None, 1))
        self.minimal = True

    def error(self) -> InfeasibleError:
        kept = self._narrow()
        labels = [self.rules.label(index) for index in kept]
        what = listing(labels, MOST_LISTED) + (" together" if len(kept) > 1 else "")
        doubt = (
            ""
            if self.minimal or len(kept) < 2
            else "; the search ended before it could tell whether all of them matter"
        )
        message = f"no selection meets {what}{self._circumstances(kept)}{doubt}"
        return InfeasibleError(message, tuple(self.rules.rules[index] for index in kept))

    def _narrow(self) -> list[int]:
        """Drops ever smaller runs of rules, wherever the rest are proved to conflict without them."""
        kept = sorted({*self.rules.owners.tolist(), *(index for index, _ in self.rules.rounded)})
        size = len(kept)
        while size > 1:
            size, first, self.minimal = (min(size, len(kept)) + 1) // 2, 0, True
            while first < len(kept):
                rest = kept[:first] + kept[first + size :]
                verdict = bool(rest) and self._conflict(rest, self.request.model, forced=True)
                self.minimal &= verdict is not None
                kept, first = (rest, first) if verdict else (kept, first + size)
                if not self.request.has_time(self.request.deadline):
                    self.minimal = False
                    return kept
        return kept

    def _circumstances(self, kept: list[int]) -> str:
        """The capacity and the forced items, unless the rules are proved to conflict without them."""
        request, model = self.request, self.request.model
        forced = request.forced is not None and not self._conflict(kept, model, forced=False)
        weightless = IntegerModel(
            model.profits, np.zeros(len(model.weights), np.int64), 0, self.rules, model.probabilities
        )
        capacity = not self._conflict(kept, weightless, forced)
        return (f" within the capacity of {request.instance.capacity}" if capacity else "") + (
            ", given the items that must or must not be chosen" if forced else ""
        )

    def _conflict(self, rules: list[int], model: IntegerModel, forced: bool) -> bool | None:
        """None if it was not settled."""
        request = self.request
        if not request.has_time(request.deadline):
            return None
        rows = self.rules.rows.take(np.flatnonzero(np.isin(self.rules.owners, rules)))
        limits = Limits(model, rows if len(rows) else None, model.judge(set(rules)), request.forced if forced else None)
        query = Query(request, self.indifferent, limits, inner=True, any_will_do=True)
        query.search(request.after_share(CHECK_SHARE), request.threads)
        return False if query.best is not None else query.impossible or None

"""Adding the items that help some scenario and harm none, which the objective alone may not care about."""

import numpy as np

from mskp._solving.limits import Limits
from mskp.engine.base.types import Ints, Mask
from mskp.engine.rows import Rows


def with_free_gains(selection: Mask, limits: Limits) -> Mask:
    """The selection itself if no such item can be added. Otherwise a copy to which none can."""
    problem = limits.model.problem
    room = problem.residual(selection)
    fitting = (problem.weights <= room) > selection
    if not np.count_nonzero(fitting):
        return selection
    waiting = _helpful(np.flatnonzero(fitting if limits.forced is None else fitting & ~limits.forced[1]), limits)
    if len(waiting) == 0:
        return selection
    filled, slacks = selection.copy(), None if limits.rows is None else _Slacks(limits.rows, selection)
    while True:
        n_waiting = len(waiting)
        for item in (waiting if slacks is None else slacks.unblocked(waiting)).tolist():
            weight = int(problem.weights[item])
            if weight <= room and (slacks is None or slacks.allow(item)):
                filled[item] = True
                if limits.judge is not None and limits.judge(filled) is not None:
                    filled[item] = False
                    continue
                room -= weight
                if slacks is not None:
                    slacks.add(item)
        waiting = waiting[~filled[waiting]]
        if len(waiting) == n_waiting:  # until then, an added item may have allowed another
            return filled if np.any(filled != selection) else selection


def _helpful(items: Ints, limits: Limits) -> Ints:
    """Those that help and never harm, with the best mean for their weight first."""
    model = limits.model
    matrix = model.profits.matrix
    # Gathering a column costs a cache line for each scenario.
    columns, places = (matrix[:, items], slice(None)) if 8 * len(items) < matrix.shape[1] else (matrix, items)
    means = np.einsum("s,si->i", model.probabilities.shares, columns)[places]
    helpful = ((columns.min(axis=0) >= 0) & (columns.max(axis=0) > 0))[places]
    items, means = items[helpful], means[helpful]
    ranked: Ints = items[np.argsort(-means / np.maximum(model.problem.weights[items], 0.5), kind="stable")]
    return ranked


class _Slacks:
    """The rows' slacks while items are added."""

    def __init__(self, rows: Rows, selection: Mask) -> None:
        order = np.argsort(rows.items, kind="stable")
        self._items, self._owners, self._amounts = rows.items[order], rows.owners[order], rows.amounts[order]
        self._starts = np.searchsorted(self._items, np.arange(rows.n_items + 1))
        self._slacks = rows.slacks(selection)

    def unblocked(self, items: Ints) -> Ints:
        blocked = np.zeros(len(self._starts), np.bool_)
        blocked[self._items[self._slacks[self._owners] + self._amounts < 0]] = True
        return items[~blocked[items]]

    def allow(self, item: int) -> bool:
        entries = slice(self._starts[item], self._starts[item + 1])
        return bool((self._slacks[self._owners[entries]] + self._amounts[entries] >= 0).all())

    def add(self, item: int) -> None:
        entries = slice(self._starts[item], self._starts[item + 1])
        self._slacks[self._owners[entries]] += self._amounts[entries]

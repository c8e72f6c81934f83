"""An instance in integers, and the smaller ones that fixing items gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mskp.engine.base.matrix import selected_totals
from mskp.engine.base.types import Ints, Mask


@dataclass(slots=True, eq=False)
class Problem:
    """Maximise min(offsets + profits @ x) with weights @ x <= capacity. Arrays are C-contiguous."""

    profits: Ints
    weights: Ints
    capacity: int  # at most the total weight; negative if the fixed items do not fit
    offsets: Ints
    magnitude: int  # no offset and absolute row total add up to more
    origin: Origin | None = None

    @property
    def n_items(self) -> int:
        return len(self.weights)

    @property
    def n_scenarios(self) -> int:
        return len(self.offsets)

    def empty(self) -> Mask:
        return np.zeros(self.n_items, np.bool_)

    def totals(self, selection: Mask) -> Ints:
        return self.offsets + selected_totals(self.profits, selection)

    def totals_near(self, selection: Mask, known: Mask, known_totals: Ints) -> Ints:
        """The totals of `selection`, from those of a similar one."""
        changed = (selection != known).nonzero()[0]
        # Reading a column costs a cache line for each scenario.
        if 24 * len(changed) >= self.n_items:
            return self.totals(selection)
        totals: Ints = known_totals + self.profits[:, changed] @ np.where(selection[changed], 1, -1)
        return totals

    def residual(self, selection: Mask) -> int:
        return self.capacity - int(self.weights @ selection)

    def fix(self, free: Ints, selection: Mask, totals: Ints | None = None) -> Problem:
        """Leave only the items `free`; the others stay as in `selection`, whose `totals` may be known."""
        packed = selection.copy()
        packed[free] = False
        profits, weights = self.profits.take(free, axis=1), self.weights[free]
        offsets = self.totals(packed) if totals is None else totals - selected_totals(profits, selection[free])
        capacity = min(self.residual(packed), int(weights.sum()))
        return Problem(profits, weights, capacity, offsets, self.magnitude, Origin(self, free, packed))

    def with_scenarios(self, scenarios: Ints) -> Problem:
        """A selection is worth at least as much there as here."""
        profits, offsets = self.profits[scenarios], self.offsets[scenarios]
        return Problem(profits, self.weights, self.capacity, offsets, self.magnitude, self.origin)

    def overlooked(self, selection: Mask, scenarios: Ints, count: int) -> Ints:
        """The worst `count` scenarios in which the selection does worse than in all of `scenarios`."""
        totals = self.totals(selection)
        worse = np.flatnonzero(totals < totals[scenarios].min())
        return worse[np.argsort(totals[worse], kind="stable")[:count]]

    def lift(self, selection: Mask, onto: Problem | None = None) -> Mask:
        """The same selection among the items of an ancestor, by default the first."""
        origin = self.origin
        while origin is not None and (onto is None or origin is not onto.origin):
            lifted = origin.packed.copy()
            lifted[origin.free] = selection
            selection, origin = lifted, origin.parent.origin
        return selection

    def project(self, selection: Mask) -> Mask:
        """The part of the first ancestor's selection that falls on this problem's items."""
        return selection if self.origin is None else self.origin.parent.project(selection)[self.origin.free]


@dataclass(slots=True, eq=False)
class Origin:
    parent: Problem
    free: Ints  # the parent's items that remain
    packed: Mask  # the parent's items that were fixed to 1

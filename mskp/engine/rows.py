"""Sparse rows in integers. Rules, count limits, cuts and floors all take this one form."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mskp.engine.base.types import Floats, Ints, Mask


@dataclass(eq=False)
class Rows:
    """A selection x meets row r if its slack, base[r] + amounts @ x, is not negative.

    The entries of row r are items[starts[r]:starts[r + 1]], which are distinct, and their amounts.
    A row's base and absolute amounts add up to less than 2^61.
    """

    starts: Ints
    items: Ints
    amounts: Ints
    base: Ints
    n_items: int

    @classmethod
    def from_dense(cls, matrix: Ints, base: Ints) -> Rows:
        owners, items = np.nonzero(matrix)
        starts = np.searchsorted(owners, np.arange(len(base) + 1))
        return cls(starts, np.ascontiguousarray(items), matrix[owners, items], base, matrix.shape[1])

    @classmethod
    def from_entries(cls, rows: Iterable[tuple[Ints, Ints, int]], n_items: int) -> Rows:
        """Each row as its items, their amounts, and its base."""
        listed, nothing = list(rows), np.zeros(0, np.int64)
        starts = np.cumsum([0, *(len(items) for items, _, _ in listed)])
        items = np.concatenate([nothing, *(items for items, _, _ in listed)])
        amounts = np.concatenate([nothing, *(amounts for _, amounts, _ in listed)])
        return cls(starts, items, amounts, np.array([base for _, _, base in listed], np.int64), n_items)

    def __len__(self) -> int:
        return len(self.base)

    @cached_property
    def lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def owners(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def sizes(self) -> Ints:
        """No slack is larger than this, in either direction."""
        return np.abs(self.base) + self.sums(np.abs(self.amounts))

    @cached_property
    def violable(self) -> Mask:
        return self.base + self.sums(np.minimum(self.amounts, 0)) < 0

    def sums(self, terms: Ints | Mask) -> Ints:
        """Adds up one term for each entry, row by row."""
        # The running total may wrap around; its differences are right all the same.
        running = np.zeros(len(terms) + 1, np.int64)
        np.cumsum(terms, out=running[1:])
        return running[self.starts[1:]] - running[self.starts[:-1]]

    def slacks(self, selection: Mask) -> Ints:
        return self.base + self.sums(self.amounts * selection[self.items])

    def slacks_at(self, shares: Floats) -> Floats:
        """The slacks of a fractional selection."""
        return self.base + np.bincount(self.owners, self.amounts * shares[self.items], len(self))

    def combine(self, prices: Floats) -> Floats:
        """prices @ amounts, for each item."""
        return np.bincount(self.items, self.amounts * prices[self.owners], self.n_items).astype(np.float64, copy=False)

    def joined(self, other: Rows) -> Rows:
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        items, amounts = np.concatenate([self.items, other.items]), np.concatenate([self.amounts, other.amounts])
        return Rows(starts, items, amounts, np.concatenate([self.base, other.base]), self.n_items)

    def take(self, rows: Ints) -> Rows:
        starts = np.zeros(len(rows) + 1, np.int64)
        np.cumsum(self.lengths[rows], out=starts[1:])
        entries = np.arange(starts[-1]) + np.repeat(self.starts[rows] - starts[:-1], self.lengths[rows])
        return Rows(starts, self.items[entries], self.amounts[entries], self.base[rows], self.n_items)

    def fix(self, free: Ints, packed: Mask) -> Rows:
        """The same rows over the items `free`. Of the others, those in `packed` are chosen."""
        places = np.full(self.n_items, -1)
        places[free] = np.arange(len(free))
        items = places[self.items]
        kept = np.flatnonzero(items >= 0)
        return Rows(np.searchsorted(kept, self.starts), items[kept], self.amounts[kept], self.slacks(packed), len(free))

    def dense(self) -> Ints:
        matrix = np.zeros((len(self), self.n_items), np.int64)
        matrix[self.owners, self.items] = self.amounts
        return matrix

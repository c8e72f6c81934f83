"""The orders in which the greedy and exploring procedures take items."""

import math
from typing import NamedTuple

import numpy as np

from mskp.engine.base.ratio_sort import ratio_order
from mskp.engine.base.types import Floats, Ints


class Order(NamedTuple):
    items: Ints  # by falling profit per weight
    n_worthwhile: int  # the leading items, whose profit is positive

    @property
    def worthwhile(self) -> Ints:
        return self.items[: self.n_worthwhile]


def order_by(profits: Ints, weights: Ints) -> Order:
    return Order(ratio_order(profits, weights), int(np.count_nonzero(profits > 0)))


def as_integers(profits: Floats) -> Ints:
    """Scaled by a power of two to 52 bits, so that their ratios can be compared exactly."""
    _, bits = math.frexp(np.abs(profits).max(initial=0))
    integers: Ints = np.ldexp(profits, 52 - bits).astype(np.int64)
    return integers

"""Converts what the kernels are given into plain arrays, or says what is wrong with it."""

import math
from typing import Any

import numpy as np

from mskp._model.arrays import (
    INTEGER_LIMIT,
    as_array,
    as_numbers,
    check_shapes,
    check_weights,
    copy_profits,
    copy_within_range,
)
from mskp._model.scaling import exact_capacity
from mskp.engine.base.matrix import combine_rows
from mskp.engine.base.orders import as_integers, order_by
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.engine.problem import Problem
from mskp.errors import InputError, check_integer


def integers(name: str, data: object) -> Ints:
    numbers: Any = as_numbers(name, data)
    if numbers.dtype.kind == "f" and not np.all((np.rint(numbers) == numbers) & (abs(numbers) < INTEGER_LIMIT)):
        raise InputError(f"{name} must be whole numbers under 2^60 here; scale them, or use mskp.solve")
    return np.asarray(numbers, np.int64)


def whole_weights(data: object) -> Ints:
    weights = integers("weights", data)
    check_weights(weights)
    row: Ints = copy_within_range("the weights", weights[None])[0][0]
    return row


def whole_capacity(capacity: object) -> int:
    return math.floor(exact_capacity(capacity, as_decimal=False))


def one_row(data: object) -> Numbers:
    profits: Any = as_numbers("profits", data)
    if profits.ndim != 1:
        raise InputError(f"profits must be one list of numbers, not of shape {profits.shape}")
    if profits.dtype.kind == "i":
        copy_within_range("the profits", profits[None])
    elif not np.abs(profits / 1e300).sum() < 1e7:
        raise InputError("the absolute total of the profits overflows a float")
    return np.asarray(profits)


def whole_problem(profits: object, weights: object, capacity: object, offsets: object) -> Problem:
    matrix, sizes = np.atleast_2d(integers("profits", profits)), whole_weights(weights)
    starts = np.zeros(len(matrix), np.int64) if offsets is None else integers("offsets", offsets)
    check_shapes(matrix, sizes, starts)
    matrix, starts, magnitude = copy_profits(matrix, starts)
    return Problem(matrix, sizes, min(whole_capacity(capacity), int(sizes.sum())), starts, magnitude)


def flags(name: str, data: object, n_items: int) -> Mask:
    array = as_array(name, data)
    if array.shape != (n_items,):
        raise InputError(f"{name} needs one flag for each of {n_items} items, not shape {array.shape}")
    if array.dtype.kind not in "biuf" or not np.all((array == 0) | (array == 1)):
        raise InputError(f"{name} must hold only True and False, or 1 and 0")
    return np.array(array != 0)


def checked_orders(data: object, n_items: int) -> Ints:
    array = as_array("order", data)
    if array.ndim not in (1, 2) or (array.size and array.dtype.kind not in "iu") or (array.ndim, len(array)) == (2, 0):
        raise InputError(f"order must be item indices, in one row or several, not {array.dtype} of shape {array.shape}")
    orders = np.array(array, np.int64, order="C", ndmin=2)
    if orders.size and not 0 <= orders.min() <= orders.max() < n_items:
        raise InputError(
            f"order holds {orders[(orders < 0) | (orders >= n_items)][0]}; the {n_items} items count from 0"
        )
    for order in orders:
        counts = np.bincount(order, minlength=1)
        if counts.max() > 1:
            raise InputError(f"order holds item {counts.argmax()} more than once")
    return orders


def orders_for(problem: Problem, order: object) -> tuple[Ints, Ints]:
    """The orders, and how many leading items of each completion may pack."""
    if order is not None:
        orders = checked_orders(order, problem.n_items)
        return orders, np.full(len(orders), orders.shape[1])
    totals = combine_rows(problem.profits, np.ones(problem.n_scenarios))
    items, n_worthwhile = order_by(as_integers(totals), problem.weights)
    return items[None], np.array([n_worthwhile])


def draw_bits(rng: object) -> int:
    """64 bits from the caller's generator seed the kernel's own."""
    if not isinstance(rng, np.random.Generator):
        if rng is not None:
            check_integer("rng, if not a numpy.random.Generator,", rng)
        rng = np.random.default_rng(rng)  # type: ignore[arg-type]
    return int(rng.bit_generator.random_raw())

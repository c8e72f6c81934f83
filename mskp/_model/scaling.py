"""From the user's numbers to integers and back."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import NamedTuple

import numpy as np

from mskp._model.arrays import FLOAT_INTEGERS, INTEGER_LIMIT, widened
from mskp.engine.base.types import Floats, Ints, Numbers
from mskp.errors import InputError

MAX_PLACES = 22  # 10^22 is the last power of ten that a float holds exactly
MAX_DIGITS = 1e15  # a float identifies any decimal of up to 15 digits
CHUNK = 1 << 16  # numbers at a time, so that temporaries stay in the cache


class Scale(NamedTuple):
    """integer = number * factor, exactly unless `rounded`."""

    factor: int | Fraction = 1
    rounded: bool = False
    floats: bool = False  # whether the user's numbers are floats

    def to_user(self, integer: int | Fraction) -> int | float:
        return float(integer / self.factor) if self.floats else int(integer)

    def all_to_user(self, integers: Ints) -> Numbers:
        if not self.floats:
            return integers.copy()
        if not self.rounded and np.abs(integers).max(initial=0) <= FLOAT_INTEGERS:
            return integers / float(self.factor)  # both are exact as floats, so this rounds once
        return np.array([self.to_user(integer) for integer in integers.tolist()])


WHOLE = Scale()


def to_integers(
    name: str, rows: Floats, extra: Floats, round_up: bool, hopeless: float, decimals: bool = True
) -> tuple[Ints, Ints, Scale]:
    """Scale a matrix, and one `extra` number for each row, alike.

    Decimals are scaled exactly. Other floats are rounded, all the same way, to 59 bits of the largest total.
    Rounding also takes numbers past `hopeless` back to it, or one such as 1e30 would drown all the others.
    """
    size = _largest_total(name, rows, extra)
    places = decimal_places([extra[None], *blocks(rows)]) if decimals else None
    if places is not None and size * 10.0**places < 0.999 * INTEGER_LIMIT:
        scale = Scale(10**places, rounded=False, floats=True)

        def convert(block: Floats) -> Floats:
            return np.rint(block * float(scale.factor))
    else:
        if hopeless != 0 and (rows.min(initial=0) < hopeless if round_up else rows.max(initial=0) > hopeless):
            rows = np.maximum(rows, hopeless) if round_up else np.minimum(rows, hopeless)
            size = _largest_total(name, rows, extra)
        exponent = 59 - math.frexp(size)[1]
        scale = Scale(Fraction(2) ** exponent, rounded=True, floats=True)

        def convert(block: Floats) -> Floats:
            scaled = np.ldexp(block, exponent)
            # A number that underflows must still round away from 0.
            if round_up:
                return np.where(block > 0, np.maximum(np.ceil(scaled), 1), np.ceil(scaled))
            return np.where(block < 0, np.minimum(np.floor(scaled), -1), np.floor(scaled))

    integers = np.empty(rows.shape, np.int64)
    for target, block in zip(blocks(integers), blocks(rows), strict=True):
        target[:] = convert(block)
    return integers, convert(extra).astype(np.int64), scale


def _largest_total(name: str, rows: Floats, extra: Floats) -> float:
    with np.errstate(over="ignore"):
        sizes = np.concatenate([np.abs(block).sum(axis=1) for block in blocks(rows)]) + np.abs(extra)
    if not sizes.max() < 1e307:
        raise InputError(f"the absolute total of {name.format(row=int(sizes.argmax()))} overflows a float")
    return float(sizes.max())


def blocks(rows: Numbers) -> Iterator[Floats]:
    """A few rows at a time."""
    height = max(1, CHUNK // max(1, rows.shape[1]))
    for top in range(0, len(rows), height):
        yield rows[top : top + height]  # type: ignore[misc]


def decimal_places(parts: list[Floats]) -> int | None:
    """The fewest places in which every number is the float nearest to a decimal."""
    places, largest = 0, 0.0
    for block in parts:
        largest = max(largest, float(np.abs(block).max(initial=0)))
        while True:
            if places > MAX_PLACES or (places > 0 and largest * 10.0**places >= MAX_DIGITS):
                return None
            if np.array_equal(np.rint(block * 10.0**places) / 10.0**places, block):
                break
            places += 1
    return places


def exact_number(option: str, number: object, as_decimal: bool) -> int | Fraction:
    """With `as_decimal`, the float 0.3 means 3/10."""
    if type(number) is int:
        return number
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    if isinstance(number, bool) or not isinstance(number, Real | Decimal):
        raise InputError(f"{option} must be a number, not {number!r}")
    if isinstance(number, Integral):
        return int(number)
    if not isinstance(number, Rational) and not math.isfinite(number):
        raise InputError(f"{option} must be finite, not {number}")
    if isinstance(number, Rational | Decimal):
        return Fraction(number)
    nearest = float(number)
    return Fraction(repr(nearest) if as_decimal and not nearest.is_integer() else nearest)


def lenient(limit: object, upper: bool) -> object:
    """A float32 may stand for a short decimal, as arrays of them do. A limit allows for both readings."""
    if not isinstance(limit, np.float32) or not math.isfinite(limit):
        return limit
    return (max if upper else min)(float(limit), widened(np.array([limit])).item())


def exact_capacity(capacity: object, as_decimal: bool) -> int | Fraction:
    exact = exact_number("capacity", lenient(capacity, upper=True) if as_decimal else capacity, as_decimal)
    if exact < 0:
        raise InputError(f"capacity is {capacity}; it cannot be negative")
    return exact

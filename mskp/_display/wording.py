"""Numbers and measures in the words that the terminal and the page share."""

import math
from decimal import Decimal
from fractions import Fraction

Tail = float | Fraction | None


def number(value: float | Fraction) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{float(value) + 0:,.15g}"


def rounded(value: float) -> str:
    """For a mean, whose digits need not end: whole units from 100,000 up, and six digits below that."""
    if isinstance(value, int) or value == 0:
        return number(value)
    return number(round(value, max(0, 5 - math.floor(math.log10(abs(value))))))


def minus(first: float, second: float) -> int | float:
    """Without the noise that subtracting floats leaves."""
    if isinstance(first, int) and isinstance(second, int):
        return first - second
    return float(Decimal(repr(first)) - Decimal(repr(second)))


def percent(share: float | Fraction, digits: int = 2) -> str:
    value = 100 * float(share)
    return f"{value:,.0f}%" if abs(value) >= 10 ** (digits - 1) else f"{float(f'{value:.{digits}g}'):g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def measure(tail: Tail) -> str:
    """What a plan is judged by."""
    if tail is None:
        return "worst case"
    return "average" if tail == 1 else f"average of the worst {percent(tail, 6)}"


def valued(value: float, tail: Tail) -> str:
    """A worst case is exact, while a tail is a mean."""
    return number(value) if tail is None else rounded(value)

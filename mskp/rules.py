"""Limits on a selection besides the capacity."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import FrozenInstanceError
from fractions import Fraction
from numbers import Integral
from types import MappingProxyType
from typing import Any, NoReturn, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from mskp._display.text import listing, printable
from mskp._model.arrays import INTEGER_LIMIT, as_numbers
from mskp._model.scaling import exact_number, lenient
from mskp._model.selection import Items, check_not_flags, listed
from mskp.engine.base.types import Numbers
from mskp.errors import InputError

Limit = int | float | Fraction
Amounts = Numbers | Mapping[int | str, int | float] | int | float


class Rule:
    """The amounts of the chosen items must add up to at least `at_least` and at most `at_most`.

    `amounts` has a number of any sign for each item. It can also be a dict by item name or index, in which
    the items left out count 0, or a single number that holds for every item. A rule is immutable.
    """

    __slots__ = ("amounts", "at_least", "at_most", "name")

    amounts: Amounts
    at_least: Limit | None
    at_most: Limit | None
    name: str | None

    def __init__(
        self,
        amounts: ArrayLike | Mapping[Any, Any],
        *,
        at_least: SupportsFloat | None = None,
        at_most: SupportsFloat | None = None,
        name: str | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a rule's name must be text, not {name!r}")
        try:
            least, most = _limit("at_least", at_least, -math.inf), _limit("at_most", at_most, math.inf)
            if least is None and most is None:
                raise InputError("a rule needs a finite at_least, at_most or both")
            kept = _by_item(amounts) if isinstance(amounts, Mapping) else _for_all_items(amounts)
        except InputError as error:
            raise error if name is None else InputError(f"rule {name!r}: {error}") from None
        for attribute, value in (("amounts", kept), ("at_least", least), ("at_most", most), ("name", name)):
            object.__setattr__(self, attribute, value)

    @classmethod
    def count(
        cls,
        items: Items | None = None,
        *,
        at_least: SupportsFloat | None = None,
        at_most: SupportsFloat | None = None,
        name: str | None = None,
    ) -> Rule:
        """Limit how many of `items` are chosen. They are names, indices or one bool for each item; None means all."""
        amounts: Any = 1
        if items is not None:
            entries = listed("items", items)
            if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
                amounts = entries
            else:
                amounts = dict.fromkeys(map(_key, entries), 1)
                check_not_flags("items", entries, "item")
        return cls(amounts, at_least=at_least, at_most=at_most, name=name)

    @classmethod
    def requires(cls, item: int | str, prerequisite: int | str, *, name: str | None = None) -> Rule:
        """`item` can be chosen only together with `prerequisite`."""
        item, prerequisite = _key(item), _key(prerequisite)
        return cls({item: 0} if item == prerequisite else {item: 1, prerequisite: -1}, at_most=0, name=name)

    def __getstate__(self) -> dict[str, Any]:
        amounts = dict(self.amounts) if isinstance(self.amounts, Mapping) else self.amounts
        return {"amounts": amounts, "at_least": self.at_least, "at_most": self.at_most, "name": self.name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Rule.__init__(self, **state)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"a Rule is immutable; cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError(f"a Rule is immutable; cannot delete {name!r}")

    def _identity(self) -> tuple[object, ...]:
        amounts: Any = self.amounts
        if isinstance(amounts, np.ndarray):
            amounts = tuple(amounts.tolist())
        elif isinstance(amounts, Mapping):
            amounts = frozenset(amounts.items())
        return amounts, self.at_least, self.at_most, self.name

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Rule) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        """The name, or else what the rule says."""
        return self._description() if self.name is None else printable(self.name)

    def __repr__(self) -> str:
        return f"Rule({self._description()}{'' if self.name is None else f', name={self.name!r}'})"

    def _description(self) -> str:
        amounts, limits = self.amounts, self._limits()
        if isinstance(amounts, np.ndarray):
            return f"a total of {limits}"
        if not isinstance(amounts, Mapping):
            return f"{limits} of the items" if amounts == 1 else f"a total of {limits} at {amounts} for each item"
        labels = [repr(key) if isinstance(key, str) else f"item {key}" for key in amounts]
        if list(amounts.values()) == [1, -1] and (self.at_least, self.at_most) == (None, 0):
            return f"{labels[0]} requires {labels[1]}"
        if set(amounts.values()) == {1}:
            return f"{limits} of {listing(labels)}"
        return f"a total of {limits} over {listing(labels) or 'no items'}"

    def _limits(self) -> str:
        least, most = (_shown(limit) for limit in (self.at_least, self.at_most))
        if least is None or most is None:
            return f"at most {most}" if least is None else f"at least {least}"
        return f"exactly {most}" if self.at_least == self.at_most else f"between {least} and {most}"


def _shown(limit: Limit | None) -> object:
    return float(limit) if isinstance(limit, Fraction) and abs(limit) < 1e308 else limit


def _limit(option: str, limit: object, endless: float) -> Limit | None:
    if limit is None or (isinstance(limit, float | np.floating) and limit == endless):
        return None
    exact = exact_number(option, lenient(limit, upper=endless > 0), as_decimal=True)
    if isinstance(limit, float | np.floating):
        return float(exact)
    return int(exact) if exact.denominator == 1 else exact


def _key(item: object) -> int | str:
    if type(item) is int or type(item) is str:
        return item
    if isinstance(item, bool) or not isinstance(item, Integral | str):
        raise InputError(f"{item!r} is neither an item's index nor its name")
    return str(item) if isinstance(item, str) else int(item)


def _by_item(amounts: Mapping[Any, Any]) -> Amounts:
    values = list(amounts.values())
    # Thousands of two-item rules should not each pay for an array.
    if not all(type(value) is int and abs(value) < INTEGER_LIMIT for value in values):
        values = _flat(values).tolist()
    return MappingProxyType(dict(zip(map(_key, amounts), values, strict=True)))


def _for_all_items(amounts: Any) -> Amounts:
    if amounts is None or isinstance(amounts, str | set | frozenset):
        raise InputError(f"amounts must be a number for each item, or a dict by item, not {amounts!r}")
    if not isinstance(amounts, Iterable):
        same: int | float = _flat([amounts]).item()
        return same
    copy = _flat(amounts).copy()
    copy.setflags(write=False)
    return copy


def _flat(amounts: object) -> Numbers:
    numbers = as_numbers("amounts", amounts)
    if numbers.ndim != 1:
        raise InputError(f"amounts must be one list of numbers, not of shape {numbers.shape}")
    return numbers

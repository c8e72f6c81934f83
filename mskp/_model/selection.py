"""The ways in which users name a set of items."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from mskp._display.text import printable
from mskp.engine.base.types import Mask
from mskp.errors import InputError

if TYPE_CHECKING:
    from mskp.instance import Instance

Items = Iterable[int | str] | NDArray[Any] | int | str
Selection = Iterable[int | str] | NDArray[Any]


def as_mask(option: str, selection: Selection, instance: Instance) -> Mask:
    """One flag (or 0 or 1) for each item; otherwise indices or names."""
    if isinstance(selection, list | tuple | np.ndarray) and _length(selection) == instance.n_items:
        flags = np.asarray(selection, dtype=None if isinstance(selection, np.ndarray) else object)
        if flags.ndim == 1 and flags.dtype.kind in "biufO" and np.all((flags == 0) | (flags == 1)):
            return np.array(flags != 0, dtype=np.bool_)
    return mask_of_items(option, selection, instance)


def _length(sequence: Any) -> int:
    return len(sequence) if getattr(sequence, "ndim", 1) else -1


def mask_of_items(option: str, items: Items, instance: Instance) -> Mask:
    """Indices or names, or one bool for each item."""
    entries = listed(option, items)
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != instance.n_items:
            raise InputError(f"{option} has {len(entries)} flags but there are {instance.n_items} items")
        return np.array(entries, np.bool_)
    finder, mask = ItemFinder(instance.n_items, instance.item_names), np.zeros(instance.n_items, np.bool_)
    try:
        mask[[finder.index(entry) for entry in entries]] = True
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    check_not_flags(option, entries, f"of {len(mask)} items")
    return mask


def listed(option: str, items: Items) -> list[Any]:
    if isinstance(items, str | Integral):
        return [items]
    if isinstance(items, Iterable) and getattr(items, "ndim", 1) == 1:
        return items.tolist() if isinstance(items, np.ndarray) else list(items)
    raise InputError(f"{option} must be a flat list of item indices, names or flags, not {items!r}")


def check_not_flags(option: str, indices: list[Any], each: str) -> None:
    if len(indices) > 2 and set(indices) <= {0, 1}:
        raise InputError(f"{option} looks like {len(indices)} flags; give one bool for each {each}")


class ItemFinder:
    """Finds items by index or by name. Case and outer spaces matter only where they tell two names apart."""

    def __init__(self, n_items: int, names: Sequence[str] | None) -> None:
        self.n_items, self._names = n_items, names or ()

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        return _places(self._names)

    @cached_property
    def _by_folded_name(self) -> dict[str, list[int]]:
        return _places(map(_folded, self._names))

    def index(self, entry: object) -> int:
        if isinstance(entry, str):
            return self._named(entry)
        if type(entry) is not int and (isinstance(entry, bool) or not isinstance(entry, Integral)):
            raise InputError(f"{entry!r} is neither an item's index nor its name")
        if not 0 <= int(entry) < self.n_items:
            raise InputError(f"there is no item {entry}; the {self.n_items} items are counted from 0")
        return int(entry)

    def _named(self, name: str) -> int:
        if not self._names:
            raise InputError(f"{name!r} is a name, but the items have none; give an index")
        matches = self._by_name.get(name) or self._by_folded_name.get(_folded(name), [])
        if len(matches) > 1:
            raise InputError(f"items {matches[0]} and {matches[1]} are both named {name!r}; give an index")
        if not matches:
            close = difflib.get_close_matches(name, self._by_name, n=1)
            raise InputError(f"no item is named {name!r}" + (f"; did you mean {close[0]!r}?" if close else ""))
        return matches[0]


def _places(names: Iterable[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for index, name in enumerate(names):
        places[name].append(index)
    return places


def _folded(name: str) -> str:
    return normalize("NFC", printable(name)).strip().casefold()


def item_label(instance: Instance, index: int) -> str:
    return f"item {index}" if instance.item_names is None else repr(instance.item_names[index])


def forced_items(instance: Instance, include: Items | None, exclude: Items | None) -> tuple[Mask, Mask]:
    included = mask_of_items("include", () if include is None else include, instance)
    excluded = mask_of_items("exclude", () if exclude is None else exclude, instance)
    if np.any(included & excluded):
        raise InputError(f"{item_label(instance, int(np.argmax(included & excluded)))} is both included and excluded")
    return included, excluded


def as_index(text: str) -> int | None:
    """The number that plain digits spell, if an index can be that large."""
    return int(text) if text.isdecimal() and len(text) < 19 else None


def name_or_index(text: str, instance: Instance) -> int | str:
    """Typed digits are an index, unless the items are named by numbers."""
    index = as_index(text)
    return text if index is None or any(map(str.isdecimal, instance.item_names or ())) else index

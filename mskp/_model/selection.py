"""The ways in which users name a set of items."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any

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
    if isinstance(items, str | Integral):
        entries: list[Any] = [items]
    elif isinstance(items, Iterable) and getattr(items, "ndim", 1) == 1:
        entries = items.tolist() if isinstance(items, np.ndarray) else list(items)
    else:
        raise InputError(f"{option} must be a flat list of item indices, names or flags, not {items!r}")

    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != instance.n_items:
            raise InputError(f"{option} has {len(entries)} flags but there are {instance.n_items} items")
        return np.array(entries, np.bool_)
    by_name = defaultdict(list)
    if any(isinstance(entry, str) for entry in entries):
        for index, name in enumerate(instance.item_names or ()):
            by_name[name].append(index)
    mask = np.zeros(instance.n_items, np.bool_)
    for entry in entries:
        mask[_named(option, entry, by_name) if isinstance(entry, str) else _index(option, entry, len(mask))] = True
    if len(entries) > 2 and not by_name and set(entries) <= {0, 1}:
        raise InputError(f"{option} looks like {len(entries)} flags; give one bool for each of {len(mask)} items")
    return mask


def _index(option: str, entry: object, n_items: int) -> int:
    if isinstance(entry, bool) or not isinstance(entry, Integral):
        raise InputError(f"{option}: {entry!r} is neither an item's index nor its name")
    if not 0 <= int(entry) < n_items:
        raise InputError(f"{option}: there is no item {entry}; the {n_items} items are counted from 0")
    return int(entry)


def _named(option: str, name: str, by_name: dict[str, list[int]]) -> int:
    if not by_name:
        raise InputError(f"{option}: {name!r} is a name, but the items have none; give an index")
    folded = _folded(name)
    matches = by_name.get(name) or [
        index for other, indices in by_name.items() if _folded(other) == folded for index in indices
    ]
    if len(matches) > 1:
        raise InputError(f"{option}: items {matches[0]} and {matches[1]} are both named {name!r}; give an index")
    if not matches:
        close = difflib.get_close_matches(name, by_name, n=1)
        raise InputError(f"{option}: no item is named {name!r}" + (f"; did you mean {close[0]!r}?" if close else ""))
    return matches[0]


def _folded(name: str) -> str:
    return printable(name).strip().casefold()


def item_label(instance: Instance, index: int) -> str:
    return f"item {index}" if instance.item_names is None else repr(instance.item_names[index])


def forced_items(instance: Instance, include: Items | None, exclude: Items | None) -> tuple[Mask, Mask]:
    included = mask_of_items("include", () if include is None else include, instance)
    excluded = mask_of_items("exclude", () if exclude is None else exclude, instance)
    if np.any(included & excluded):
        raise InputError(f"{item_label(instance, int(np.argmax(included & excluded)))} is both included and excluded")
    check_fit("the included items", included, instance)
    return included, excluded


def check_fit(what: str, mask: Mask, instance: Instance) -> None:
    if not instance._fits(mask):
        raise InputError(
            f"{what} do not fit: they weigh {instance._weight(mask)} and the capacity is {instance.capacity}"
        )


def name_or_index(text: str, instance: Instance) -> int | str:
    """Typed digits are an index, unless the items are named by numbers."""
    if text.isdecimal() and len(text) < 19 and not any(map(str.isdecimal, instance.item_names or ())):
        return int(text)
    return text

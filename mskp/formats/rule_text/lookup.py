"""Finding the items, columns and values that a rule names."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NoReturn

from mskp._model.selection import as_index
from mskp.errors import InputError
from mskp.formats.options import Reading, brief, quoted
from mskp.formats.rule_text.grammar import Link, Total, parse
from mskp.formats.rule_text.words import Phrase, first_key, folded
from mskp.formats.tables.cells import as_text

Value = int | float | str | None

WEIGHT_ALIASES = ("weight", "cost")


class Names:
    """The places of each name in a list. An exact match wins over one that differs in letter case or spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(self.names):
            self._places[folded(name)].append(place)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._places

    def alike(self, name: str) -> list[int]:
        return self._places.get(folded(name), [])

    def places(self, name: str) -> list[int]:
        alike = self.alike(name)
        return [place for place in alike if self.names[place] == name] or alike

    def groups(self) -> list[list[int]]:
        return list(self._places.values())

    def refuse(self, name: str, complaint: str) -> NoReturn:
        wanted = folded(name)
        close = difflib.get_close_matches(wanted, self._places, n=1)
        close = close or [known for known in self._places if len(wanted) > 2 and wanted in known]
        if close:
            raise InputError(f"{complaint}; did you mean {quoted(self.names[self._places[close[0]][0]])}?")
        choices = [quoted(self.names[places[0]]) for known, places in self._places.items() if known]
        raise InputError(f"{complaint}; there are {brief(choices)}" if choices else complaint)


class Lookup:
    """A reading's columns are those of its table. Every instance also has its weights, names and scenarios."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.instance = reading, reading.instance
        self.weight_header = reading.weight_column or WEIGHT_ALIASES[0]
        self._items = Names(self.instance.item_names or ())
        self._scenarios = {name: row for row, name in enumerate(self.instance.scenario_names or ())}
        own = [self.weight_header, *["name"] * (reading.name_column is None and bool(self._items.names))]
        self._headers = Names(dict.fromkeys([*reading.columns, *self._scenarios, *own]))
        self._cells: dict[str, Sequence[Value]] = {}
        self._values: dict[str, Names] = {}
        self.holders: dict[tuple[str, str], set[int]] = {}  # by a condition's column and values, the items that meet it
        self._parsed: dict[str, tuple[Phrase, Total | Link]] = {}

    def is_name(self, text: str) -> bool:
        return text in self._items or text in self._headers

    def parsed(self, text: str) -> tuple[Phrase, Total | Link]:
        """A rule's words and its form, which depend on the names that the reading has."""
        if text not in self._parsed:
            phrase = Phrase.of(text, self.is_name, self._first_words.__contains__)
            self._parsed[text] = phrase, parse(phrase, self.is_name)
        return self._parsed[text]

    @cached_property
    def _first_words(self) -> set[str]:
        return {first_key(name) for name in (*self._items.names, *self._headers.names)}

    def is_column(self, text: str) -> bool:
        return text in self._headers

    def is_item(self, text: str) -> bool:
        return text in self._items

    def label(self, item: int) -> str:
        return self._items.names[item] if self._items.names else f"item {item}"

    def item(self, phrase: Phrase) -> int:
        name, n_items = phrase.name, self.instance.n_items
        places = self._items.places(name)
        if len(places) > 1:
            raise InputError(f"items {places[0]} and {places[1]} are both named {quoted(name)}; give an index")
        if places:
            return places[0]
        index = as_index(phrase.without("item").key)
        if index is not None and (phrase.after("item") or not self._named_by_numbers):
            if index >= n_items:
                raise InputError(f"there is no item {index}; the {n_items:,} items are counted from 0")
            return index
        if not self._items.names:
            raise InputError(f"{quoted(name)} is a name, but the items have none; give an index, counted from 0")
        self._items.refuse(name, f"no item is named {quoted(name)}")

    @cached_property
    def _named_by_numbers(self) -> bool:
        return any(map(str.isdecimal, self._items.names))

    def header(self, phrase: Phrase) -> str:
        for name in (phrase.name, phrase.without("total").name):
            places = self._headers.places(name)
            if len(places) > 1:
                raise InputError(f"several columns are called {quoted(name)} but for letter case; spell it exactly")
            if places:
                return self._headers.names[places[0]]
            if folded(name) in WEIGHT_ALIASES:
                return self.weight_header
        if name in self._items:
            raise InputError(f"{quoted(name)} is an item, not a column; to count items, write 'count of A, B <= 1'")
        if (rest := phrase.after("average", "mean", "avg")) and rest.without("of").name in self._headers:
            raise InputError("it cannot limit an average; add a column of each cell less the limit, and limit its sum")
        known = Names([*self._headers.names, "count"])
        known.refuse(name, f"no column is called {quoted(phrase.name)}")

    def cells(self, header: str) -> Sequence[Value]:
        if header not in self._cells:
            self._cells[header] = self._column(header)
        return self._cells[header]

    def _column(self, header: str) -> Sequence[Value]:
        if header == self.reading.name_column:
            return self._items.names
        if header == self.weight_header:
            return self.instance.weights.tolist()  # type: ignore[no-any-return]
        if header in self.reading.columns:
            return self.reading.columns[header]
        if header in self._scenarios:
            return self.instance.profits[self._scenarios[header]].tolist()  # type: ignore[no-any-return]
        return self._items.names

    def values(self, header: str) -> Names:
        """A column's cells as text, to find the items that hold a value."""
        if header not in self._values:
            self._values[header] = Names(map(as_text, self.cells(header)))
        return self._values[header]

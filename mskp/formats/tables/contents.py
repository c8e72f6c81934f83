"""The columns of a table, kept for rules and reports."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain

import numpy as np

from mskp.engine.base.types import Ints
from mskp.formats.tables.amounts import floats
from mskp.formats.tables.cells import UNSAVED_FORMULA, Number, parse
from mskp.formats.tables.kinds import LONG, NUMBER
from mskp.formats.tables.table import Table
from mskp.instance import Instance

Value = Number | str | None


class TableColumns(Mapping[str, Sequence[Value]]):
    """A column is parsed when it is asked for, since most never are.

    `settled` holds the columns whose cells the reader has changed, such as costs that were negative.
    """

    def __init__(
        self,
        table: Table,
        rows: Ints,
        columns: Sequence[int],
        decimal: str,
        settled: Mapping[int, Sequence[Value]],
        blank: Value,
    ) -> None:
        self._table, self._rows, self._columns = table, rows, columns
        self._decimal, self._settled, self._blank = decimal, settled, blank

    @cached_property
    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for column in self._columns:
            title = self._table.title(column)
            places[f"{title} ({self._table.body.letter(column)})" if title in places else title] = column
        return places

    def __getitem__(self, header: str) -> Sequence[Value]:
        column = self._places[header]
        if column in self._settled:
            return self._settled[column]
        grid = self._table.body.part(self._rows, [column])
        numbers = floats(grid, self._decimal)[:, 0]
        values: list[Value] = [int(number) if number.is_integer() else number for number in numbers.tolist()]
        blank = self._blank if grid.has(NUMBER).any() else None
        for row in np.flatnonzero(np.isnan(numbers) | grid.has(LONG)[:, 0]).tolist():
            text = grid.text(row, 0)
            values[row] = None if text == UNSAVED_FORMULA else text or blank
            if grid.has(NUMBER, row, 0):
                with suppress(ValueError):
                    values[row] = parse(grid.cell(row, 0), self._decimal)
        return values

    def __contains__(self, header: object) -> bool:
        return header in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._columns)


class ScenarioColumns(Mapping[str, Sequence[Value]]):
    """The columns of a long table that describe its items, and then one for each scenario."""

    def __init__(self, own: Mapping[str, Sequence[Value]], instance: Instance) -> None:
        self._own, self._profits = own, instance.profits
        self._scenarios = {name: at for at, name in enumerate(instance.scenario_names or ()) if name not in own}

    def __getitem__(self, header: str) -> Sequence[Value]:
        return self._own[header] if header in self._own else list(self._profits[self._scenarios[header]].tolist())

    def __iter__(self) -> Iterator[str]:
        return chain(self._own, self._scenarios)

    def __len__(self) -> int:
        return len(self._own) + len(self._scenarios)


def number_formats(table: Table, row: int) -> dict[str, str]:
    """By header, those of one row's cells."""
    body, formats = table.body, table.body.source.number_formats
    places = [(int(body.row_ids[row]), column) for column in body.column_ids.tolist()] if formats else []
    found = (formats.get(place[::-1] if body.flipped else place) for place in places)
    return {table.title(column): text for column, text in enumerate(found) if text}

"""The columns of a table, kept for rules and reports."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from mskp.formats.tables.cells import Cell, Number, as_text, is_blank, parse
from mskp.formats.tables.grid import Grid

Value = Number | str | None


class TableColumns(Mapping[str, Sequence[Value]]):
    """A column is parsed when it is asked for, since most never are."""

    def __init__(self, grid: Grid, rows: Sequence[int], decimal: str) -> None:
        self._grid, self._rows, self._decimal = grid, rows, decimal
        self._places = {header: column for column, header in enumerate(grid.headers) if header}

    def __getitem__(self, header: str) -> list[Value]:
        column = self._places[header]
        return [_value(self._grid.cell(row, column), self._decimal) for row in self._rows]

    def __contains__(self, header: object) -> bool:
        return header in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def _value(cell: Cell, decimal: str) -> Value:
    if is_blank(cell):
        return None
    with suppress(ValueError):
        return parse(cell, decimal)
    return as_text(cell)

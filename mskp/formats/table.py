"""From a table with a row for each item to an instance. CSV, xlsx and data frames share these rules."""

import re
from collections.abc import Sequence
from typing import SupportsFloat

import numpy as np

from mskp._arrays import check_size
from mskp._types import Numbers
from mskp.errors import InputError
from mskp.formats.cells import Cell, as_text, decimal_mark, is_blank, looks_numeric, parse
from mskp.formats.columns import Columns, classify_columns, find_header, find_weight_column, words
from mskp.formats.grid import Grid
from mskp.formats.options import Reading, ReadOptions, brief, option, quoted
from mskp.instance import Instance

TITLE = "mskp table, version 1"
CAPACITY_LABELS = (["capacity"], ["budget"], ["total", "budget"])
_TOTAL_WORD = r"(?:sub|grand)?totals?|sum|summe|gesamt|gesamtsumme|insgesamt|somme|suma|totale|totaal"
_TOTAL_LABEL = re.compile(rf"(?:grand |sub )?(?:{_TOTAL_WORD})", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTAL_WORD})\b", re.IGNORECASE)
_STATISTICS = (["average"], ["mean"], ["median"])


def read_table(grid: Grid, name: str | None, options: ReadOptions, header: int | None = None) -> Reading:
    return _TableReader(grid, options, find_header(grid, options)[0] if header is None else header).read(name)


class _TableReader:
    def __init__(self, grid: Grid, options: ReadOptions, header: int) -> None:
        self.grid, self.options, self.header = grid, options, header
        grid.headers = [as_text(cell) for cell in grid.row(header)]
        check_size(len(grid) - header - 1, len(grid.headers))
        self.weight_column = find_weight_column(grid, options)
        self.notes: list[str] = []
        self.capacity_cells = [cell for row in range(header) if (cell := self._capacity_cell(row))]

    def read(self, name: str | None) -> Reading:
        grid = self.grid
        rows = self._rows_above_the_notes()
        columns = classify_columns(grid, rows, self.weight_column, self.options)
        decimal = self.options.decimal or grid.find_decimal_mark(rows, [columns.weight, *columns.scenarios])
        rows = self._without_labelled_totals(rows, columns, decimal)
        weights = grid.numbers(rows, [columns.weight], decimal)[0]
        if weights.min(initial=0) < 0:
            raise grid.error(rows[int(np.argmax(weights < 0))], columns.weight, "is negative; a weight cannot be")
        profits = grid.numbers(rows, columns.scenarios, decimal)
        if self._ends_with_sums(rows, columns, weights, profits):
            self._skip(rows.pop(), "totals")
            weights, profits = weights[:-1], profits[:, :-1]

        names = None if columns.name is None else [as_text(grid.cell(row, columns.name)) for row in rows]
        instance = Instance(
            profits,
            weights,
            self._capacity(decimal),
            name=name,
            item_names=names and [text or grid.row_name(row) for text, row in zip(names, rows, strict=True)],
            scenario_names=[grid.headers[column] for column in columns.scenarios],
        )
        return Reading(instance, [*self._describe(columns, decimal), *self.notes])

    def _skip(self, row: int, kind: str) -> None:
        self.notes.append(f"skipped {self.grid.row_name(row)} ({kind})")

    def _rows_above_the_notes(self) -> list[int]:
        grid = self.grid
        rows = [row for row in range(self.header + 1, len(grid)) if not grid.is_blank(row)]
        while len(rows) > 1:
            if cell := self._capacity_cell(rows[-1]) if self._is_apart(rows) else None:
                self.capacity_cells.append(cell)
            elif self._is_note(rows[-1], self._is_apart(rows)):
                self._skip(rows[-1], "a note")
            else:
                break
            rows.pop()
        if not rows:
            raise InputError(f"there are no items below the header in {grid.row_name(self.header)}")
        for row in rows:
            if grid.width(row) > len(grid.headers):
                for column in range(len(grid.headers), grid.width(row)):
                    if not is_blank(grid.cell(row, column)):
                        raise grid.error(row, column, "is past the last header; is a delimiter not in quotes?")
        return rows

    def _is_apart(self, rows: list[int]) -> bool:
        """Whether the last row is not simply the next in the list of items."""
        return rows[-1] - rows[-2] > 1 or any(
            _TOTAL_LABEL.fullmatch(" ".join(words(as_text(cell)))) for cell in self.grid.row(rows[-2])[:3]
        )

    def _is_note(self, row: int, apart: bool) -> bool:
        cells = self.grid.row(row)
        if looks_numeric(self.grid.cell(row, self.weight_column)):
            return False
        filled = [cell for cell in cells if not is_blank(cell)]
        if not any(map(looks_numeric, cells)):
            return apart or len(filled) < sum(map(bool, self.grid.headers))
        return apart and is_blank(self.grid.cell(row, len(self.grid.headers) - 1)) and not looks_numeric(filled[0])

    def _capacity_cell(self, row: int) -> tuple[int, int] | None:
        """A row such as "Budget, 900" outside the list of items."""
        cells = self.grid.row(row)
        filled = [column for column, cell in enumerate(cells) if not is_blank(cell)]
        if len(filled) == 2 and words(as_text(cells[filled[0]])) in CAPACITY_LABELS:
            return (row, filled[1]) if looks_numeric(cells[filled[1]]) else None
        return None

    def _capacity(self, decimal: str) -> SupportsFloat:
        if self.options.capacity is not None:
            return given_capacity(self.options)
        if len(self.capacity_cells) != 1:
            raise InputError(f"a table needs a capacity (the budget); give it with {option('capacity')}")
        row, column = self.capacity_cells[0]
        self.notes.append(f"capacity from {self.grid.row_name(row)}")
        cell = self.grid.cell(row, column)
        if decimal_mark(cell) == "?" and not (self.options.decimal or self.grid.usual_decimal or decimal == ","):
            raise self.grid.error(row, column, f"could be a decimal or thousands; give {option('capacity')}")
        try:
            return parse(cell, decimal if decimal_mark(cell) == "?" else decimal_mark(cell) or decimal)
        except ValueError as error:
            raise self.grid.error(row, column, str(error)) from None

    def _without_labelled_totals(self, rows: list[int], columns: Columns, decimal: str) -> list[int]:
        if self.options.totals_row is False:
            return rows
        grid = self.grid
        label_columns = [column for column in {0, columns.name} - {columns.weight} if column is not None]
        labels = {row: " ".join(as_text(grid.cell(row, column)) for column in sorted(label_columns)) for row in rows}
        while len(rows) > 1 and words(labels[rows[-1]]) in _STATISTICS:
            self._skip(rows[-1], "a statistic")
            rows = rows[:-1]
        if self.options.totals_row:
            self._skip(rows[-1], "totals")
            rows = rows[:-1]
        suspects = {row for row in rows if _MENTIONS_TOTAL.search(labels[row])}
        if not suspects:
            return rows

        plain = [row for row in rows if row not in suspects]
        weights = dict(zip(plain, grid.numbers(plain, [columns.weight], decimal)[0].tolist(), strict=True))
        grand_total, items, above, section = sum(weights.values()), [], 0.0, 0.0
        for row in rows:
            if row in suspects and self._is_total(row, labels[row], (grand_total, above, section), decimal):
                self._skip(row, "totals")
                section = 0
                continue
            weight = weights[row] if row in weights else grid.number(row, columns.weight, decimal)
            above, section = above + weight, section + weight
            items.append(row)
        return items

    def _is_total(self, row: int, label: str, sums: Sequence[float], decimal: str) -> bool:
        """A label alone does not settle it: "Total" may be a project, and "Total quality" surely is."""
        plainly = _TOTAL_LABEL.fullmatch(" ".join(word for word in words(label) if not word.isdecimal()))
        if is_blank(self.grid.cell(row, self.weight_column)):
            return bool(plainly)
        weight = self.grid.number(row, self.weight_column, decimal)
        # Cells are often shown rounded, and saved as shown.
        if any(abs(weight - total) <= (0.002 if plainly else 1e-9) * total for total in sums):
            return True
        if plainly:
            fault = f"is labelled {quoted(label)} but is not the sum of the weights; {_SETTLE_TOTALS}"
            raise self.grid.error(row, self.weight_column, fault)
        return False

    def _ends_with_sums(self, rows: list[int], columns: Columns, weights: Numbers, profits: Numbers) -> bool:
        """Whether the last row is a totals row with no label."""
        if self.options.totals_row is not None or len(rows) < 3 or weights[-1] == 0:
            return False
        for block in (weights[None], profits):
            with np.errstate(over="ignore", invalid="ignore"):
                if not np.allclose(block[:, :-1].sum(axis=1, dtype=np.float64), block[:, -1], rtol=1e-9, atol=0):
                    return False
        if columns.name is not None and is_blank(self.grid.cell(rows[-1], columns.name)):
            return True
        # One of three small rows is the sum of the other two by chance too often.
        if len(rows) > 3:
            fault = f"and the rest of its row are the sums of the rows above; {_SETTLE_TOTALS}"
            raise self.grid.error(rows[-1], columns.weight, fault)
        return False

    def _describe(self, columns: Columns, decimal: str) -> list[str]:
        def listed(indices: Sequence[int]) -> str:
            return brief([quoted(self.grid.headers[column]) for column in indices])

        notes = [f"weights from {listed([columns.weight])}", f"scenarios {listed(columns.scenarios)}"]
        if columns.name is not None:
            notes.insert(0, f"names from {listed([columns.name]) if self.grid.headers[columns.name] else 'column 1'}")
        if columns.ignored:
            notes.append(f"ignored {listed(columns.ignored)}")
        return [*notes, f"decimal mark {decimal!r}"]


_SETTLE_TOTALS = "say if the last row is totals with --totals-row or --no-totals-row (totals_row= in Python)"


def given_capacity(options: ReadOptions) -> SupportsFloat:
    capacity = options.capacity
    if not isinstance(capacity, str):
        assert capacity is not None
        return capacity
    mark = decimal_mark(capacity) or "."
    if mark == "?" and "," in capacity and not options.decimal:
        raise InputError(f"the capacity {quoted(capacity)} could be a decimal or thousands; write it without a comma")
    try:
        return parse(capacity, (options.decimal or ".") if mark == "?" else mark)
    except ValueError as error:
        raise InputError(f"the capacity {quoted(capacity)} {error}") from None


def table_rows(instance: Instance) -> Sequence[Sequence[Cell]]:
    """The instance as `read_table` reads it back."""
    if instance.offsets.any():
        raise InputError("a table has no place for offsets; write .npz or .json")
    scenarios = instance.scenario_names or [f"scenario {index}" for index in range(instance.n_scenarios)]
    labels = [[]] * instance.n_items if instance.item_names is None else [[name] for name in instance.item_names]
    return [
        [TITLE],
        ["capacity", instance.capacity],
        [*["name"] * (instance.item_names is not None), "weight", *scenarios],
        *(
            [*label, weight, *profits.tolist()]
            for label, weight, profits in zip(labels, instance.weights.tolist(), instance.profits.T, strict=True)
        ),
    ]

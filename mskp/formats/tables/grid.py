"""Rows of cells, whatever they came from, and their conversion to arrays."""

import math
from collections.abc import Sequence

import numpy as np

from mskp._model.arrays import INTEGER_LIMIT
from mskp.engine.base.types import Numbers
from mskp.errors import InputError
from mskp.formats.options import option, quoted
from mskp.formats.tables.cells import Cell, Number, decimal_mark, is_blank, parse
from mskp.formats.tables.digits import plain_numbers

SEPARATOR = "\1"  # between the cells of a TextGrid's record; no text file holds it
CHUNK_CELLS = 200_000  # one odd cell sends only its chunk down the slow path


class Grid:
    """Rows may differ in length; cells past a row's end are blank."""

    usual_decimal: str | None = None  # the reading of 1.234 where the format itself settles it

    def __init__(self, rows: Sequence[Sequence[Cell]]) -> None:
        self._rows = rows
        self.headers: list[str] = []

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, row: int) -> Sequence[Cell]:
        return self._rows[row]

    def width(self, row: int) -> int:
        return len(self.row(row))

    def cell(self, row: int, column: int) -> Cell:
        cells = self.row(row)
        return cells[column] if column < len(cells) else None

    def is_blank(self, row: int) -> bool:
        return all(map(is_blank, self.row(row)))

    def row_name(self, row: int) -> str:
        return f"row {row + 1}"

    def column_name(self, column: int) -> str:
        header = self.headers[column] if column < len(self.headers) else ""
        return f"column {column + 1}" + (f" ({quoted(header)})" if header else "")

    def error(self, row: int, column: int, fault: str) -> InputError:
        cell = self.cell(row, column)
        subject = "the cell" if is_blank(cell) else quoted(cell)
        return InputError(f"{self.row_name(row)}, {self.column_name(column)}: {subject} {fault}")

    def number(self, row: int, column: int, decimal: str) -> Number:
        return self._parse(self.cell(row, column), row, column, decimal)

    def numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str) -> Numbers:
        """A row for each column; integers if all are whole."""
        height = max(1, CHUNK_CELLS // len(columns))
        result: Numbers = np.empty((len(columns), len(rows)), np.int64)
        for top in range(0, len(rows), height):
            chunk = rows[top : top + height]
            block = self._plain_numbers(chunk, columns, decimal)
            if block is None or not -(2**53) < block.min() <= block.max() < 2**53:
                block = self._spelled_numbers(chunk, columns, decimal)
            if result.dtype == np.int64 and block.dtype.kind == "f" and not _all_whole(block):
                whole, result = result[:, :top], np.empty(result.shape, np.float64)
                result[:, :top] = whole
            result[:, top : top + height] = block.T
        return result

    def weights(self, rows: Sequence[int], column: int, decimal: str = ".") -> Numbers:
        weights: Numbers = self.numbers(rows, [column], decimal)[0]
        if weights.min(initial=0) < 0:
            raise self.error(rows[int(np.argmax(weights < 0))], column, "is negative; a weight cannot be")
        return weights

    def capacity(self, row: int, column: int = 0, decimal: str = ".") -> Number:
        capacity = self._parse(self.cell(row, column), row, column, decimal, limit=math.inf)
        if capacity < 0:
            raise self.error(row, column, "is negative; a capacity cannot be")
        return capacity

    def find_decimal_mark(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """From the first cell that can be read only one way."""
        doubtful = None
        for row in rows:
            if self._has_no_evidence(row):
                continue
            cells = self.row(row)
            for column in columns:
                mark = decimal_mark(cells[column]) if column < len(cells) else None
                if mark in (".", ","):
                    return mark
                doubtful = doubtful or (mark and (row, column))
        if doubtful and not self.usual_decimal:
            raise self.error(*doubtful, f"could be a decimal or thousands; set {option('decimal')} to . or ,")
        return self.usual_decimal or "."

    def _has_no_evidence(self, row: int) -> bool:
        return False

    def _plain_numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str) -> Numbers | None:
        """The block at full speed, or None if some cell needs a closer look."""
        return None

    def _spelled_numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str) -> Numbers:
        numbers = []
        for row in rows:
            cells = [*self.row(row), *[None] * (max(columns) + 1 - self.width(row))]
            numbers.append([self._parse(cells[column], row, column, decimal) for column in columns])
        whole = all(isinstance(number, int) for line in numbers for number in line)
        return np.array(numbers, np.int64) if whole else np.array(numbers, np.float64)

    def _parse(self, cell: Cell, row: int, column: int, decimal: str, limit: float = INTEGER_LIMIT) -> Number:
        try:
            number = parse(cell, decimal)
        except ValueError as error:
            raise self.error(row, column, str(error)) from None
        if isinstance(number, int) and abs(number) >= limit:
            raise self.error(row, column, "is 2^60 or more, past the range in which integers are exact")
        return number


def _all_whole(block: Numbers) -> bool:
    return bool(np.abs(block).max() < 2**53) and np.array_equal(np.rint(block), block)


class TextGrid(Grid):
    """Keeps each row as one string, so that the bulk can be parsed without splitting it first."""

    def __init__(self, records: list[str], usual_decimal: str | None = None) -> None:
        super().__init__(records)
        self._records = records
        self.usual_decimal = usual_decimal

    def row(self, row: int) -> list[str]:
        return self._records[row].split(SEPARATOR)

    def width(self, row: int) -> int:
        return self._records[row].count(SEPARATOR) + 1

    def cell(self, row: int, column: int) -> Cell:
        record = self._records[row]
        if column > 50 and 0 < (from_the_end := self.width(row) - column) < column:
            return record.rsplit(SEPARATOR, from_the_end)[1]
        cells = record.split(SEPARATOR, column + 1)
        return cells[column] if column < len(cells) else None

    def is_blank(self, row: int) -> bool:
        return not self._records[row].strip(SEPARATOR + " \t\u00a0")

    def _has_no_evidence(self, row: int) -> bool:
        record = self._records[row]
        return "," not in record and "." not in record

    def _plain_numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str) -> Numbers | None:
        records = [self._records[row] for row in rows]
        if decimal == ",":
            records = [record.replace(".", "?").replace(",", ".") for record in records]
        return plain_numbers(records, columns, SEPARATOR)

"""CSV and TSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import BinaryIO

from mskp.errors import InputError
from mskp.formats.cells import Cell, decimal_mark, defused
from mskp.formats.columns import HEADER_SEARCH_ROWS, find_header
from mskp.formats.grid import SEPARATOR, TextGrid
from mskp.formats.options import Reading, ReadOptions
from mskp.formats.table import read_table

# Commas come last, as they also occur inside numbers and names.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


def read_delimited(lines: list[str], name: str, options: ReadOptions) -> Reading:
    delimiter = _find_delimiter(lines, options)
    instance, notes = read_table(split_cells(lines, delimiter), name, options)
    return Reading(instance, [f"{DELIMITERS[delimiter]}-separated", *notes])


def split_cells(lines: list[str], delimiter: str) -> TextGrid:
    # Where commas separate cells, spreadsheets write a decimal point.
    return TextGrid(list(_records(lines, delimiter)), "." if delimiter == "," else None)


def _find_delimiter(lines: list[str], options: ReadOptions) -> str:
    """The one that gives a header with a weight column, or failing that the widest header."""
    widths = {}
    for delimiter in DELIMITERS:
        head = lines[: 2 * HEADER_SEARCH_ROWS]
        if delimiter == "," or any(delimiter in line for line in head):
            grid = TextGrid([line.replace('"', "").replace(delimiter, SEPARATOR) for line in head])
            if delimiter != "," and all(map(grid.is_blank, range(len(grid)))):
                continue
            row, sure = find_header(grid, options)
            if sure:
                return delimiter
            widths[delimiter] = grid.width(row)
    return max(widths, key=widths.__getitem__)


def _records(lines: list[str], delimiter: str) -> Iterator[str]:
    remaining = iter(lines)
    for row, line in enumerate(remaining, start=1):
        if '"' not in line:
            yield line.replace(delimiter, SEPARATOR)
            continue
        # Usually only a leading name is in quotes, and the numbers after it need no parser.
        end = line.find(delimiter, line.rindex('"'))
        head, tail = (line, "") if end < 0 else (line[:end], line[end:])
        try:
            yield _join(next(csv.reader([head], delimiter=delimiter, skipinitialspace=True, strict=True)), tail, delimiter)
        except csv.Error:
            yield _loose_record(line, remaining, delimiter, row)


def _join(cells: list[str], tail: str, delimiter: str) -> str:
    return SEPARATOR.join(cells).replace("\n", " ") + tail.replace(delimiter, SEPARATOR)


def _loose_record(line: str, remaining: Iterator[str], delimiter: str, row: int) -> str:
    """A cell with a line break in it, or with text after its closing quote."""

    def continuation() -> Iterator[str]:
        for following in remaining:
            yield following + "\n"
        raise csv.Error

    try:
        reader = csv.reader(chain([line + "\n"], continuation()), delimiter=delimiter, skipinitialspace=True, strict=line.count('"') % 2 == 1)
        return _join(next(reader), "", delimiter)
    except csv.Error:
        raise InputError(f'row {row}: a quote (") is not closed where its cell ends') from None


def write_delimited(file: BinaryIO, rows: Iterable[Sequence[Cell]], delimiter: str) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    text = io.TextIOWrapper(file, "utf-8-sig", errors="replace", newline="")
    csv.writer(text, delimiter=delimiter).writerows([_spelled(cell) for cell in row] for row in rows)
    text.detach()


def _spelled(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return defused(cell)
    # 1.2340 cannot be taken for thousands.
    return f"{cell}0" if isinstance(cell, float) and decimal_mark(repr(cell)) == "?" else cell

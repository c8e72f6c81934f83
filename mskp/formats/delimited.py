"""CSV and TSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO

from mskp._display.text import defused
from mskp.errors import InputError
from mskp.formats.options import Reading, ReadOptions
from mskp.formats.tables.cells import Cell, decimal_mark
from mskp.formats.tables.columns import HEADER_SEARCH_ROWS, find_header
from mskp.formats.tables.grid import SEPARATOR, TextGrid
from mskp.formats.tables.reader import read_table

# Commas come last, as they also occur inside numbers and names.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


def read_delimited(lines: list[str], name: str, options: ReadOptions) -> Reading:
    delimiter = _find_delimiter(lines, options)
    reading = read_table(split_cells(lines, delimiter), name, options)
    return replace(reading, notes=[f"{DELIMITERS[delimiter]}-separated", *reading.notes])


def split_cells(lines: list[str], delimiter: str) -> TextGrid:
    # Where commas separate cells, spreadsheets write a decimal point.
    return TextGrid(list(_records(lines, delimiter)), "." if delimiter == "," else None)


def _find_delimiter(lines: list[str], options: ReadOptions) -> str:
    """The one that gives a header with a weight column, or failing that the widest header."""
    head = list(islice(filter(str.strip, lines), HEADER_SEARCH_ROWS))
    widths = {}
    for delimiter in DELIMITERS:
        if delimiter != "," and not any(delimiter in line for line in head):
            continue
        records = []
        # A wrong delimiter may well leave a quote open, or nothing but blank rows.
        with suppress(InputError):
            for record in _records(head, delimiter):
                records.append(record)
        with suppress(InputError):
            grid = TextGrid(records)
            row, sure = find_header(grid, options)
            if sure:
                return delimiter
            widths[delimiter] = grid.width(row)
    return max(widths, key=widths.__getitem__, default=",")


def _records(lines: list[str], delimiter: str) -> Iterator[str]:
    remaining = iter(lines)
    for row, line in enumerate(remaining, start=1):
        if '"' not in line:
            yield line.replace(delimiter, SEPARATOR)
            continue
        # Usually only a leading name is in quotes, and the numbers after it need no parser.
        end = line.find(delimiter, line.rindex('"'))
        head, tail = (line, "") if end < 0 else (line[:end], line[end:])
        record = _unquoted([head], delimiter, strict=True)
        if record is None:
            # The cell goes on over a line break or, if its quotes pair up, after the closing one.
            following = ("\n" + more for more in remaining)
            record, tail = _unquoted(chain([line], following), delimiter, strict=line.count('"') % 2 == 1), ""
        if record is None:
            raise InputError(f'row {row}: a quote (") is not closed where its cell ends')
        yield record + tail.replace(delimiter, SEPARATOR)


def _unquoted(lines: Iterable[str], delimiter: str, strict: bool) -> str | None:
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict))
    except csv.Error:
        return None
    return SEPARATOR.join(cells).replace("\n", " ")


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

"""xlsx workbooks, through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from mskp._model.arrays import check_size
from mskp.errors import InputError, import_extra
from mskp.formats.options import Reading, ReadOptions, brief, option, quoted
from mskp.formats.tables.cells import Cell
from mskp.formats.tables.columns import find_header
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.reader import read_table

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # Excel's own
MAX_UNPACKED_BYTES = 16 << 30
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_workbook(path: Path, options: ReadOptions) -> Reading:
    grids = read_sheets(path, options.sheet)
    if len(grids) > 1:
        grids = {title: grid for title, grid in grids.items() if find_header(grid, options)[1]} or grids
    if len(grids) > 1:
        raise InputError(f"there are sheets {brief(list(map(quoted, grids)))}; choose one with {option('sheet')}")
    ((title, grid),) = grids.items()
    try:
        reading = read_table(grid, path.stem, options)
    except InputError as error:
        raise InputError(f"sheet {quoted(title)}, {error}") from None
    return replace(reading, notes=[f"sheet {quoted(title)}", *reading.notes])


def read_sheets(path: Path, wanted: str | None = None) -> dict[str, Grid]:
    """The wanted sheet, or else every one that is not empty."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB")
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            grids = {sheet.title: _grid(sheet) for sheet in (sheets if wanted is None else [_choose(sheets, wanted)])}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"this is not a readable xlsx workbook ({type(error).__name__})") from error
    filled = {title: grid for title, grid in grids.items() if not all(map(grid.is_blank, range(len(grid))))}
    if not filled:
        raise InputError("there is no data")
    return filled


def _choose(sheets: list[Any], wanted: str) -> Any:
    text = str(wanted).strip()
    for sheet in sheets:
        if sheet.title.strip().casefold() == text.casefold():
            return sheet
    titles = brief([quoted(sheet.title) for sheet in sheets])
    raise InputError(f"no sheet is called {quoted(text)}; there are {titles}")


def _grid(sheet: Any) -> Grid:
    # Some programs store a wrong size, which would cut the table short or pad it without end.
    sheet.reset_dimensions()
    rows: list[Sequence[Cell]] = []
    for row in sheet.iter_rows(values_only=True):
        rows.append(row)
        check_size(len(rows), len(row))
        if len(rows) > MAX_ROWS:
            raise InputError(f"sheet {quoted(sheet.title)} has more than {MAX_ROWS:,} rows")
    return Grid(rows)


def write_workbook(file: BinaryIO, sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> None:
    if any(len(rows) > MAX_ROWS or max(map(len, rows)) > MAX_COLUMNS for rows in sheets.values()):
        raise InputError(f"a sheet holds at most {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns; write CSV")
    workbook = import_extra("openpyxl", "excel").Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for letter in "AB":
            sheet.column_dimensions[letter].width = 24
        for row in rows:
            sheet.append([safe_cell(sheet, value) for value in row])
    workbook.save(file)


def safe_cell(sheet: Any, value: Cell) -> Any:
    """A cell that holds the value exactly, and in which text is never a formula."""
    from openpyxl.cell import WriteOnlyCell

    # openpyxl would round a long number, and Excel keeps a long integer only as text.
    long = isinstance(value, int | float) and float(f"{value:.15g}") != value
    if not (isinstance(value, str) or long):
        return WriteOnlyCell(sheet, value)
    cell = WriteOnlyCell(sheet, _UNSTORABLE.sub(" ", str(value)))
    cell.data_type = "n" if isinstance(value, float) else "s"
    return cell

"""Excel's older workbooks, through xlrd."""

import io
from functools import partial
from typing import Any

from mskp.errors import InputError, import_extra
from mskp.formats.tables.cells import Cell
from mskp.formats.tables.grid import Grid
from mskp.formats.workbook import FORMATTED_ROWS, Cells, Sheet, parsing


def xls_sheets(data: bytes) -> list[Sheet]:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError("this workbook has a password; save a copy without one")
    xlrd = import_extra("xlrd", "excel")
    with parsing("xls"):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [Sheet(sheet.name, bool(sheet.visibility), partial(_grid, xlrd, book, sheet)) for sheet in book.sheets()]


def _grid(xlrd: Any, book: Any, sheet: Any) -> Grid:
    with parsing("xls"):
        cells = Cells(
            [[_value(xlrd, book, cell) for cell in sheet.row(row)] for row in range(sheet.nrows)],
            {row for row, info in sheet.rowinfo_map.items() if info.hidden},
            {column for column, info in sheet.colinfo_map.items() if info.hidden},
            merged_down=[(left, top, below - 1) for top, below, left, _ in sheet.merged_cells],
        )
        for row in range(min(sheet.nrows, FORMATTED_ROWS)):
            for column, cell in enumerate(sheet.row(row)):
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                if cell.ctype == xlrd.XL_CELL_NUMBER and style and style.format_str not in (None, "General"):
                    cells.number_formats[row, column] = style.format_str
    return cells.grid()


def _value(xlrd: Any, book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    return None if cell.value == "" else cell.value

"""From the cells of items to arrays of numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mskp._model.arrays import INTEGER_LIMIT
from mskp._model.selection import as_index
from mskp.engine.base.types import Floats, Ints, Mask, Numbers
from mskp.formats.options import EXCLUDE, ReadOptions, brief, option
from mskp.formats.tables.cells import UNSAVED_FORMULA, Number, is_unknown, parse
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.kinds import COMMA, EITHER_WAY, LONG, MARKS, NUMBER, PERCENT, POINT, TEXT
from mskp.formats.tables.table import Table
from mskp.formats.tables.vocabulary import folded

Columns = Sequence[int] | Ints
CHUNK = 1 << 16  # numbers at a time, so that temporaries stay in the cache


def find_decimal_mark(table: Table, rows: Ints, columns: Columns, options: ReadOptions) -> str:
    """From the first cell that can be read only one way."""
    if options.decimal:
        return options.decimal
    kinds = table.body.kinds[rows]
    marks = kinds.take(columns, axis=1) & (POINT | COMMA | EITHER_WAY)
    certain = (marks != 0) & (marks < EITHER_WAY)
    if certain.any():
        return "." if marks.flat[certain.argmax()] == POINT else ","
    if table.body.source.usual_decimal or not marks.any():
        return table.body.source.usual_decimal or "."
    row, column = divmod(int((marks != 0).argmax()), marks.shape[1])
    raise table.error(rows[row], columns[column], f"could be a decimal or thousands; set {option('decimal')} to . or ,")


def floats(grid: Grid, decimal: str) -> Floats:
    """Every cell's number, with NaN where there is none. It may be the grid's own array."""
    other_mark = (POINT | COMMA) ^ MARKS[decimal]
    if (grid.kinds & (NUMBER | other_mark) == NUMBER).all():
        return grid.values
    values = np.where(grid.has(NUMBER) & ~grid.has(other_mark), grid.values, np.nan)
    thousands = grid.has(other_mark) & grid.has(EITHER_WAY)
    scale = np.where(grid.has(PERCENT)[thousands], 100, 1)
    values[thousands] = np.rint(grid.values[thousands] * 1000 * scale) / scale
    return values


def exact_numbers(table: Table, rows: Ints, columns: Columns, decimal: str) -> Numbers:
    """Integers if all are whole. Every cell must hold a number."""
    grid = table.body.part(rows, columns)
    values = floats(grid, decimal)
    for row, column in np.argwhere(np.isnan(values))[:1]:
        number_at(table, rows[row], columns[column], decimal)
    return _exact(table, rows, columns, values, grid.has(LONG), decimal)


def number_at(table: Table, row: int, column: int, decimal: str, limit: float = INTEGER_LIMIT) -> Number:
    try:
        number = parse(table.body.cell(row, column), decimal)
    except ValueError as error:
        raise table.error(row, column, str(error)) from None
    if isinstance(number, int) and abs(number) >= limit:
        raise table.error(row, column, "is 2^60 or more, past the range in which integers are exact")
    return number


def _exact(table: Table, rows: Ints, columns: Columns, values: Floats, long: Mask, decimal: str) -> Numbers:
    places = np.argwhere(long).tolist() if long.any() else []
    numbers = [number_at(table, rows[row], columns[column], decimal) for row, column in places]
    if any(isinstance(number, float) for number in numbers) or not _all_whole(values):
        return values
    integers = values.astype(np.int64)
    integers[long] = numbers
    return integers


def _all_whole(values: Floats) -> bool:
    height = max(1, CHUNK // max(1, values.shape[1]))
    blocks = (values[top : top + height] for top in range(0, len(values), height))
    return all(np.array_equal(np.rint(block), block) for block in blocks)


def excluded_items(names: Sequence[str] | None, count: int, options: ReadOptions) -> Mask:
    """The items that --exclude names. Their cells need not be readable."""
    mask, wanted = np.zeros(count, np.bool_), options.excluded_names
    if wanted and names is not None:
        mask[:] = [folded(name) in wanted for name in names]
    if wanted and not any(map(str.isdecimal, names or ())):
        mask[[index for index in map(as_index, wanted) if index is not None and index < count]] = True
    return mask


def read_returns(
    table: Table, rows: Ints, columns: Columns, excluded: Mask, decimal: str, options: ReadOptions
) -> tuple[Numbers, Mask]:
    """A row of numbers for each of `rows`, and the rows that --blanks skip leaves out."""
    returns, blank = _read_block(table, rows, columns, excluded, decimal, options)
    if options.blanks == "zero" and blank.any():
        table.notes.append(f"blank returns read as 0: {np.count_nonzero(blank):,}")
    return returns, np.asarray(blank.any(axis=1)) & (options.blanks == "skip")


def read_weights(
    table: Table, rows: Ints, column: int, excluded: Mask, decimal: str, options: ReadOptions
) -> tuple[Numbers, Mask]:
    """The same for the weights, which may be written as negatives if they all are."""
    numbers, blanks = _read_block(table, rows, [column], excluded, decimal, options)
    weights, blank = numbers[:, 0], blanks[:, 0]
    header, counted = table.listed([column]), ~excluded & ~blank
    if options.blanks == "zero" and blank.any():
        listed = brief([table.body.row_name(row) for row in rows[blank][:3]], count=int(blank.sum()))
        table.warnings.append(f"{header} is blank in {listed}, which therefore costs nothing")
    negative, positive = (weights < 0) & counted, (weights > 0) & counted
    if negative.any() and positive.any():
        odd, fact = (
            (positive, "positive while most") if positive.sum() < negative.sum() else (negative, "negative while other")
        )
        way_on = f"correct it, or leave the item out with {EXCLUDE}"
        raise table.error(rows[int(odd.argmax())], column, f"is {fact} weights are not; {way_on}")
    if negative.any():
        table.warnings.append(f"the costs in {header} are negative, and were read as amounts paid out")
    return np.maximum(-weights if negative.any() else weights, 0), blank & (options.blanks == "skip")


def _read_block(
    table: Table, rows: Ints, columns: Columns, excluded: Mask, decimal: str, options: ReadOptions
) -> tuple[Any, Mask]:
    """The numbers and the blanks. Those count as 0, and so does what cannot be read in an excluded row."""
    grid = table.body.part(rows, columns)
    values, long = floats(grid, decimal), grid.has(LONG)
    blank = faulty = np.isnan(values)
    if excluded.any():
        faulty[excluded] |= np.abs(values[excluded]) >= INTEGER_LIMIT
    if faulty.any():
        blank = _check_faults(table, rows, columns, faulty & ~excluded[:, None], decimal, options)
        values, long = np.where(faulty, 0, values), long & ~faulty
    return _exact(table, rows, columns, values, long, decimal), blank


def _check_faults(table: Table, rows: Ints, columns: Columns, faulty: Mask, decimal: str, options: ReadOptions) -> Mask:
    """Raises for the first cell that the options do not settle. Returns the blanks."""
    grid = table.body.part(rows, columns)
    blank: Mask = faulty & (grid.kinds == 0)
    texts = faulty & grid.has(TEXT)
    unknown = [place for place in np.unique(grid.values[texts]).tolist() if is_unknown(grid.texts[int(place)])]
    blank[texts] = np.isin(grid.values[texts], unknown)
    refused = faulty & ~blank if options.blanks else faulty
    if not refused.any():
        return blank
    row, column = divmod(int(refused.argmax()), len(columns))
    if blank[row, column]:
        way_on = f"fill it in, or set {option('blanks')} to zero, or to skip to leave such items out"
        if row == len(rows) - 1 > 0 and blank[row].all() and table.body.has(NUMBER, rows[row]).any():
            way_on += f"; if these are totals, give {option('totals_row')}"
        if row in (0, len(rows) - 1) and len(columns) == 1 and table.body.has(NUMBER, rows[row]).sum() > 2:
            way_on += "; if these are probabilities, label them Probability"
    elif grid.has(NUMBER, row, column):
        way_on = f"write all numbers one way, or set {option('decimal')}"
    else:
        way_on = f"correct it, or leave the item out with {EXCLUDE}"
    if 2 * refused[:, column].sum() > len(rows):
        way_on += f"; to do without the column, give {option('ignore_columns')}"
    elif row and not table.body.has(NUMBER, rows[row]).any():
        way_on += f"; if the table ends above it, give {option('range')}"
    cell, cause = grid.cell(row, column), "is not a number"
    try:
        parse(cell, decimal)
    except ValueError as error:
        cause = str(error)
    raise table.error(rows[row], columns[column], cause if cell == UNSAVED_FORMULA else f"{cause}; {way_on}")

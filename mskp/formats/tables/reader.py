"""From a table with a row for each item to an instance. CSV, xlsx and data frames share these rules."""

from collections.abc import Sequence
from typing import SupportsFloat

from mskp._model.arrays import check_size
from mskp.errors import InputError
from mskp.formats.options import Reading, ReadOptions, brief, option, quoted
from mskp.formats.tables.cells import Cell, as_text, decimal_mark, is_blank, looks_numeric, parse
from mskp.formats.tables.columns import Columns, classify_columns, find_header, find_weight_column, words
from mskp.formats.tables.contents import TableColumns
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.rows import ItemRows
from mskp.instance import Instance

TITLE = "mskp table, version 1"
CAPACITY_LABELS = (["capacity"], ["budget"], ["total", "budget"])


def read_table(grid: Grid, name: str | None, options: ReadOptions, header: int | None = None) -> Reading:
    header = find_header(grid, options)[0] if header is None else header
    grid.headers = [as_text(cell) for cell in grid.row(header)]
    check_size(len(grid) - header - 1, len(grid.headers))
    weight_column = find_weight_column(grid, options)
    items = ItemRows(grid, header)
    items.drop_notes()
    _check_widths(grid, items.rows)
    columns = classify_columns(grid, items.rows, weight_column, options)
    decimal = options.decimal or grid.find_decimal_mark(items.rows, [columns.weight, *columns.scenarios])
    if options.totals_row is not False:
        items.drop_labelled_totals(columns, decimal, last_is_totals=bool(options.totals_row))

    weights = grid.weights(items.rows, columns.weight, decimal)
    profits = grid.numbers(items.rows, columns.scenarios, decimal)
    if options.totals_row is None:
        items.drop_unlabelled_totals(columns, weights, profits)
    rows, notes = items.rows, _describe(grid, columns, decimal)
    if options.capacity is not None:
        capacity = given_capacity(options, decimal)
    else:
        row, capacity = _stated_capacity(grid, [*range(header), *items.skipped], options, decimal)
        items.skipped.pop(row, None)
        notes.append(f"capacity from {grid.row_name(row)}")
    notes += [f"skipped {grid.row_name(row)} ({kind})" for row, kind in sorted(items.skipped.items())]

    names = None
    if columns.name is not None:
        names = [as_text(grid.cell(row, columns.name)) or grid.row_name(row) for row in rows]
    scenario_names = [grid.headers[column] for column in columns.scenarios]
    instance = Instance(
        profits[:, : len(rows)],
        weights[: len(rows)],
        capacity,
        name=name,
        item_names=names,
        scenario_names=scenario_names,
    )
    return Reading(
        instance,
        notes,
        [],
        TableColumns(grid, rows, decimal),
        {},
        decimal,
        None if columns.name is None else grid.headers[columns.name],
        grid.headers[columns.weight],
    )


def _check_widths(grid: Grid, rows: list[int]) -> None:
    for row in rows:
        for column in range(len(grid.headers), grid.width(row)):
            if not is_blank(grid.cell(row, column)):
                raise grid.error(row, column, "is past the last header; is a delimiter not in quotes?")


def _describe(grid: Grid, columns: Columns, decimal: str) -> list[str]:
    def listed(indices: Sequence[int]) -> str:
        return brief([quoted(grid.headers[at]) if grid.headers[at] else grid.column_name(at) for at in indices])

    notes = [] if columns.name is None else [f"names from {listed([columns.name])}"]
    notes += [f"weights from {listed([columns.weight])}", f"scenarios {listed(columns.scenarios)}"]
    if ignored := [column for column in columns.ignored if grid.headers[column]]:
        notes.append(f"ignored {listed(ignored)}")
    return [*notes, f"decimal mark {decimal!r}"]


def _stated_capacity(grid: Grid, rows: list[int], options: ReadOptions, decimal: str) -> tuple[int, SupportsFloat]:
    """From the one row such as "Budget, 900" outside the list of items."""
    found = []
    for row in rows:
        filled = [(column, cell) for column, cell in enumerate(grid.row(row)) if not is_blank(cell)]
        if len(filled) == 2 and words(as_text(filled[0][1])) in CAPACITY_LABELS and looks_numeric(filled[1][1]):
            found.append((row, *filled[1]))
    if len(found) != 1:
        raise InputError(f"a table needs a capacity (the budget); give it with {option('capacity')}")
    ((row, column, cell),) = found
    mark = decimal_mark(cell) or decimal
    if mark == "?" and not (options.decimal or grid.usual_decimal or decimal == ","):
        raise grid.error(row, column, f"could be a decimal or thousands; give {option('capacity')}")
    return row, grid.capacity(row, column, decimal if mark == "?" else mark)


def given_capacity(options: ReadOptions, files_decimal: str = ".") -> SupportsFloat:
    capacity = options.capacity
    if not isinstance(capacity, str):
        assert capacity is not None
        return capacity
    mark = decimal_mark(capacity) or "."
    if mark == "?" and "," in capacity + files_decimal and not options.decimal:
        raise InputError(f"the capacity {quoted(capacity)} could be a decimal or thousands; set {option('decimal')}")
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

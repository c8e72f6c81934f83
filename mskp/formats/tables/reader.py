"""From a grid of cells to an instance. Text files, workbooks and data frames share these steps."""

from collections.abc import Mapping, Sequence

import numpy as np

from mskp.errors import InputError
from mskp.formats.options import Reading, ReadOptions, brief, option
from mskp.formats.tables.amounts import excluded_items
from mskp.formats.tables.capacity import table_capacity
from mskp.formats.tables.columns import Roles
from mskp.formats.tables.contents import ScenarioColumns, TableColumns, Value, number_formats
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.items import Items
from mskp.formats.tables.keys import find_keys
from mskp.formats.tables.kinds import PERCENT
from mskp.formats.tables.locate import cropped, find_table
from mskp.formats.tables.long import read_long
from mskp.formats.tables.own import own_version, read_own
from mskp.formats.tables.rows import ItemRows
from mskp.formats.tables.table import SHOWN, Table
from mskp.formats.tables.wide import read_wide
from mskp.instance import Instance

MARXAN_UNITS = {"id", "cost", "status"}


def read_table(grid: Grid, name: str | None, options: ReadOptions) -> Reading:
    if options.group_by is not None:
        raise InputError(f"{option('group_by')} applies to Pabulib files, and this is a table")
    version = own_version(grid)
    grid = cropped(grid, options)
    if version and (own := read_own(grid, version, options)):
        return _reading(*own, None, name, options)

    table = find_table(grid, options)
    _check_not_marxan(table, options)
    roles, rows = Roles(table, options), ItemRows(table, options)
    rows.drop_all_but_items(roles.weight)
    keys = find_keys(table, roles, rows, options)
    items = read_wide(table, roles, rows, options) if keys is None else read_long(table, roles, rows, keys, options)
    table.notes += [f"decimal mark {items.decimal!r}", *rows.notes()]
    return _reading(table, items, roles.capacity_column, name, options)


def _check_not_marxan(table: Table, options: ReadOptions) -> None:
    headers = {header.casefold() for header in table.headers[:SHOWN]}
    if options.scenario_columns is None and MARXAN_UNITS <= headers <= MARXAN_UNITS | {"xloc", "yloc"}:
        raise InputError(
            "this is a Marxan table of planning units, which has no returns; give the project's input file "
            f"(input.dat) instead, or name the returns with {option('scenario_columns')}"
        )


def _reading(
    table: Table, items: Items, capacity_column: int | None, name: str | None, options: ReadOptions
) -> Reading:
    weight = items.used_columns[0]
    in_percent = bool(table.body.has(PERCENT, items.rows[:1], weight).any())
    instance = Instance(
        items.profits,
        items.weights,
        table_capacity(table, items.weights, in_percent, capacity_column, items.decimal, options),
        name=name,
        item_names=items.names,
        scenario_names=items.scenario_names,
        probabilities=items.probabilities,
    )
    if options.hidden is None:
        _warn_of_hidden(table, items)
    settled: dict[int, Sequence[Value]] = {weight: instance.weights.tolist()}
    if items.name_column is not None and instance.item_names is not None:
        settled[items.name_column] = instance.item_names
    columns: Mapping[str, Sequence[Value]] = TableColumns(
        table, items.rows, items.own_columns, items.decimal, settled, 0 if options.blanks == "zero" else None
    )
    if not items.scenarios_are_columns:
        columns = ScenarioColumns(columns, instance)
    return Reading(
        instance,
        table.notes,
        table.warnings,
        columns,
        number_formats(table, items.rows[0]) if len(items.rows) else {},
        items.decimal,
        None if items.name_column is None else table.title(items.name_column),
        table.title(weight),
        {**items.unread_returns, table.title(weight): _unread_weights(table, items, options)},
    )


def _unread_weights(table: Table, items: Items, options: ReadOptions) -> dict[int, Value]:
    weight = items.used_columns[0]
    places = np.flatnonzero(excluded_items(items.names, len(items.rows), options) & (items.weights == 0))
    if not len(places):
        return {}
    cells = TableColumns(table, items.rows[places], [weight], items.decimal, {}, None)[table.title(weight)]
    return {item: cell for item, cell in zip(places.tolist(), cells, strict=True) if cell != 0}


def _warn_of_hidden(table: Table, items: Items) -> None:
    hidden_rows, hidden_columns = table.body.hidden()
    rows, columns = items.used_rows[hidden_rows[items.used_rows]], np.array(items.used_columns)
    columns = columns[hidden_columns[columns]]
    labels = [""] * SHOWN if items.name_column is None else table.body.column_texts(items.name_column, rows[:SHOWN])
    for count, places in (
        (len(rows), [table.row_name(row, label) for row, label in zip(rows, labels, strict=False)]),
        (len(columns), [table.column_name(column) for column in columns[:SHOWN]]),
    ):
        if count:
            table.warnings.append(
                f"{brief(places, count=count)} {'is hidden but was' if count == 1 else 'are hidden but were'} read; "
                f"set {option('hidden')} to skip or to use"
            )

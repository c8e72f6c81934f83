"""A table with a row for each item and a column for each scenario."""

from collections import Counter

import numpy as np

from mskp._model.arrays import check_size
from mskp.engine.base.types import Ints, Numbers
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, brief, option, quoted
from mskp.formats.tables.amounts import excluded_items, find_decimal_mark, read_returns, read_weights
from mskp.formats.tables.cells import UNSAVED_FORMULA
from mskp.formats.tables.columns import Roles
from mskp.formats.tables.evidence import warn_of_suspects
from mskp.formats.tables.items import Items
from mskp.formats.tables.keys import warn_of_long_pattern
from mskp.formats.tables.probabilities import wide_probabilities
from mskp.formats.tables.rows import ItemRows
from mskp.formats.tables.table import Table
from mskp.formats.tables.totals import Totals


def read_wide(table: Table, roles: Roles, items: ItemRows, options: ReadOptions) -> Items:
    sound = items.rows[~items.excluded[items.rows]]
    sound = sound if len(sound) else items.rows
    roles.assign(sound)
    check_size(len(items.rows), len(roles.scenarios))
    decimal = find_decimal_mark(table, sound, [roles.weight, *roles.scenarios, *np.flatnonzero(roles.ruled)], options)
    if options.totals_row is not False:
        Totals(items, roles.weight, roles.scenarios, roles.name, decimal).drop(bool(options.totals_row))
    if not len(items.rows):
        raise InputError("there are no items below the header, only totals; --no-totals-row reads them as items")
    if len(sound := np.intersect1d(sound, items.rows, assume_unique=True)):
        roles.reconsider(sound, items.probability_row, decimal)
    probabilities = wide_probabilities(table, roles, items.probability_row, decimal)
    if roles.chosen is None and len(sound):
        warn_of_suspects(table, sound, roles.weight, roles.scenarios, decimal)

    rows, names = items.rows, item_names(table, items.rows, roles.name)
    excluded = excluded_items(names, len(rows), options)
    weights, no_cost = read_weights(table, rows, roles.weight, excluded, decimal, options)
    returns, no_return = read_returns(table, rows, roles.scenarios, excluded, decimal, options)
    skipped = no_cost | no_return
    if skipped.all():
        raise InputError(f"every item has a blank; set {option('blanks')} to zero, or give --ignore-columns")
    if skipped.any():
        items.skip(rows[skipped], "a blank")
        rows, weights, returns = items.rows, weights[~skipped], returns[~skipped]
        names = item_names(table, rows, roles.name)
    if names is not None and options.layout is None:
        _check_namesakes(table, names, weights, returns)
        if len(roles.scenarios) == 1 and len(set(names)) == len(names):
            warn_of_long_pattern(table, rows, roles)
    _describe(table, roles)
    scenario_names = [table.title(column) for column in roles.scenarios]
    used, every = [roles.weight, *roles.scenarios], range(table.body.width)
    return Items(returns.T, weights, names, scenario_names, probabilities, decimal, rows, rows, used, roles.name, every)


def item_names(table: Table, rows: Ints, column: int | None) -> list[str] | None:
    if column is None:
        return None
    names = table.body.column_texts(column, rows)
    if "" in names or UNSAVED_FORMULA in names:
        unnamed = ("", UNSAVED_FORMULA)
        return [table.body.row_name(row) if name in unnamed else name for row, name in zip(rows, names, strict=True)]
    return names


def _check_namesakes(table: Table, names: list[str], weights: Numbers, returns: Numbers) -> None:
    if len(set(names)) == len(names):
        return
    counts = Counter(zip(names, weights.tolist(), strict=True))
    if (
        returns.shape[1] == 1
        and min(counts.values()) > 1
        and len(set(zip(names, returns[:, 0], strict=True))) > len(counts)
    ):
        raise InputError(
            "the names repeat with the same cost, as in a long table, but no column tells the scenarios apart by "
            f"itself; add one, or set {option('layout')} to wide if each row is an item of its own; {table.preview()}"
        )
    repeated = [name for (name, _), count in counts.items() if count > 1]
    fact = "the same name and cost stand in several rows"
    if not repeated and min(Counter(names).values()) > 1:
        repeated, fact = list(dict.fromkeys(names)), "every name stands in several rows"
    if repeated:
        listed = brief([quoted(name) for name in repeated[:3]], count=len(repeated))
        table.warnings.append(
            f"{fact} ({listed}), and each row was read as an item of its own; say so with --layout wide, "
            f"or set {option('layout')} to long if the rows are scenarios"
        )


def _describe(table: Table, roles: Roles) -> None:
    if roles.name is not None:
        table.notes.append(f"names from {table.listed([roles.name])}")
    table.notes += [f"weights from {table.listed([roles.weight])}", f"scenarios {table.listed(roles.scenarios)}"]
    rest = np.ones(table.body.width, np.bool_)
    rest[[roles.weight, *roles.scenarios, *[at for at in (roles.name, roles.capacity_column) if at is not None]]] = (
        False
    )
    if len(ruled := np.flatnonzero(rest & roles.ruled)):
        table.notes.append(f"for the rules {table.listed(ruled)}")
    if ignored := [column for column in np.flatnonzero(rest & ~roles.ruled).tolist() if table.headers[column]]:
        table.notes.append(f"ignored {table.listed(ignored)}")

"""Reading a long table, which has a row for each item in each scenario."""

from typing import Any
from unicodedata import normalize

import numpy as np

from mskp._model.arrays import check_size
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.errors import InputError
from mskp.formats.options import EXCLUDE, ReadOptions, brief, option, quoted
from mskp.formats.tables.amounts import excluded_items, find_decimal_mark, floats, read_returns, read_weights
from mskp.formats.tables.columns import Roles
from mskp.formats.tables.evidence import SAMPLE_ROWS
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.items import Items
from mskp.formats.tables.keys import Groups, Keys, repeated_pairs, value_columns
from mskp.formats.tables.kinds import NUMBER
from mskp.formats.tables.long_evidence import totals_among, warn_of_suspect_scenarios
from mskp.formats.tables.probabilities import add_up_to_one, checked_probabilities, probabilities_in_names, shares_in
from mskp.formats.tables.rows import ItemRows
from mskp.formats.tables.table import Table
from mskp.formats.tables.vocabulary import PROBABILITY, folded

MAX_MISSING_PAIRS = 200_000_000


def read_long(table: Table, roles: Roles, items: ItemRows, keys: Keys, options: ReadOptions) -> Items:
    rows, grid = items.rows, table.body.part(items.rows)
    keys = _with_spellings_merged(table, grid, keys)
    value = _value_column(table, grid, roles, keys, options)
    names = grid.column_texts(keys.item, keys.items.first_rows)
    scenario_names = grid.column_texts(keys.scenario, keys.scenarios.first_rows)
    check_size(len(names), len(scenario_names))
    excluded = excluded_items(names, len(names), options)
    is_excluded = excluded[keys.items.of_row]
    decimal = find_decimal_mark(table, rows[~is_excluded], [roles.weight, value], options)
    cost_rows = rows[keys.items.first_filled(grid.kinds[:, roles.weight] != 0)]
    weights, no_cost = read_weights(table, cost_rows, roles.weight, excluded, decimal, options)
    _check_pairs(table, rows, keys, roles.weight, is_excluded, names, scenario_names)
    returns, blank = read_returns(table, rows, [value], is_excluded, decimal, options)
    counts = np.bincount(keys.items.of_row[~blank], minlength=len(names))
    incomplete = (counts < len(scenario_names)) & ~excluded
    if incomplete.any() and not options.blanks:
        item = int(incomplete.argmax())
        scenario = np.setdiff1d(np.arange(len(scenario_names)), keys.scenarios.of_row[keys.items.of_row == item])[0]
        raise InputError(
            f"{quoted(names[item])} has no row for {quoted(scenario_names[scenario])}; add it, or set "
            f"{option('blanks')} to zero, or to skip to leave such items out; if each row is an item of its own, "
            "give --layout wide"
        )
    if len(names) * len(scenario_names) > len(rows) + MAX_MISSING_PAIRS:
        raise InputError(f"{len(rows):,} rows are too few for {len(names):,} items x {len(scenario_names):,} scenarios")
    profits: Any = np.zeros((len(scenario_names), len(names)), returns.dtype)
    profits[keys.scenarios.of_row, keys.items.of_row] = returns[:, 0]

    kept = ~(no_cost | incomplete) if options.blanks == "skip" else np.ones(len(names), np.bool_)
    if not kept.any():
        raise InputError(f"every item has a blank; set {option('blanks')} to zero")
    if not kept.all():
        table.notes.append(f"skipped {brief([quoted(names[item]) for item in np.flatnonzero(~kept)])} (a blank)")
    if options.totals_row is not False and kept.sum() > 1:
        kept &= ~totals_among(table, names, weights, profits)
    if not kept.all():
        names, profits = [names[item] for item in np.flatnonzero(kept)], profits[:, kept]
    if not excluded[kept].all():
        sound = np.flatnonzero(~excluded[kept])[:SAMPLE_ROWS]
        warn_of_suspect_scenarios(table, roles.weight, scenario_names, weights[kept][sound], profits[:, sound])
    _describe(table, grid, roles, keys, value, options)
    rest = [at for at in range(grid.width) if at not in (keys.item, keys.scenario, roles.weight, value)]
    probabilities = _probabilities(
        table, grid, keys, [at for at in rest if not roles.ignored[at]], scenario_names, decimal
    )
    own = sorted([keys.item, roles.weight, *(at for at in rest if not keys.items.differing(grid, at).any())])
    return Items(
        profits,
        weights[kept],
        names,
        scenario_names,
        probabilities,
        decimal,
        rows[keys.items.first_rows[kept]],
        rows,
        [roles.weight, value],
        keys.item,
        own,
        scenarios_are_columns=False,
        unread_returns=_unread_returns(grid.part(columns=[value]), keys, excluded, kept, scenario_names, decimal),
    )


def _unread_returns(
    returns: Grid, keys: Keys, excluded: Mask, kept: Mask, scenario_names: list[str], decimal: str
) -> dict[str, dict[int, str | None]]:
    unread: dict[str, dict[int, str | None]] = {}
    for item in np.flatnonzero(excluded & kept).tolist():
        place, rows = int(np.count_nonzero(kept[:item])), np.flatnonzero(keys.items.of_row == item)
        has_number = ~np.isnan(floats(returns.part(rows), decimal)[:, 0])
        texts = {int(keys.scenarios.of_row[row]): returns.text(row, 0) for row in rows[~has_number]}
        for scenario in np.setdiff1d(np.arange(len(scenario_names)), keys.scenarios.of_row[rows[has_number]]).tolist():
            unread.setdefault(scenario_names[scenario], {})[place] = texts.get(scenario) or None
    return unread


def _with_spellings_merged(table: Table, grid: Grid, keys: Keys) -> Keys:
    """Where pairs are missing, "Low" and "low" may be one label. They are not if an item then has two rows for it."""
    for side, column in (("items", keys.item), ("scenarios", keys.scenario)):
        groups: Groups = getattr(keys, side)
        if grid.height >= keys.items.size * keys.scenarios.size:
            break
        labels = grid.column_texts(column, groups.first_rows)
        places: dict[str, int] = {}
        merged = np.array([places.setdefault(folded(normalize("NFKC", label)), len(places)) for label in labels])
        firsts = np.unique(merged, return_index=True)[1]
        regrouped = Groups(merged[groups.of_row], groups.first_rows[firsts])
        candidate = keys._replace(items=regrouped) if side == "items" else keys._replace(scenarios=regrouped)
        if len(places) < len(labels) and not len(repeated_pairs(candidate)):
            other = np.setdiff1d(np.arange(len(labels)), firsts)[0]
            table.warnings.append(f"{quoted(labels[other])} was read as {quoted(labels[firsts[merged[other]]])}")
            keys = candidate
    return keys


def _value_column(table: Table, grid: Grid, roles: Roles, keys: Keys, options: ReadOptions) -> int:
    columns = value_columns(table, grid, roles, keys)
    if len(columns) == 1:
        return columns[0]
    cause = f"{table.listed(columns)} could each hold the returns" if columns else "no column holds the returns"
    raise InputError(
        f"the table is long, with the items in {table.listed([keys.item])} and the scenarios in "
        f"{table.listed([keys.scenario])}, and {cause}; name one with {option('scenario_columns')}"
        + "; if each row is an item of its own, give --layout wide"
        * (options.layout is None)
    )


def _check_pairs(
    table: Table, rows: Ints, keys: Keys, weight: int, is_excluded: Mask, names: list[str], scenario_names: list[str]
) -> None:
    otherwise = (
        f"correct it, leave the item out with {EXCLUDE}, or give --layout wide if each row is an item of its own"
    )
    repeated = repeated_pairs(keys)
    for row in repeated[~is_excluded[repeated]][:1]:
        pair = f"{quoted(names[keys.items.of_row[row]])} in {quoted(scenario_names[keys.scenarios.of_row[row]])}"
        raise InputError(f"{table.body.row_name(rows[row])} is a second row for {pair}; {otherwise}")
    for row in np.flatnonzero(keys.items.differing(table.body.part(rows), weight) & ~is_excluded)[:1]:
        fault = f"differs from the cost of {quoted(names[keys.items.of_row[row]])} above; {otherwise}"
        raise table.error(rows[row], weight, fault)


def _probabilities(
    table: Table, grid: Grid, keys: Keys, columns: list[int], names: list[str], decimal: str
) -> Numbers | None:
    """From a column that depends on the scenario alone, if its header says so or it adds up to 1; else from names."""
    for column in columns:
        labelled = table.meanings[column] & PROBABILITY
        if not grid.has(NUMBER, columns=column).any():
            continue
        if keys.scenarios.differing(grid, column).any():
            if labelled:
                table.warnings.append(
                    f"{table.listed([column])} differs within a scenario, so it was not read as probabilities"
                )
            continue
        shares = shares_in(
            grid.part(keys.scenarios.first_filled(grid.kinds[:, column] != 0), [column]).transposed(), decimal
        )
        if labelled or ((shares > 0).all() and len(shares) > 1 and add_up_to_one(shares)):
            if not labelled:
                table.warnings.append(f"{table.listed([column])} adds up to 100% and was read as probabilities")
            return checked_probabilities(table, shares, names, table.column_name(column), "delete its rows")
    return probabilities_in_names(table, names)


def _describe(table: Table, grid: Grid, roles: Roles, keys: Keys, value: int, options: ReadOptions) -> None:
    item, scenario, returns, weight = (table.listed([at]) for at in (keys.item, keys.scenario, value, roles.weight))
    table.notes += [
        "a long table",
        f"names from {item}",
        f"weights from {weight}",
        f"scenarios from {scenario}",
        f"returns from {returns}",
    ]
    if options.layout is None:
        table.warnings.append(
            f"the names in {item} repeat with the same cost, so this was read as a long table with the scenarios in "
            f"{scenario}; say so with --layout long, or else set {option('layout')} to wide"
        )
    elif roles.name is None and not keys.scenarios.differing(grid, roles.weight).any():
        table.warnings.append(
            f"the items were taken from {item} and the scenarios from {scenario}; if not, give {option('name_column')}"
        )

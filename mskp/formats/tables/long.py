"""A long table, with a row for each item in each scenario."""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from mskp._model.arrays import check_size
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, brief, option, quoted
from mskp.formats.tables.amounts import excluded_items, find_decimal_mark, read_returns, read_weights
from mskp.formats.tables.columns import Roles
from mskp.formats.tables.evidence import SAMPLE_ROWS
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.items import Items
from mskp.formats.tables.kinds import NUMBER, TEXT
from mskp.formats.tables.probabilities import add_up_to_one, checked_probabilities, shares_in
from mskp.formats.tables.rows import TOTAL_LABEL, ItemRows
from mskp.formats.tables.table import Table
from mskp.formats.tables.vocabulary import BOOKKEEPING, ID, NAME, PROBABILITY, SCENARIO, folded

MOST_COLUMNS = 30  # a wider table is not guessed to be long
REPEATS = 1.5  # rows for each item and each scenario, on average
NEARLY_ALL = 0.8  # a few rows that break the pattern are mistakes in a long table, not signs of a wide one
FILL_OF_NUMBERED = 0.9  # of all pairs; numbers repeat by chance more often than names do
MAX_MISSING_PAIRS = 200_000_000


class Groups(NamedTuple):
    """The rows with the same cell in one column. Groups are numbered in the order of their first rows."""

    of_row: Ints
    first_rows: Ints

    @property
    def size(self) -> int:
        return len(self.first_rows)

    def differing(self, grid: Grid, column: int) -> Mask:
        """The rows whose cell in another column is neither blank nor that of their group."""
        values, filled = grid.values[:, column], grid.kinds[:, column] != 0
        return np.asarray(filled & (values != values[self.first_filled(filled)][self.of_row]))

    def first_filled(self, filled: Mask) -> Ints:
        """For each group, its first row among these, or else its first row."""
        if filled.all():
            return self.first_rows
        first = np.full(self.size, len(filled))
        np.minimum.at(first, self.of_row[filled], np.flatnonzero(filled))
        return np.where(first < len(filled), first, self.first_rows)


class Keys(NamedTuple):
    item: int
    scenario: int
    items: Groups
    scenarios: Groups


def _groups(grid: Grid, column: int) -> Groups:
    """A blank cell repeats the one above it, as in a pivot table."""
    kinds, values = grid.kinds[:, column], np.ascontiguousarray(grid.values[:, column])
    is_text, places = kinds & TEXT != 0, np.arange(len(kinds))
    if is_text.all() or (
        not is_text.any() and 0 <= values.min() <= values.max() < 4 * len(kinds) and not (values % 1).any()
    ):
        codes = values.astype(np.int64)
    else:
        codes = 2 * np.unique(values, return_inverse=True)[1] + is_text
    if not kinds.all():
        codes = codes[np.maximum.accumulate(np.where(kinds != 0, places, 0))]
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, places)
    first_rows = np.sort(first[first < len(codes)])
    first[codes[first_rows]] = np.arange(len(first_rows))
    return Groups(first[codes], first_rows)


def find_keys(table: Table, roles: Roles, items: ItemRows, options: ReadOptions) -> Keys | None:
    """The columns of items and of scenarios, if the table is long: names repeat with the same cost."""
    stated = options.layout == "long"
    if not stated and (options.layout or table.body.width > MOST_COLUMNS or len(roles.chosen or ()) > 2):
        return None
    rows = _without_totals(items) if options.totals_row is not False else items.rows
    rows = rows[: -1 if options.totals_row else None]
    grid = table.body.part(rows)
    groups = _label_columns(table, grid, roles, stated) if len(rows) else {}
    best = _best_keys(table, grid, roles, groups, stated)
    if best is not None:
        items.skip(np.setdiff1d(items.rows, rows, assume_unique=True), "totals")
    elif stated:
        raise InputError(
            "a long table needs a column of items, each with one cost, and a column of scenarios; name the first with "
            f"{option('name_column')}; {table.preview()}"
        )
    return best


def _without_totals(items: ItemRows) -> Ints:
    """Such a row has a label where an item or a scenario should be, and lacks the other."""
    body, rows = items.body, items.rows
    n_filled = np.count_nonzero(body.kinds, axis=1)[rows]
    short = rows[n_filled < np.median(n_filled[:SAMPLE_ROWS])]
    if 2 * len(short) > len(rows):
        return rows
    totals = [row for row in short.tolist() if _says_total(items.label(row))]
    return np.setdiff1d(rows, totals, assume_unique=True) if totals else rows


def _says_total(label: str) -> bool:
    return TOTAL_LABEL.fullmatch(label) is not None or folded(label).endswith(" total")


def _label_columns(table: Table, grid: Grid, roles: Roles, stated: bool) -> dict[int, Groups]:
    """The columns of text or whole numbers, in groups. None are returned if one of them gives each row its own name."""
    groups, head = {}, grid.part(slice(SAMPLE_ROWS))
    is_text = head.is_prose().any(axis=0)
    candidates = (is_text | (head.values % 1 == 0).all(axis=0)) & head.kinds[0].astype(bool) & ~roles.ignored
    candidates[roles.weight] = False
    has_named_column = (table.meanings[candidates] & NAME).any()
    for column in np.flatnonzero(candidates)[:MOST_COLUMNS].tolist():
        found = _groups(grid, column)
        if stated or REPEATS * found.size <= grid.height:
            groups[column] = found
        elif (
            column == roles.name
            or table.meanings[column] & NAME
            or (
                is_text[column]
                and not has_named_column
                and column < roles.weight
                and not table.meanings[column] & BOOKKEEPING
            )
        ):
            return {}
    return groups


def _best_keys(table: Table, grid: Grid, roles: Roles, groups: dict[int, Groups], stated: bool) -> Keys | None:
    is_text = grid.is_prose(slice(SAMPLE_ROWS)).any(axis=0)
    costs_vary = np.ptp(grid.values[:, roles.weight]) > 0 if grid.height else False
    one_cost = {column: 1 - found.differing(grid, roles.weight).mean() for column, found in groups.items()}
    values = {column for column in roles.chosen or () if not is_text[column]}
    best: tuple[tuple[float, ...], Keys] | None = None
    for item, scenario in permutations(groups, 2):
        meaning, n_pairs = int(table.meanings[item]), groups[item].size * groups[scenario].size
        if roles.name not in (None, item) or item in values or (scenario in values and len(values) == 1):
            continue
        fill = grid.height / n_pairs
        if not stated:
            is_label = is_text[item] or costs_vary or meaning & (NAME | ID)
            if one_cost[item] < NEARLY_ALL or not is_label or groups[item].size < 2 - is_text[item]:
                continue
            if not (is_text[item] and is_text[scenario] and costs_vary) and fill < FILL_OF_NUMBERED:
                continue
        if NEARLY_ALL * fill > 1 or (best is not None and fill < 0.5 * best[0][1] and one_cost[item] <= best[0][0]):
            continue
        keys = Keys(item, scenario, groups[item], groups[scenario])
        distinct = 1 - len(_repeated_pairs(keys)) / grid.height
        labels = int(is_text[item]) + int(is_text[scenario])
        named = bool(meaning & (NAME | ID)) + bool(table.meanings[scenario] & SCENARIO) - bool(meaning & SCENARIO)
        rank = (
            round(one_cost[item], 1),
            round(distinct**2 * min(fill, 1) ** 0.25, 1),
            labels,
            named,
            fill * distinct,
            -item,
            -scenario,
        )
        if distinct >= NEARLY_ALL and (best is None or rank > best[0]):
            best = rank, keys
    if best is None:
        return None
    keys = best[1]
    n_values = len(_value_columns(table, grid, roles, keys))
    # Numbers that happen to repeat, beside several other columns of numbers, are scenarios of a wide table.
    return keys if stated or n_values == 1 or (n_values and is_text[keys.item] and is_text[keys.scenario]) else None


def _repeated_pairs(keys: Keys) -> Ints:
    """The rows whose item and scenario an earlier row has too."""
    pairs = keys.items.of_row * keys.scenarios.size + keys.scenarios.of_row
    if keys.items.size * keys.scenarios.size <= 8 * len(pairs) and np.bincount(pairs).max() == 1:
        return pairs[:0]
    order = np.argsort(pairs, kind="stable")
    return np.sort(order[1:][np.diff(pairs[order]) == 0])


def _value_columns(table: Table, grid: Grid, roles: Roles, keys: Keys) -> list[int]:
    """The columns of numbers that depend on both the item and the scenario, or failing that on the item."""
    head = grid.part(slice(SAMPLE_ROWS))
    numeric = (head.has(NUMBER).sum(axis=0) >= head.is_prose().sum(axis=0)) & ~roles.ignored & grid.kinds.any(axis=0)
    numeric[[roles.weight, keys.item, keys.scenario]] = False
    if roles.chosen is not None:
        return [column for column in roles.chosen if numeric[column]]
    numeric &= table.meanings & (BOOKKEEPING | PROBABILITY) == 0
    columns = [column for column in np.flatnonzero(numeric).tolist() if column != roles.capacity_column]
    if len(columns) < 2:
        return columns
    columns = [at for at in columns if table.headers[at] or at > 0]
    columns = [at for at in columns if not roles.ruled[at]] or columns
    columns = [at for at in columns if keys.scenarios.differing(grid, at).any()] or columns
    return [at for at in columns if keys.items.differing(grid, at).any()] or columns


def read_long(table: Table, roles: Roles, items: ItemRows, keys: Keys, options: ReadOptions) -> Items:
    rows, grid = items.rows, table.body.part(items.rows)
    value = _value_column(table, grid, roles, keys, options)
    names = grid.column_texts(keys.item, keys.items.first_rows)
    scenario_names = grid.column_texts(keys.scenario, keys.scenarios.first_rows)
    check_size(len(names), len(scenario_names))
    excluded = excluded_items(names, len(names), options)
    is_excluded = excluded[keys.items.of_row]
    decimal = find_decimal_mark(table, rows[~is_excluded], [roles.weight, value], options)
    _check_pairs(table, rows, keys, roles.weight, is_excluded, names, scenario_names)

    cost_rows = rows[keys.items.first_filled(grid.kinds[:, roles.weight] != 0)]
    weights, no_cost = read_weights(table, cost_rows, roles.weight, excluded, decimal, options)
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
        names, profits = [names[item] for item in np.flatnonzero(kept)], profits[:, kept]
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
    )


def _value_column(table: Table, grid: Grid, roles: Roles, keys: Keys, options: ReadOptions) -> int:
    columns = _value_columns(table, grid, roles, keys)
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
    otherwise = "correct it, leave the item out with --exclude, or give --layout wide if each row is an item of its own"
    repeated = _repeated_pairs(keys)
    for row in repeated[~is_excluded[repeated]][:1]:
        pair = f"{quoted(names[keys.items.of_row[row]])} in {quoted(scenario_names[keys.scenarios.of_row[row]])}"
        raise InputError(f"{table.body.row_name(rows[row])} is a second row for {pair}; {otherwise}")
    for row in np.flatnonzero(keys.items.differing(table.body.part(rows), weight) & ~is_excluded)[:1]:
        fault = f"differs from the cost of {quoted(names[keys.items.of_row[row]])} above; {otherwise}"
        raise table.error(rows[row], weight, fault)


def _probabilities(
    table: Table, grid: Grid, keys: Keys, columns: list[int], names: list[str], decimal: str
) -> Numbers | None:
    """From a column that depends on the scenario alone, if its header says so or it adds up to 1."""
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
    return None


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

"""Recognising a long table: the columns of its items and its scenarios, and that of its returns."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from mskp.engine.base.types import Ints, Mask
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, option
from mskp.formats.tables.columns import Roles
from mskp.formats.tables.evidence import SAMPLE_ROWS
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.kinds import NUMBER, TEXT
from mskp.formats.tables.rows import TOTAL_LABEL, ItemRows
from mskp.formats.tables.table import Table
from mskp.formats.tables.vocabulary import BOOKKEEPING, ID, NAME, PROBABILITY, SCENARIO, folded

MOST_COLUMNS = 30  # a wider table is not guessed to be long
REPEATS = 1.5  # rows for each item and each scenario, on average
NEARLY_ALL = 0.8  # a few rows that break the pattern are mistakes in a long table, not signs of a wide one
FILL_OF_NUMBERED = 0.9  # of all pairs; numbers repeat by chance more often than names do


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
    candidates = (
        (is_text | (np.rint(head.values) == head.values).all(axis=0)) & head.kinds[0].astype(bool) & ~roles.ignored
    )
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
    costs_vary = bool((grid.values[:, roles.weight] != grid.values[:1, roles.weight]).any())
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
        distinct = 1 - len(repeated_pairs(keys)) / grid.height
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
    n_values = len(value_columns(table, grid, roles, keys))
    # Numbers that happen to repeat, beside several other columns of numbers, are scenarios of a wide table.
    return keys if stated or n_values == 1 or (n_values and is_text[keys.item] and is_text[keys.scenario]) else None


def warn_of_long_pattern(table: Table, rows: Ints, roles: Roles) -> None:
    """Each row may have a name of its own, while two other columns still pair each item with each scenario."""
    grid = table.body.part(rows)
    labels = np.flatnonzero(grid.is_prose(slice(SAMPLE_ROWS)).any(axis=0) & ~roles.ignored)[:MOST_COLUMNS].tolist()
    groups = {column: _groups(grid, column) for column in labels if column != roles.name}
    for item, scenario in permutations(groups, 2):
        keys = Keys(item, scenario, groups[item], groups[scenario])
        if (
            1 < keys.items.size < grid.height == keys.items.size * keys.scenarios.size
            and not keys.items.differing(grid, roles.weight).any()
            and keys.scenarios.differing(grid, roles.weight).any()
            and not len(repeated_pairs(keys))
        ):
            table.warnings.append(
                f"each value of {table.listed([item])} has one cost and a row for each {table.listed([scenario])}, but "
                f"each row was read as an item; say so with --layout wide, or set {option('layout')} to long and "
                f"{option('name_column')} to {table.listed([item])}"
            )
            return


def repeated_pairs(keys: Keys) -> Ints:
    """The rows whose item and scenario an earlier row has too."""
    pairs = keys.items.of_row * keys.scenarios.size + keys.scenarios.of_row
    if keys.items.size * keys.scenarios.size <= 8 * len(pairs) and np.bincount(pairs).max() == 1:
        return pairs[:0]
    order = np.argsort(pairs, kind="stable")
    return np.sort(order[1:][np.diff(pairs[order]) == 0])


def value_columns(table: Table, grid: Grid, roles: Roles, keys: Keys) -> list[int]:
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

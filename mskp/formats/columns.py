"""Finding a table's header, and what each column is."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from mskp.errors import InputError
from mskp.formats.cells import as_text, is_blank, looks_numeric, stands_for_a_number
from mskp.formats.grid import Grid
from mskp.formats.options import ReadOptions, brief, option, quoted

HEADER_SEARCH_ROWS = 100

WEIGHT_WORDS = {
    *("weight", "weights", "cost", "costs", "size", "capex", "investment", "outlay", "spend", "expense"),
    *("price", "budget", "kosten", "gewicht", "coût", "cout", "poids", "coste", "costo", "custo", "peso"),
}
NAME_WORDS = {"name", "project", "item", "title", "label", "initiative", "projekt", "projet", "nom", "nombre"}
ID_WORDS = {
    "id",
    "#",
    "no",
    "nr",
    "num",
    "number",
    "code",
    "index",
    "idx",
    "key",
    "ref",
    "sku",
    "centre",
    "center",
}
REMARK_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "owner", "status"}
BOOKKEEPING_HEADERS = {"year", "date", "rank", "priority", "row", "total", "sum"}
_SCENARIO_HEADER = re.compile(r"scenario|profit|return|value|npv|case|\d$", re.IGNORECASE)


class Columns(NamedTuple):
    weight: int
    name: int | None
    scenarios: list[int]
    ignored: list[int]


def words(text: str) -> list[str]:
    """Without letter case or a unit in brackets: "ProjectID (new)" gives project, id."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text[:200])
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text).casefold())


def named_columns(headers: Sequence[str], name: object) -> list[int]:
    wanted = " ".join(as_text(name).split())
    exact = [column for column, header in enumerate(headers) if header == wanted]
    return exact or [
        column for column, header in enumerate(headers) if " ".join(header.split()).casefold() == wanted.casefold()
    ]


def _weight_candidates(headers: Sequence[str], options: ReadOptions) -> list[int]:
    if options.weight_column is not None:
        return named_columns(headers, options.weight_column)
    split = list(enumerate(map(words, headers)))
    exact = [column for column, found in split if len(found) == 1 and found[0] in WEIGHT_WORDS | {"w"}]
    return exact or [
        column for column, found in split if WEIGHT_WORDS.intersection(found) and found[-1] not in ID_WORDS
    ]


def find_header(grid: Grid, options: ReadOptions) -> tuple[int, bool]:
    """The likeliest header row, and whether it surely is one: it names a weight with a number below."""
    rows = list(islice((row for row in range(len(grid)) if not grid.is_blank(row)), HEADER_SEARCH_ROWS))
    if not rows:
        raise InputError("there is no data")
    texts_in = {}
    for place, row in enumerate(rows):
        cells = grid.row(row)
        texts_in[row] = sum(not is_blank(cell) and not looks_numeric(cell) for cell in cells)
        headers = [as_text(cell) for cell in cells]
        candidates = _weight_candidates(headers, options) if sum(map(bool, headers)) > 1 else []
        below = rows[place + 1 : place + 2]
        if any(looks_numeric(grid.cell(other, column)) for other in below for column in candidates):
            return row, True
        texts_in[row] += bool(candidates) * sum(map(bool, headers))
    return max(texts_in, key=texts_in.__getitem__), False


def find_weight_column(grid: Grid, options: ReadOptions) -> int:
    if options.weight_column is not None:
        return _column_called(grid, options.weight_column)
    candidates = _weight_candidates(grid.headers, options)
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        cause = f"{brief([grid.column_name(column) for column in candidates])} could each be the weight"
    else:
        cause = f"no column is called weight, cost, size or the like among {_listed(grid)}"
    raise InputError(f"{cause}; name it with {option('weight_column')}")


def _listed(grid: Grid) -> str:
    return brief([quoted(header) for header in grid.headers if header])


def _column_called(grid: Grid, name: object) -> int:
    matches = named_columns(grid.headers, name)
    if not matches:
        raise InputError(f"no column is called {quoted(name)}; there are {_listed(grid)}")
    if len(matches) > 1:
        raise InputError(f"columns {matches[0] + 1} and {matches[1] + 1} are both called {quoted(name)}; rename one")
    return matches[0]


def classify_columns(grid: Grid, rows: Sequence[int], weight: int, options: ReadOptions) -> Columns:
    name = None if options.name_column is None else _column_called(grid, options.name_column)
    others = [column for column in range(len(grid.headers)) if column not in (weight, name)]
    if options.scenario_columns is None:
        scenarios = [column for column in others if _is_scenario(grid, rows, column)]
    else:
        scenarios = _chosen_scenarios(grid, options.scenario_columns)
    if not scenarios:
        raise InputError(f"no column of returns among {_listed(grid)}; name them with {option('scenario_columns')}")
    ignored = sorted(set(others) - set(scenarios))
    if name is None:
        name = _likeliest_name(grid, rows, ignored)
    return Columns(weight, name, scenarios, [column for column in ignored if column != name and grid.headers[column]])


def _chosen_scenarios(grid: Grid, names: Sequence[str]) -> list[int]:
    scenarios = []
    for name in [names] if isinstance(names, str) else names:
        listed = isinstance(name, str) and not named_columns(grid.headers, name)
        scenarios += [_column_called(grid, part) for part in (name.split(",") if listed else [name])]
    return list(dict.fromkeys(scenarios))


def _is_label(found: list[str]) -> bool:
    if not found or "scenario" in found:
        return False
    return found[-1] in ID_WORDS | REMARK_WORDS | {"name"} or (len(found) == 1 and found[0] in NAME_WORDS)


def _is_scenario(grid: Grid, rows: Sequence[int], column: int) -> bool:
    header = grid.headers[column]
    if _is_label(words(header)) or header.casefold() in BOOKKEEPING_HEADERS:
        return False
    if not any(stands_for_a_number(grid.cell(row, column)) for row in rows):
        # An empty column under a header is a scenario that someone forgot to fill in.
        return bool(header) and all(is_blank(grid.cell(row, column)) for row in rows)
    settle = f"name the scenarios with {option('scenario_columns')}"
    if not header or re.fullmatch(r"Unnamed: \d+", header):
        if column == 0 or _counts_up(grid, rows, column):
            return False
        row = next(row for row in rows if stands_for_a_number(grid.cell(row, column)))
        raise grid.error(row, column, f"has no header above it; add one, or {settle}")
    if column == 0 and not _SCENARIO_HEADER.search(header) and _counts_up(grid, rows, column):
        raise InputError(f"{grid.column_name(column)} counts up like an id; give it as --name-column, or {settle}")
    return True


def _counts_up(grid: Grid, rows: Sequence[int], column: int) -> bool:
    texts = [as_text(grid.cell(row, column)) for row in rows[:50]]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 19]
    return len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _likeliest_name(grid: Grid, rows: Sequence[int], columns: list[int]) -> int | None:
    def rank(column: int) -> tuple[bool, bool, bool]:
        found = words(grid.headers[column])
        last = found[-1] if found else ""
        return (
            last in NAME_WORDS and not looks_numeric(grid.cell(rows[0], column)),
            last in NAME_WORDS,
            last in ID_WORDS,
        )

    def usable(column: int) -> bool:
        found = words(grid.headers[column])
        if any(rank(column)):
            return True
        filled = [cell for row in rows[:50] if not is_blank(cell := grid.cell(row, column))]
        return bool(filled) and not all(map(looks_numeric, filled)) and found[-1:] not in (["notes"], ["comment"])

    if not rows:
        return None
    candidates = [column for column in columns if usable(column)]
    # A leading column of text beats an id, which beats text further right.
    return max(
        candidates,
        key=lambda column: (*rank(column)[:2], -column if not rank(column)[2] else -1.5),
        default=None,
    )

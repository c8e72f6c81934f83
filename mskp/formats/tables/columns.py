"""Finding a table's header, and what each column is."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from mskp.errors import InputError
from mskp.formats.options import ReadOptions, brief, option, quoted
from mskp.formats.tables.cells import Cell, as_text, is_blank, is_missing_number, looks_numeric
from mskp.formats.tables.grid import Grid

HEADER_SEARCH_ROWS = 100

WEIGHT_WORDS = {
    *("weight", "weights", "cost", "costs", "size", "capex", "investment", "outlay", "spend", "expense"),
    *("kosten", "gewicht", "coût", "cout", "poids", "coste", "costo", "custo", "peso"),
}
WEIGHT_HEADERS = WEIGHT_WORDS | {"w", "price", "budget"}  # only alone: "Low price" and "Budget cut" are scenarios
NAME_WORDS = {"name", "project", "item", "title", "label", "initiative", "projekt", "projet", "nom", "nombre"}
ID_WORDS = {
    *("id", "pid", "#", "no", "nº", "nr", "num", "number", "code", "index", "idx", "key", "ref", "sku", "wbs"),
    *("centre", "center"),
}
REMARK_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "owner", "status"}
BOOKKEEPING_HEADERS = {"year", "fy", "date", "duration", "rank", "priority", "row", "line", "total", "sum"}
SCENARIO_WORDS = {
    *("scenario", "case", "profit", "return", "value", "npv", "low", "mid", "high", "base", "best", "worst"),
    *("shock", "cut", "overrun"),
}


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
    exact = [column for column, found in split if len(found) == 1 and found[0] in WEIGHT_HEADERS]
    return exact or [
        column
        for column, found in split
        if WEIGHT_WORDS.intersection(found) and not SCENARIO_WORDS.intersection(found) and not _is_id(found)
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
    ruled = {column for name in options.rule_columns for column in named_columns(grid.headers, name)}
    if options.scenario_columns is None:
        scenarios = [column for column in others if column not in ruled and _is_scenario(grid, rows, column, weight)]
    else:
        scenarios = _chosen_scenarios(grid, options.scenario_columns)
    if not scenarios:
        raise InputError(f"no column of returns among {_listed(grid)}; name them with {option('scenario_columns')}")
    ignored = sorted(set(others) - set(scenarios))
    if name is None:
        name = _likeliest_name(grid, rows, ignored)
    return Columns(weight, name, scenarios, [column for column in ignored if column != name])


def _chosen_scenarios(grid: Grid, names: Sequence[str]) -> list[int]:
    scenarios = []
    for name in [names] if isinstance(names, str) else names:
        listed = isinstance(name, str) and not named_columns(grid.headers, name)
        scenarios += [_column_called(grid, part) for part in (name.split(",") if listed else [name])]
    return list(dict.fromkeys(scenarios))


def _is_id(found: list[str]) -> bool:
    if not found or SCENARIO_WORDS.intersection(found):
        return False
    return "id" in found or found[-1] in ID_WORDS or found[-1].endswith("nummer")


def _is_bookkeeping(found: list[str], first_cell: Cell) -> bool:
    if not found or SCENARIO_WORDS.intersection(found):
        return False
    if len(found) == 1 and found[0] in NAME_WORDS | BOOKKEEPING_HEADERS:
        return True
    is_year = found[-1] == "year" and re.fullmatch(r"(19|20)\d\d", as_text(first_cell)) is not None
    return is_year or _is_id(found) or found[-1] in REMARK_WORDS | {"name"}


def _is_scenario(grid: Grid, rows: Sequence[int], column: int, weight: int) -> bool:
    header, found = grid.headers[column], words(grid.headers[column])
    if _is_bookkeeping(found, grid.cell(rows[0], column)):
        return False
    settle = f"name the scenarios with {option('scenario_columns')}"
    row = next((row for row in rows if looks_numeric(grid.cell(row, column))), None)
    if row is None:
        if header and all(is_missing_number(grid.cell(row, column)) for row in rows):
            raise grid.error(rows[0], column, f"and all below it are empty or no numbers; fill them in, or {settle}")
        return False
    numbers = _running_numbers(grid, rows, column)
    if not header or re.fullmatch(r"Unnamed: \d+", header):
        if column == 0 or numbers:
            return False
        raise grid.error(row, column, f"has no header above it; add one, or {settle}")
    # Returns of 1, 2, 3 do occur in small examples, but hardly to the left of the weight, or from 1000 up.
    if (
        numbers
        and (column < weight or numbers[0] >= 1000)
        and not (SCENARIO_WORDS.intersection(found) or re.fullmatch(r"[a-z]? ?\d+", header.casefold()))
    ):
        raise InputError(f"{grid.column_name(column)} counts up like an id; give it as --name-column, or {settle}")
    return True


def _running_numbers(grid: Grid, rows: Sequence[int], column: int) -> list[int]:
    """The first few cells if they count up by one, or else nothing."""
    numbers: list[int] = []
    for row in rows[:20]:
        text = as_text(grid.cell(row, column))
        if text.isdecimal() and len(text) < 19:
            if numbers and int(text) != numbers[-1] + 1:
                return []
            numbers.append(int(text))
        elif looks_numeric(text):
            return []
    return numbers if len(numbers) > 2 else []


def _likeliest_name(grid: Grid, rows: Sequence[int], columns: list[int]) -> int | None:
    """A header such as "Project" decides, text before numbers; then the most varied text; then an id."""
    ranks = {}
    for column in columns:
        found = words(grid.headers[column])
        cells = {as_text(grid.cell(row, column)) for row in rows[:50]} - {""}
        named = bool(found) and found[-1] in NAME_WORDS
        text = not all(map(looks_numeric, cells))
        if cells and (named or text or _is_id(found)):
            ranks[column] = named, named and text, not REMARK_WORDS.intersection(found), len(cells), text
    return max(ranks, key=ranks.__getitem__, default=None)

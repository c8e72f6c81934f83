"""The tables that mskp writes itself. They are read by their format and version, with no guessing.

Version 1 has a title, the capacity, a header and a row for each item. Version 2 may have a row of probabilities under
the header, and spells a name that a cell would not keep as a JSON string. It is written only where it is needed.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mskp._display.text import defused
from mskp._model.arrays import check_size
from mskp.engine.base.types import Numbers
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, quoted
from mskp.formats.tables.amounts import exact_numbers, excluded_items, find_decimal_mark, read_returns, read_weights
from mskp.formats.tables.cells import UNSAVED_FORMULA, Cell, as_text
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.items import Items
from mskp.formats.tables.kinds import NUMBER
from mskp.formats.tables.rows import TOTAL_LABEL
from mskp.formats.tables.table import Table
from mskp.formats.tables.wide import item_names
from mskp.instance import Instance, model_of

TITLE, NEWEST = "mskp table, version {}", 2
_TITLE = re.compile(r"mskp table,? version (.*)")
_EXCEL_ESCAPE = re.compile("_x[0-9A-Fa-f]{4}_")


def is_own_title(cell: Cell) -> bool:
    return isinstance(cell, str) and _TITLE.fullmatch(cell) is not None


def own_version(grid: Grid) -> int | None:
    """None for anyone else's table."""
    # An editor may have dropped the quotes around the title, which then fills two cells.
    title = " ".join(grid.part(columns=slice(2)).row_texts(0)).strip() if grid.height else ""
    match = _TITLE.fullmatch(title)
    if match is None:
        return None
    if match[1] not in map(str, range(1, NEWEST + 1)):
        raise InputError(
            f"mskp table version {quoted(match[1])} is unknown to this release, which reads up to {NEWEST}"
        )
    return int(match[1])


def read_own(grid: Grid, version: int, options: ReadOptions) -> tuple[Table, Items] | None:
    """None if the table has been edited into another form, or the options give it one."""
    if grid.height < 3 or options.layout not in (None, "wide") or options.no_header or grid.text(1, 0) != "capacity":
        return None
    headers = grid.row_texts(2)
    weight = int(headers[0] == "name")
    table = Table(grid.part(slice(3, None)), headers, surroundings=[grid.part([1])], notes=[TITLE.format(version)])
    if headers[weight : weight + 1] != ["weight"] or len(headers) < weight + 2:
        return None
    has_probabilities = version > 1 and table.body.height > 0 and not table.body.kinds[0, weight]
    rows = np.arange(int(has_probabilities), table.body.height - bool(options.totals_row))
    if not table.body.has(NUMBER, rows, slice(weight, None)).all() and version == 1:
        return None
    if version > 1:
        table.headers = headers = [_unspelled(header) for header in headers]

    name = _stated(table, options.name_column, "name", 0 if weight else None)
    scenarios = list(range(weight + 1, len(headers)))
    weight = _stated(table, options.weight_column, "weight", weight) or 0
    if options.scenario_columns is not None:
        scenarios = table.columns(options.scenario_columns)
    else:
        scenarios = [column for column in scenarios if column not in (name, weight)]
    if ignored := set(table.columns(options.ignore_columns)):
        scenarios = [column for column in scenarios if column not in ignored]
    if not scenarios:
        raise InputError("no column of returns is left")
    check_size(len(rows), len(scenarios))
    names = item_names(table, rows, name)
    if names is not None and version > 1:
        names = [_unspelled(text) for text in names]
    decimal = find_decimal_mark(table, np.arange(table.body.height), [weight, *scenarios], options)
    excluded = excluded_items(names, len(rows), options)
    options = replace(options, blanks=None if options.blanks == "skip" else options.blanks)
    weights, _ = read_weights(table, rows, weight, excluded, decimal, options)
    returns, _ = read_returns(table, rows, scenarios, excluded, decimal, options)
    if version == 1 and options.totals_row is None and _ends_in_totals(names, weights):
        table.warnings.append(
            f"{table.row_name(rows[-1])} looks like totals, but every row of mskp's own tables is an item; "
            "if you added it, give --totals-row (totals_row=True in Python)"
        )
    shares = exact_numbers(table, np.arange(1), scenarios, decimal)[0] if has_probabilities else None
    scenario_names, every = [headers[column] for column in scenarios], range(len(headers))
    return table, Items(
        returns.T, weights, names, scenario_names, shares, decimal, rows, rows, [weight, *scenarios], name, every
    )


def _ends_in_totals(names: Sequence[str] | None, weights: Numbers) -> bool:
    labelled = names is not None and len(names) > 1 and TOTAL_LABEL.fullmatch(names[-1][:100])
    return bool(labelled and np.isclose(weights[-1], weights[:-1].sum(dtype=float), rtol=0.02))


def _stated(table: Table, choice: str | None, usual_header: str, usual: int | None) -> int | None:
    """A scenario may be called "weight" too, so the usual header means the usual place."""
    if choice is None or (choice == usual_header and usual is not None):
        return usual
    return table.column(choice)


def own_rows(instance: Instance) -> Sequence[Sequence[Cell]]:
    """The instance as `read_own` reads it back."""
    for what, present in (("offsets", instance.offsets.any()), ("rules", instance.rules)):
        if present:
            raise InputError(f"a table has no place for {what}; write .npz or .json")
    scenarios = instance.scenario_names or [f"scenario {index}" for index in range(instance.n_scenarios)]
    names, given = instance.item_names, model_of(instance).probabilities.given
    plain = all(map(_is_kept, [*scenarios, *(names or ())])) and not _ends_in_totals(names, instance.weights)
    version = 1 if plain and given is None else 2
    spelled = _spelled if version > 1 else str
    labels = [[]] * instance.n_items if names is None else [[spelled(name)] for name in names]
    items = zip(labels, instance.weights.tolist(), instance.profits.T, strict=True)
    return [
        [TITLE.format(version)],
        ["capacity", instance.capacity],
        [*["name"] * (names is not None), "weight", *map(spelled, scenarios)],
        *([] if given is None else [[*["probability"] * (names is not None), None, *given.tolist()]]),
        *([*label, weight, *profits.tolist()] for label, weight, profits in items),
    ]


def _is_kept(name: str) -> bool:
    """Whether a cell of any format gives the name back."""
    plain = name.isprintable() and name not in ("", UNSAVED_FORMULA) and not _EXCEL_ESCAPE.search(name)
    return plain and as_text(name) == name == as_text(defused(name))


def _spelled(name: str) -> str:
    if _is_kept(name) and not name.startswith('"'):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable()).replace("_x", "\\u005fx")


def _unspelled(text: str) -> str:
    try:
        return str(json.loads(text)) if text.startswith('"') else text
    except ValueError:
        raise InputError(f"the name {quoted(text)} starts with a quote, but is no JSON string") from None

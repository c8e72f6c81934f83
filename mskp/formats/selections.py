"""Saving a result, and reading a selection back from it or from a list that someone typed."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mskp._model.selection import as_mask, mask_of_items, name_or_index
from mskp.engine.base.types import Mask
from mskp.errors import InputError
from mskp.formats.delimited import DELIMITERS, split_cells, write_delimited
from mskp.formats.excel import read_sheets, write_workbook
from mskp.formats.files import PathLike, errors_naming, replacing
from mskp.formats.native import check_format, parse_json
from mskp.formats.tables.cells import Cell, as_text
from mskp.formats.tables.columns import NAME_WORDS, words
from mskp.formats.tables.grid import Grid
from mskp.formats.text import decode
from mskp.instance import Instance
from mskp.result import Result

FORMAT, VERSION = "mskp-result", 1
RESULT_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx")
SCALARS = ("objective", "status", "value", "bound", "gap", "weight", "stop_reason", "runtime", "iterations")
ROLES = {
    "name": NAME_WORDS,
    "index": {"index"},
    "selected": {"selected", "chosen", "fund", "funded", "include"},
    "version": {"version"},
}
YES, NO = {"1", "x", "y", "yes", "true"}, {"", "0", "n", "no", "false"}


def scenario_names(instance: Instance) -> Sequence[str]:
    return instance.scenario_names or [f"scenario {index}" for index in range(instance.n_scenarios)]


def result_document(instance: Instance, result: Result) -> dict[str, Any]:
    items, names = result.items.tolist(), instance.item_names
    return {
        "format": FORMAT,
        "version": VERSION,
        "instance": instance.name,
        **{key: getattr(result, key) for key in SCALARS},
        "capacity": instance.capacity,
        "n_items": instance.n_items,
        "items": items,
        "item_names": None if names is None else [names[item] for item in items],
        "worst_scenario": result.worst_scenario,
        "scenario_values": result.scenario_values.tolist(),
        "scenario_names": instance.scenario_names,
        "trace": result.trace,
    }


def write_result(path: PathLike, instance: Instance, result: Result) -> None:
    suffix = Path(path).suffix.lower()
    with replacing(path) as file:
        if suffix == ".json":
            file.write(json.dumps(result_document(instance, result)).encode() + b"\n")
        elif suffix == ".xlsx":
            summary = [[key, getattr(result, key)] for key in SCALARS]
            totals = zip(scenario_names(instance), result.scenario_values.tolist(), strict=True)
            measure = "regret" if result.objective == "regret" else "total"
            sheets: dict[str, Sequence[Sequence[Cell]]] = {
                "Selection": _item_rows(instance, result),
                "Summary": [*summary, ["capacity", instance.capacity]],
                "Scenarios": [["scenario", measure], *totals],
            }
            write_workbook(file, sheets)
        else:
            write_delimited(file, _item_rows(instance, result), "\t" if suffix == ".tsv" else ",")


def _item_rows(instance: Instance, result: Result) -> list[Sequence[Cell]]:
    names = instance.item_names or [""] * instance.n_items
    columns = (
        range(instance.n_items),
        names,
        result.selection.astype(int).tolist(),
        instance.weights.tolist(),
    )
    return [
        ("index", "name", "selected", "weight", "version"),
        *((*row, VERSION) for row in zip(*columns, strict=True)),
    ]


def read_selection(path: PathLike, instance: Instance) -> Mask:
    with errors_naming(path):
        data = Path(path).read_bytes()
        if data.startswith(b"PK\3\4"):
            grids = read_sheets(Path(path))
            return _from_grid(grids.get("Selection") or next(iter(grids.values())), instance)
        text, _ = decode(data, None)
        if Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{"):
            return _from_json(parse_json(text), instance)
        lines = text.split("\n")
        first = next((line for line in lines if line.strip()), "")
        for delimiter in DELIMITERS:
            if _roles(cell.strip(' "') for cell in first.split(delimiter)):
                return _from_grid(split_cells(lines, delimiter), instance)
        known = set(instance.item_names or ())
        rows = [[line] if line.strip() in known else split_cells([line], ",").row(0) for line in lines]
        return _from_grid(Grid(rows), instance)


def _from_json(document: Any, instance: Instance) -> Mask:
    if isinstance(document, list):
        return as_mask("the list", document, instance)
    if not isinstance(document, dict):
        raise InputError('a selection is a list, or an object with "items"')
    if "format" in document:
        check_format(document, FORMAT, VERSION)
    if document.get("n_items", instance.n_items) != instance.n_items:
        raise InputError(f"it was saved for {document['n_items']} items, and the instance has {instance.n_items}")
    if document.get("items") is None:
        if document.get("item_names") is None:
            raise InputError('"items" is missing')
        return mask_of_items('"item_names"', document["item_names"], instance)
    mask = mask_of_items('"items"', document["items"], instance)
    names = document.get("item_names")
    if not isinstance(names, list) or instance.item_names is None:
        return mask
    if sorted(map(str, names)) != sorted(instance.item_names[item] for item in np.flatnonzero(mask)):
        raise InputError('"items" and "item_names" disagree; delete the one that is out of date')
    return mask


def _roles(headers: Iterable[str]) -> dict[str, int]:
    """The first column of each role."""
    roles: dict[str, int] = {}
    for column, header in enumerate(headers):
        found = words(header)
        for role, known in ROLES.items():
            if 0 < len(found) <= 2 and known.issuperset(found):
                roles.setdefault(role, column)
    return roles


def _from_grid(grid: Grid, instance: Instance) -> Mask:
    """A table with a header, such as `write_result` gives, or else just names or indices."""
    rows = [row for row in range(len(grid)) if not grid.is_blank(row)]
    grid.headers = [as_text(cell) for cell in grid.row(rows[0])] if rows else []
    roles = _roles(grid.headers)
    if not roles:
        entries = [name_or_index(text, instance) for row in rows for text in map(as_text, grid.row(row)) if text]
        return mask_of_items("the list", entries, instance)

    rows, names = rows[1:], instance.item_names or ()
    if not {"name", "index"} & roles.keys() and len(rows) != instance.n_items:
        raise InputError("the table needs a column called name or index, or else a row for every item")
    if "selected" not in roles:
        for column in set(range(len(grid.headers))) - set(roles.values()):
            if {""} != {as_text(grid.cell(row, column)).casefold() for row in rows} <= YES | NO:
                raise InputError(f"if {grid.column_name(column)} marks the chosen items, call it 'selected'")
    chosen: list[int | str] = []
    for place, row in enumerate(rows):
        cells = {role: as_text(grid.cell(row, column)) for role, column in roles.items()}
        if cells.get("version", "") not in ("", str(VERSION)):
            raise grid.error(row, roles["version"], "is a version unknown to this release")
        flag, name = cells.get("selected", "1").casefold(), cells.get("name")
        if flag not in YES | NO:
            raise grid.error(row, roles["selected"], "should be 1 or 0")
        text = cells.get("index", "" if "name" in roles else str(place))
        index = int(text) if text.isdecimal() and len(text) < 19 else text
        # The name decides, as rows may have moved; the index only tells namesakes apart.
        at_index = isinstance(index, int) and names[index : index + 1] == (name,)
        if flag in YES:
            chosen.append(name if name and not at_index else index)
    return mask_of_items("the table", chosen, instance)

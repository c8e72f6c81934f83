"""An instance as a mixed-integer programme, in the MPS and LP formats of general solvers."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from mskp.engine.base.types import Ints, Numbers
from mskp.instance import Instance, model_of

VALUE = "worst"  # the variable that is maximised
TERMS_IN_A_LINE = 6  # some readers of LP files limit the length of a line


class Row(NamedTuple):
    name: str
    label: str | None  # the user's name for it
    items: Ints
    amounts: list[int] | list[float]
    sense: str
    limit: int | float
    bounds_value: bool = False  # whether the row also holds -VALUE


def _rows(instance: Instance) -> Iterator[Row]:
    def sparse(amounts: Numbers) -> tuple[Ints, list[int] | list[float]]:
        return np.flatnonzero(amounts), amounts[amounts != 0].tolist()

    yield Row("capacity", None, *sparse(instance.weights), "<=", instance.capacity)
    for index, (profits, offset) in enumerate(zip(instance.profits, instance.offsets.tolist(), strict=True)):
        label = instance.scenario_names and instance.scenario_names[index]
        yield Row(f"s{index}", label or None, *sparse(profits), ">=", -offset or 0, bounds_value=True)
    rows = model_of(instance).rules
    for index, rule in enumerate(instance.rules):
        assert rows is not None
        for side, sense, limit in (("min", ">=", rule.at_least), ("max", "<=", rule.at_most)):
            if limit is not None:
                yield Row(
                    f"r{index}{side}",
                    str(rule),
                    *rows.entries(index),
                    sense,
                    limit if isinstance(limit, int) else float(limit),
                )


def _legend(instance: Instance, rows: list[Row], comment: str) -> Iterator[str]:
    """Solvers allow few characters in a name, so the user's names go into comments."""
    yield f"{comment} Written by mskp. {VALUE} is the worst scenario's total, and x0 is 1 if item 0 is chosen."
    yield from (
        f"{comment} x{item}: {name[: 20 if not name.isascii() else 60]!a}"
        for item, name in enumerate(instance.item_names or ())
    )
    yield from (f"{comment} {row.name}: {ascii(row.label)[:200]}" for row in rows if row.label)


def _write(file: BinaryIO, lines: Iterable[str]) -> None:
    file.writelines(f"{line}\n".encode("ascii") for line in lines)


def write_lp(file: BinaryIO, instance: Instance) -> None:
    _write(file, _lp_lines(instance))


def _lp_lines(instance: Instance) -> Iterator[str]:
    rows = list(_rows(instance))
    yield from _legend(instance, rows, "\\")
    yield from ("Maximize", f" value: {VALUE}", "Subject To")
    for row in rows:
        terms = [
            f"{'-' if amount < 0 else '+'} {abs(amount)!r} x{item}"
            for item, amount in zip(row.items.tolist(), row.amounts, strict=True)
        ]
        terms += [f"- {VALUE}"] * row.bounds_value
        yield from _wrapped([f"{row.name}:", *(terms or [f"0 {VALUE}"]), f"{row.sense} {row.limit!r}"])
    yield from ("Bounds", f" {VALUE} free", "Binaries")
    yield from _wrapped(f"x{item}" for item in range(instance.n_items))
    yield "End"


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    remaining = iter(terms)
    while line := " ".join(islice(remaining, TERMS_IN_A_LINE)):
        yield " " + line


def write_mps(file: BinaryIO, instance: Instance) -> None:
    _write(file, _mps_lines(instance))


def _mps_lines(instance: Instance) -> Iterator[str]:
    """Free MPS, since the fixed form has no room for all the digits."""
    rows = list(_rows(instance))
    yield from _legend(instance, rows, "*")
    yield from ("NAME mskp", "OBJSENSE", "    MAX", "ROWS", " N  value")
    yield from (f" {'L' if row.sense == '<=' else 'G'}  {row.name}" for row in rows)
    columns: list[list[str]] = [[] for _ in range(instance.n_items)]
    for row in rows:
        for item, amount in zip(row.items.tolist(), row.amounts, strict=True):
            columns[item].append(f"{row.name} {amount!r}")
    yield from ("COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    yield from (f"    x{item} {entry}" for item, entries in enumerate(columns) for entry in entries or ["capacity 0"])
    yield from ("    MARKER 'MARKER' 'INTEND'", f"    {VALUE} value 1")
    yield from (f"    {VALUE} {row.name} -1" for row in rows if row.bounds_value)
    yield "RHS"
    yield from (f"    RHS {row.name} {row.limit!r}" for row in rows)
    yield from ("BOUNDS", f" FR BND {VALUE}")
    yield from (f" UP BND x{item} 1" for item in range(instance.n_items))
    yield "ENDATA"

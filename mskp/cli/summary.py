"""A result in plain words, short at any size."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from mskp._display.text import printable
from mskp.cli.terminal import number
from mskp.engine.base.types import Mask, Numbers
from mskp.formats.options import Reading, brief
from mskp.formats.selections import scenario_names
from mskp.instance import Instance, model_of
from mskp.result import Result

MOST_ITEMS, MOST_SCENARIOS, MOST_NOTES = 20, 5, 12
STOPS = {
    "time_limit": "The time limit ended the search; a longer --time-limit may narrow the gap.",
    "iteration_limit": "The iteration limit ended the search.",
    "gap_limit": "That is within the --gap-limit.",
    "interrupted": "The search was interrupted.",
}


def show(*parts: Iterator[str] | list[str]) -> None:
    print("\n\n".join("\n".join(map(printable, part)) for part in parts))


def describe_reading(reading: Reading, file: object) -> list[str]:
    instance = reading.instance
    return [
        f"Read {file}: {_counted(instance.n_items, 'item')}, {_counted(instance.n_scenarios, 'scenario')}",
        f"  {brief(reading.notes, MOST_NOTES, '; ')}",
    ]


def describe_items(instance: Instance, selection: Mask) -> Iterator[str]:
    items, weight = np.flatnonzero(selection).tolist(), model_of(instance).weight(selection)
    yield (
        f"Chosen: {len(items):,} of {_counted(instance.n_items, 'item')}, "
        f"using {number(weight)} of the capacity of {number(instance.capacity)}"
    )
    names = instance.item_names
    if names is None:
        yield from [f"  items {brief(list(map(str, items)), MOST_ITEMS)} (counted from 0)"] if items else []
        return
    yield from _columns([(names[item], instance.weights[item].item()) for item in items[:MOST_ITEMS]])
    if len(items) > MOST_ITEMS:
        yield f"  and {len(items) - MOST_ITEMS:,} more; --output saves them all"


def describe_scenarios(instance: Instance, values: Numbers, regret: bool) -> Iterator[str]:
    names = scenario_names(instance)
    order = np.argsort(-values if regret else values, kind="stable")[:MOST_SCENARIOS].tolist()
    yield f"{'Largest regret' if regret else 'Worst case'}: {number(values[order[0]].item())}, in {names[order[0]]}"
    if len(values) > 1:
        yield from _columns([(names[scenario], values[scenario].item()) for scenario in order])
    if len(values) > MOST_SCENARIOS:
        yield f"  and {len(values) - MOST_SCENARIOS:,} more, none of them worse"


def describe_gap(result: Result) -> Iterator[str]:
    regret, seconds = result.objective == "regret", f"{result.runtime:.3f} s"
    if result.status == "optimal":
        better = "a smaller largest regret" if regret else "a better worst case"
        yield f"This is optimal: no selection has {better} (proved in {seconds})."
        return
    limit = "a largest regret below" if regret else "a worst case above"
    yield (
        f"Not proved best after {seconds}: no selection has {limit} {number(result.bound)} (the bound), "
        f"so the gap is at most {difference(result.value, result.bound)} ({100 * result.gap:.2g}%)."
    )
    if result.stop_reason in STOPS:
        yield STOPS[result.stop_reason]


def difference(first: float, second: float) -> str:
    """Without the noise that subtracting floats leaves."""
    if isinstance(first, int) and isinstance(second, int):
        return number(abs(first - second))
    return number(float(abs(Decimal(repr(first)) - Decimal(repr(second)))))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _columns(rows: list[tuple[str, float]]) -> Iterator[str]:
    cells = [(printable(name, 60), number(value)) for name, value in rows]
    left, right = (max((len(cell[side]) for cell in cells), default=0) for side in (0, 1))
    for name, value in cells:
        yield f"  {name:<{left}}  {value:>{right}}"

"""What a solver returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from mskp._display.text import listing
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.errors import InputError, import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

    from mskp.instance import Instance

MOST_ITEMS_SHOWN = 30


class TracePoint(NamedTuple):
    time: float
    value: int | float
    bound: int | float


def relative_gap(value: float, bound: float) -> float:
    return 0.0 if value == bound else abs(bound - value) / max(abs(bound), abs(value))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A selection that fits, its value, and a bound that no selection passes, in the user's units.

    With the objective "regret", values are regrets: smaller is better, and `bound` is a lower bound.
    """

    selection: Mask
    value: int | float
    bound: int | float
    status: Literal["optimal", "feasible"]
    stop_reason: str
    scenario_values: Numbers
    weight: int | float
    runtime: float
    iterations: int
    trace: tuple[TracePoint, ...]
    objective: Literal["max-min", "regret"] = "max-min"
    mean: float = math.nan  # of the scenario values, by their probabilities
    ties_proved: bool | None = None  # with ties="mean": whether no selection of the best value has a better mean

    def __post_init__(self) -> None:
        if self.mean != self.mean:  # the first release stored none, and had only equal probabilities
            object.__setattr__(self, "mean", float(self.scenario_values.mean()))
        self.selection.setflags(write=False)
        self.scenario_values.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def items(self) -> Ints:
        """The indices of the chosen items."""
        return np.flatnonzero(self.selection)

    @property
    def gap(self) -> float:
        """|bound - value| as a share of the larger of the two in size."""
        return relative_gap(self.value, self.bound)

    @property
    def worst_scenario(self) -> int:
        """The index of the first of the worst scenarios."""
        values = self.scenario_values
        return int(values.argmax() if self.objective == "regret" else values.argmin())

    def to_frame(self, instance: Instance) -> DataFrame:
        """A row for each item: whether it is chosen, its weight, and its profit in each scenario."""
        check_shape(self, instance)
        pandas = import_extra("pandas", None)
        columns = instance.scenario_names or [f"scenario {index}" for index in range(instance.n_scenarios)]
        index = pandas.Index(instance.item_names or range(instance.n_items), name="item")
        frame = pandas.DataFrame(instance.profits.T, index, list(columns), copy=True)
        frame.insert(0, "weight", instance.weights.copy(), allow_duplicates=True)
        frame.insert(0, "chosen", self.selection.copy(), allow_duplicates=True)
        return frame

    def _repr_html_(self) -> str:
        from mskp._display.html import table

        items = listing([str(item) for item in self.items.tolist()], MOST_ITEMS_SHOWN)
        ties = {None: "", True: " (the best for this value)", False: " (not proved the best for this value)"}
        rows = {
            "regret" if self.objective == "regret" else "value": f"{self.value:,}",
            "bound": f"{self.bound:,}",
            "gap": f"{self.gap:.4%}",
            "mean": f"{self.mean:,.12g}{ties[self.ties_proved]}",
            "items": f"{len(self.items):,} of {len(self.selection):,}" + (f": {items}" if items else ""),
            "weight": f"{self.weight:,}",
            "stop reason": self.stop_reason,
            "runtime": f"{self.runtime:.3g} s",
        }
        return table(f"Result: {self.status}", rows)

    def __repr__(self) -> str:
        label = "regret" if self.objective == "regret" else "value"
        return (
            f"Result({self.status}, {label}={self.value}, bound={self.bound}, gap={self.gap:.4%}, "
            f"{len(self.items)} of {len(self.selection)} items, weight={self.weight}, "
            f"stop_reason={self.stop_reason!r}, runtime={self.runtime:.3g} s)"
        )


def check_shape(result: Result, instance: Instance) -> None:
    shape = len(result.scenario_values), len(result.selection)
    if shape != instance.profits.shape:
        raise InputError(
            f"the result is for {shape[1]} items and {shape[0]} scenarios, "
            f"but the instance has {instance.n_items} and {instance.n_scenarios}"
        )

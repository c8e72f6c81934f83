"""What a solver returns."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from mskp.engine.base.types import Ints, Mask, Numbers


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

    def __post_init__(self) -> None:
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
        """The index of the first scenario that sets the value."""
        values = self.scenario_values
        return int(values.argmax() if self.objective == "regret" else values.argmin())

    def __repr__(self) -> str:
        label = "regret" if self.objective == "regret" else "value"
        return (
            f"Result({self.status}, {label}={self.value}, bound={self.bound}, gap={self.gap:.4%}, "
            f"{len(self.items)} of {len(self.selection)} items, weight={self.weight}, "
            f"stop_reason={self.stop_reason!r}, runtime={self.runtime:.3g} s)"
        )

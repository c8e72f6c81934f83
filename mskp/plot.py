"""Pictures of a result. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mskp._display.text import printable
from mskp.errors import import_extra
from mskp.instance import Instance
from mskp.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["scenarios", "trace"]

_MOST_BARS = 30
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#555555"  # told apart with any colour vision


def trace(result: Result, ax: Axes | None = None) -> Axes:
    """The value and the bound over time."""
    ax = _axes(ax)
    times, values, bounds = np.array([*result.trace, (result.runtime, result.value, result.bound)], float).T
    ax.step(times, bounds, where="post", color=_GREY, linestyle="--", label="bound")
    ax.step(times, values, where="post", color=_BLUE, marker=".", label=_measure(result))
    ax.set(xlabel="seconds", ylabel=_measure(result))
    ax.set_title("Proved optimal" if result.status == "optimal" else f"Gap {100 * result.gap:.3g}%")
    _plain_numbers(ax, "y")
    ax.legend()
    return ax


def scenarios(result: Result, instance: Instance | None = None, ax: Axes | None = None) -> Axes:
    """The selection's total (or regret) in each scenario, worst first. `instance` gives the names."""
    ax = _axes(ax)
    regret = result.objective == "regret"
    order = np.argsort(-result.scenario_values if regret else result.scenario_values, kind="stable")
    values, measure = result.scenario_values[order].astype(float), "regret" if regret else "total"
    names = instance.scenario_names if instance is not None else None
    labels = [printable(names[index], 30) if names else f"scenario {index}" for index in order[:_MOST_BARS]]
    if len(values) <= _MOST_BARS:
        ax.barh(range(len(values)), values, color=[_ORANGE if value == values[0] else _BLUE for value in values])
        ax.set_yticks(range(len(values)), labels, parse_math=False)
        ax.invert_yaxis()
        ax.set_xlabel(measure)
        _plain_numbers(ax, "x")
    else:
        ax.plot(range(1, len(values) + 1), values, color=_BLUE)
        ax.plot(1, values[0], "o", color=_ORANGE)
        ax.set(xlabel=f"{len(values):,} scenarios, worst first", ylabel=measure)
        _plain_numbers(ax, "y")
    ax.set_title(f"Worst: {labels[0]}, {result.scenario_values[order[0]]:,.12g}", parse_math=False)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return ax


def _measure(result: Result) -> str:
    if result.objective == "regret":
        return "largest regret"
    return "worst-case value" if result.value == result.scenario_values.min() else "mean of the worst scenarios"


def _plain_numbers(ax: Axes, axis: str) -> None:
    getattr(ax, f"{axis}axis").set_major_formatter("{x:,.12g}")
    if axis == "x":
        ax.locator_params("x", nbins=4)

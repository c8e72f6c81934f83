"""The user's problem, checked once and kept in the user's units."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import FrozenInstanceError, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from mskp._model.arrays import PROFIT_ROW, as_floats, as_numbers, check_shapes, copy_profits, copy_within_range
from mskp._model.scaling import WHOLE, Scale, exact_capacity, to_integers
from mskp._model.selection import Selection, as_mask
from mskp.engine.base.matrix import compensated_totals
from mskp.engine.base.types import Ints, Mask, Numbers
from mskp.engine.problem import Problem
from mskp.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


class Instance:
    """Choose items within `capacity` to maximise the worst scenario's offset plus profit.

    `profits` has a row for each scenario and a column for each item; one flat list is one scenario.
    An instance is immutable and keeps its own read-only copies of the arrays.
    """

    profits: Numbers
    weights: Numbers
    capacity: int | float
    offsets: Numbers
    name: str | None
    item_names: tuple[str, ...] | None
    scenario_names: tuple[str, ...] | None
    _problem: Problem
    _profit_scale: Scale
    _weight_scale: Scale
    _exact_capacity: int | Fraction

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacity: SupportsFloat,
        *,
        offsets: ArrayLike | None = None,
        name: str | None = None,
        item_names: Iterable[str] | None = None,
        scenario_names: Iterable[str] | None = None,
    ) -> None:
        matrix, sizes = as_numbers("profits", profits), as_numbers("weights", weights)
        matrix = matrix[None] if matrix.ndim == 1 else matrix
        starts = np.zeros(len(matrix), np.int64) if offsets is None else as_numbers("offsets", offsets)
        check_shapes(matrix, sizes, starts)
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r}")

        matrix, starts, whole_profits, whole_offsets, magnitude, profit_scale = _scale_profits(matrix, starts)
        sizes, whole_weights, total_weight, weight_scale = _scale_weights(sizes, capacity)
        exact = exact_capacity(capacity, as_decimal=not weight_scale.rounded)
        whole_capacity = min(math.floor(exact * weight_scale.factor), total_weight)
        self.__setstate__(
            {
                "profits": matrix,
                "weights": sizes,
                "capacity": exact if isinstance(exact, int) else _nearest(exact),
                "offsets": starts,
                "name": name,
                "item_names": _names("item_names", item_names, len(sizes)),
                "scenario_names": _names("scenario_names", scenario_names, len(matrix)),
                "_problem": Problem(whole_profits, whole_weights, whole_capacity, whole_offsets, magnitude),
                "_profit_scale": profit_scale,
                "_weight_scale": weight_scale,
                "_exact_capacity": exact,
            }
        )

    @classmethod
    def from_frame(
        cls,
        frame: DataFrame,
        capacity: SupportsFloat | None = None,
        *,
        weight_column: str | None = None,
        name_column: str | None = None,
        scenario_columns: Sequence[str] | None = None,
        decimal: str | None = None,
        totals_row: bool | None = None,
        name: str | None = None,
    ) -> Instance:
        """Read a pandas DataFrame with a row for each item, by the rules for spreadsheets."""
        from mskp.formats.frame import read_frame
        from mskp.formats.options import ReadOptions

        options = ReadOptions(capacity, weight_column, name_column, scenario_columns, decimal, totals_row)
        return read_frame(frame, name, options)

    @property
    def n_items(self) -> int:
        return len(self.weights)

    @property
    def n_scenarios(self) -> int:
        return len(self.offsets)

    def evaluate(self, selection: Selection) -> int | float:
        """The worst scenario's total, whether or not the selection fits."""
        value: int | float = self._scenario_values(as_mask("selection", selection, self)).min().item()
        return value

    def fits(self, selection: Selection) -> bool:
        """Whether the selection is within the capacity, in exact arithmetic."""
        return self._fits(as_mask("selection", selection, self))

    def _fits(self, mask: Mask) -> bool:
        residual = self._problem.residual(mask)
        # Weights were rounded down by less than a unit each, so only a near miss needs a closer look.
        if self._weight_scale.rounded and 0 <= residual < np.count_nonzero(mask):
            return sum(map(Fraction, self.weights[mask].tolist())) <= self._exact_capacity
        return residual >= 0

    def _weight(self, mask: Mask) -> int | float:
        if self._weight_scale.rounded:
            return math.fsum(self.weights[mask].tolist())
        return self._weight_scale.to_user(int(self._problem.weights @ mask))

    def _scenario_values(self, mask: Mask, totals: Ints | None = None) -> Numbers:
        scale = self._profit_scale
        if scale.rounded:
            return compensated_totals(self.profits, np.flatnonzero(mask), self.offsets)
        totals = self._problem.totals(mask) if totals is None else totals
        return np.array([scale.to_user(total) for total in totals.tolist()]) if scale.floats else totals.copy()

    def _lowered(self, amounts: Ints) -> Instance:
        """The same arrays with each scenario lowered by an amount in integer units."""
        problem, lowered = self._problem, object.__new__(Instance)
        offsets = problem.offsets - amounts
        lowered.__setstate__(
            vars(self)
            | {
                "offsets": np.array([self._profit_scale.to_user(offset) for offset in offsets.tolist()]),
                "_problem": replace(problem, offsets=offsets, magnitude=problem.magnitude + int(abs(offsets).max())),
            }
        )
        return lowered

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (self.profits, self.weights, self.offsets):
            array.setflags(write=False)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"an Instance is immutable; cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError(f"an Instance is immutable; cannot delete {name!r}")

    def _labels(self) -> tuple[object, ...]:
        return self.capacity, self.name, self.item_names, self.scenario_names, self.profits.shape

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        arrays = ("weights", "offsets", "profits")
        return self._labels() == other._labels() and all(
            np.array_equal(getattr(self, array), getattr(other, array)) for array in arrays
        )

    def __hash__(self) -> int:
        return hash(self._labels())

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        return f"Instance({name}n_items={self.n_items}, n_scenarios={self.n_scenarios}, capacity={self.capacity})"


def _scale_profits(profits: Any, offsets: Any) -> tuple[Numbers, Numbers, Ints, Ints, int, Scale]:
    """Copies in the user's units, the same in integers, their magnitude and the scale."""
    if profits.dtype.kind == offsets.dtype.kind == "i":
        profits, offsets, magnitude = copy_profits(profits, offsets)
        return profits, offsets, profits, offsets, magnitude, WHOLE
    profits, offsets = as_floats("profits", profits), as_floats("offsets", offsets)
    never_repaid = -4 * (profits.shape[1] * float(profits.max(initial=0)) + float(np.abs(offsets).max()))
    whole_profits, whole_offsets, scale = to_integers(
        PROFIT_ROW, profits, offsets, round_up=True, hopeless=never_repaid
    )
    magnitude = max(int(np.abs(row).sum()) for row in whole_profits) + int(np.abs(whole_offsets).max())
    return profits, offsets, whole_profits, whole_offsets, magnitude, scale


def _scale_weights(weights: Any, capacity: object) -> tuple[Numbers, Ints, int, Scale]:
    """A copy in the user's units, the same in integers, their total and the scale."""
    if weights.dtype.kind == "i":
        rows, total = copy_within_range("the weights", weights[None])
        weights = rows[0]
        return weights, weights, total, WHOLE
    never_fits = 2 * float(min(exact_capacity(capacity, as_decimal=False), 10**307)) or 1e-300
    rows, _, scale = to_integers("the weights", weights[None], np.zeros(1), round_up=False, hopeless=never_fits)
    return weights.copy(), rows[0], int(rows.sum()), scale


def _nearest(capacity: Fraction) -> int | float:
    return float(capacity) if capacity < 1e308 else math.floor(capacity)


def _names(option: str, names: Iterable[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{option} must be a list of names, not {names!r}")
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"{option} has {len(texts)} names where {count} are needed")
    return texts

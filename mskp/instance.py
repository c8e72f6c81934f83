"""The user's problem, checked once and kept in the user's units."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import FrozenInstanceError
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, SupportsFloat, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mskp._model.arrays import as_numbers, check_shapes
from mskp._model.integer_model import IntegerModel
from mskp._model.probabilities import Probabilities
from mskp._model.profits import Profits
from mskp._model.rule_rows import RuleRows
from mskp._model.selection import Selection, as_mask
from mskp.engine.base.types import Floats, Numbers
from mskp.errors import InputError
from mskp.rules import Rule

if TYPE_CHECKING:
    from pandas import DataFrame

    from mskp.formats.options import TableKeywords


class Instance:
    """Choose items within `capacity` and the `rules` to maximise the worst scenario's offset plus profit.

    `profits` has a row for each scenario and a column for each item; one flat list is one scenario.
    `probabilities` are positive weights of the scenarios; only tails, ties and means use them.
    An instance is immutable and keeps its own read-only copies of the arrays.
    """

    profits: Numbers
    weights: Numbers
    capacity: int | float
    offsets: Numbers
    name: str | None
    item_names: tuple[str, ...] | None
    scenario_names: tuple[str, ...] | None
    rules: tuple[Rule, ...]
    _model: IntegerModel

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
        rules: Iterable[Rule] | None = None,
        probabilities: ArrayLike | None = None,
    ) -> None:
        matrix, sizes = as_numbers("profits", profits), as_numbers("weights", weights)
        matrix = matrix[None] if matrix.ndim == 1 else matrix
        starts = np.zeros(len(matrix), np.int64) if offsets is None else as_numbers("offsets", offsets)
        check_shapes(matrix, sizes, starts)
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r}")
        item_names = _names("item_names", item_names, len(sizes))
        scenario_names = _names("scenario_names", scenario_names, len(matrix))
        rule_rows = _rule_rows(rules, len(sizes), item_names)
        chances = Probabilities(probabilities, len(matrix))
        model = IntegerModel(Profits.scaled(matrix, starts), sizes, capacity, rule_rows, chances)
        self._adopt(model, name, item_names, scenario_names)

    def _adopt(
        self,
        model: IntegerModel,
        name: str | None,
        item_names: tuple[str, ...] | None,
        scenario_names: tuple[str, ...] | None,
    ) -> None:
        vars(self).update(
            profits=model.profits.matrix,
            weights=model.weights,
            capacity=model.capacity if isinstance(model.capacity, int) else _nearest(model.capacity),
            offsets=model.profits.offsets,
            name=name,
            item_names=item_names,
            scenario_names=scenario_names,
            rules=() if model.rules is None else model.rules.rules,
            _model=model,
        )
        for array in (self.profits, self.weights, self.offsets):
            array.setflags(write=False)

    @classmethod
    def from_frame(
        cls,
        frame: DataFrame,
        capacity: SupportsFloat | str | None = None,
        *,
        name: str | None = None,
        **options: Unpack[TableKeywords],
    ) -> Instance:
        """Read a pandas DataFrame by the rules for spreadsheets, with the keywords that `mskp.read` has for a table."""
        from mskp.formats.frame import read_frame
        from mskp.formats.options import TableKeywords, from_keywords, give_warnings

        reading = read_frame(frame, name, from_keywords(capacity, options, TableKeywords))
        give_warnings(reading)
        return reading.instance

    @property
    def n_items(self) -> int:
        return len(self.weights)

    @property
    def n_scenarios(self) -> int:
        return len(self.offsets)

    @property
    def probabilities(self) -> Floats:
        """They add up to 1."""
        return self._model.probabilities.shares

    def evaluate(self, selection: Selection) -> int | float:
        """The worst scenario's total, whether or not the selection fits."""
        value: int | float = self._model.scenario_values(as_mask("selection", selection, self)).min().item()
        return value

    def fits(self, selection: Selection) -> bool:
        """Whether the selection is within the capacity and meets every rule, in exact arithmetic."""
        return self._model.fits(as_mask("selection", selection, self))

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "_model"}
        return state | {"capacity": self._model.capacity, "probabilities": self._model.probabilities.given}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release also stored its integers, and the exact capacity apart from the one it showed.
        arguments = {key: value for key, value in state.items() if not key.startswith("_")}
        Instance.__init__(self, **arguments | {"capacity": state.get("_exact_capacity", state["capacity"])})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"an Instance is immutable; cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError(f"an Instance is immutable; cannot delete {name!r}")

    def _labels(self) -> tuple[object, ...]:
        return self.capacity, self.name, self.item_names, self.scenario_names, self.profits.shape

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        arrays = ("weights", "offsets", "probabilities", "profits")
        return (
            self._labels() == other._labels()
            and self.rules == other.rules
            and all(np.array_equal(getattr(self, array), getattr(other, array)) for array in arrays)
        )

    def __hash__(self) -> int:
        return hash(self._labels())

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        rules = f", {len(self.rules)} rule{'s' * (len(self.rules) > 1)}" if self.rules else ""
        sizes = f"n_items={self.n_items}, n_scenarios={self.n_scenarios}"
        return f"Instance({name}{sizes}, capacity={self.capacity}{rules})"


def model_of(instance: Instance) -> IntegerModel:
    """The package's own way to an instance's integers."""
    return instance._model


def altered(
    instance: Instance, *, capacity: SupportsFloat | None = None, rules: Iterable[Rule] | None = None
) -> Instance:
    """A copy with another capacity, or with other rules in place of its own. The profits are shared."""
    old, copy = instance._model, object.__new__(Instance)
    rule_rows = old.rules if rules is None else _rule_rows(rules, instance.n_items, instance.item_names)
    model = IntegerModel(
        old.profits, old.weights, old.capacity if capacity is None else capacity, rule_rows, old.probabilities
    )
    copy._adopt(model, instance.name, instance.item_names, instance.scenario_names)
    return copy


def _rule_rows(rules: Iterable[Rule] | None, n_items: int, item_names: tuple[str, ...] | None) -> RuleRows | None:
    if rules is None:
        return None
    listed = tuple(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else (rules,)
    for index, rule in enumerate(listed):
        if not isinstance(rule, Rule):
            raise InputError(f"rules[{index}] must be an mskp.Rule, not {rule!r}")
    return RuleRows(listed, n_items, item_names) if listed else None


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

"""What solve() and min_regret() were asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mskp._model.selection import Items, Selection, as_mask, forced_items, item_label
from mskp.engine.base.clock import Clock
from mskp.engine.base.interruption import Interruption
from mskp.engine.base.types import Mask
from mskp.engine.problem import Problem
from mskp.errors import InputError, check_integer, check_number
from mskp.instance import Instance, model_of
from mskp.methods import Method, as_method
from mskp.result import Result


@dataclass
class Request:
    """The arguments of solve(), checked. The clock starts here."""

    instance: Instance
    method: str | Method
    time_limit: float | None
    iteration_limit: int | None
    gap_limit: float
    seed: int
    threads: int | None
    initial: Selection | None
    include: Items | None
    exclude: Items | None
    on_improvement: Callable[[Result], object] | None
    progress: bool

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit)
        self.clock = Clock(math.inf if self.time_limit is None else min(self.time_limit, 1e300))
        self.interruption = Interruption(self.clock)
        if not isinstance(self.instance, Instance):
            raise InputError(f"instance must be an mskp.Instance, not {type(self.instance).__name__}")
        self.model = model_of(self.instance)
        self.algorithm = as_method(self.method)
        check_number("gap_limit", self.gap_limit)
        check_integer("seed", self.seed)
        if self.iteration_limit is not None:
            check_integer("iteration_limit", self.iteration_limit)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, 1024)
        if self.on_improvement is not None and not callable(self.on_improvement):
            raise InputError(f"on_improvement must be a function, not {self.on_improvement!r}")
        self.forced = None
        if self.include is not None or self.exclude is not None:
            self.forced = forced_items(self.instance, self.include, self.exclude)
            _check_weight("the included items", self.forced[0], self.instance)
        self.start = None if self.initial is None else self._checked_start(self.initial)

    def _checked_start(self, initial: Selection) -> Mask:
        start = as_mask("initial", initial, self.instance)
        check_fit("the initial items", start, self.instance)
        if self.forced is not None:
            included, excluded = self.forced
            for wrong, fault in (
                (included & ~start, "lacks the included"),
                (excluded & start, "has the excluded"),
            ):
                if wrong.any():
                    raise InputError(f"initial {fault} {item_label(self.instance, int(wrong.argmax()))}")
        return start

    def restrict(self, problem: Problem) -> Problem:
        if self.forced is None:
            return problem
        included, excluded = self.forced
        return problem.fix(np.flatnonzero(~included & ~excluded), included)


def check_fit(what: str, selection: Mask, instance: Instance) -> None:
    model = model_of(instance)
    _check_weight(what, selection, instance)
    if model.rules is not None and not model.fits(selection):
        index, use = next((index, use) for index, use in enumerate(model.rule_uses(selection)) if not use.met)
        raise InputError(f"{what} break {model.rules.label(index)}: they add up to {use.use}")


def _check_weight(what: str, selection: Mask, instance: Instance) -> None:
    model = model_of(instance)
    if not model.within_capacity(selection):
        weight = model.weight(selection)
        raise InputError(f"{what} do not fit: they weigh {weight} and the capacity is {instance.capacity}")

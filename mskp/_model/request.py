"""What solve() and min_regret() were asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from mskp._model.probabilities import tail_share
from mskp._model.selection import Items, Selection, as_mask, forced_items, item_label
from mskp.engine.base.clock import Clock
from mskp.engine.base.interruption import Interruption
from mskp.engine.base.types import Mask
from mskp.errors import InfeasibleError, InputError, check_integer, check_number
from mskp.instance import Instance, model_of
from mskp.methods import Auto, Method, as_method
from mskp.result import Result


@dataclass
class Request:
    """The arguments of solve(), checked. The clock starts here."""

    instance: Instance
    method: str | Method = "auto"
    time_limit: float | None = 10.0
    iteration_limit: int | None = None
    gap_limit: float = 0.0
    seed: int = 0
    threads: int | None = None
    initial: Selection | None = None
    include: Items | None = None
    exclude: Items | None = None
    on_improvement: Callable[[Result], object] | None = None
    progress: bool = False
    ties: Literal["mean"] | None = None
    tail: float | Fraction | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit)
        self.deadline = math.inf if self.time_limit is None else float(min(_plain(self.time_limit), 1e300))
        self.clock = Clock()  # only tells the time; each run has its own
        self.interruption = Interruption()
        check_instance(self.instance)
        self.model = model_of(self.instance)
        self.algorithm = as_method(self.method)
        check_number("gap_limit", self.gap_limit)
        check_integer("seed", self.seed)
        if self.iteration_limit is not None:
            self.iteration_limit = check_integer("iteration_limit", self.iteration_limit)
        if self.threads is not None:
            self.threads = check_integer("threads", self.threads, 1, 1024)
        if self.on_improvement is not None and not callable(self.on_improvement):
            raise InputError(f"on_improvement must be a function, not {self.on_improvement!r}")
        if self.ties is not None and not (isinstance(self.ties, str) and self.ties == "mean"):
            raise InputError(f"ties must be 'mean' or None, not {self.ties!r}")
        self.share = tail_share(self.tail)
        if self.instance.rules or self.share is not None:
            self.need_auto("rules" if self.instance.rules else "a tail")
        self.forced = None
        if self.include is not None or self.exclude is not None:
            self.forced = forced_items(self.instance, self.include, self.exclude)
            error = InfeasibleError if self.instance.rules else InputError
            _check_weight("the included items", self.forced[0], self.instance, error)
        self.start = None if self.initial is None else self._checked_start(self.initial)

    def need_auto(self, extra: str) -> None:
        if not isinstance(self.algorithm, Auto):
            name = type(self.algorithm).__name__.lower()
            raise InputError(f"the method {name!r} solves only the thesis's problem; use 'auto' for {extra}")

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

    def clock_until(self, until: float) -> Clock:
        """A clock that runs out at this time on the request's own, or on Ctrl-C."""
        return self.interruption.watch(Clock(until - self.clock.elapsed()))

    def has_time(self, until: float) -> bool:
        return self.clock.elapsed() < until and not self.interruption.happened

    def after_share(self, share: float) -> float:
        """When this share of the time that is left will have passed."""
        now = self.clock.elapsed()
        return now + share * max(0.0, self.deadline - now)


def _plain(number: float) -> float:
    return number.item() if isinstance(number, np.generic) else number


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an mskp.Instance, not {type(instance).__name__}")


def check_fit(what: str, selection: Mask, instance: Instance) -> None:
    model = model_of(instance)
    _check_weight(what, selection, instance)
    if model.rules is not None and not model.fits(selection):
        index, use = next((index, use) for index, use in enumerate(model.rule_uses(selection)) if not use.met)
        raise InputError(f"{what} break {model.rules.label(index)}: they add up to {use.use}")


def _check_weight(what: str, selection: Mask, instance: Instance, error: type[InputError] = InputError) -> None:
    model = model_of(instance)
    if not model.within_capacity(selection):
        weight = model.weight(selection)
        raise error(f"{what} do not fit: they weigh {weight} and the capacity is {instance.capacity}")

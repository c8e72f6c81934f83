"""One trial: what identifies it, and how a worker carries it out. Only recipes and paths travel."""

import hashlib
import json
import time
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import mskp
from mskp._model.request import check_fit
from mskp._model.selection import as_mask
from mskp.engine.thesis.cpsat import import_cpsat
from mskp.errors import InputError, NoSelectionError
from mskp.experiments.functions import imported
from mskp.experiments.sources import File, Recipe, build
from mskp.instance import model_of
from mskp.methods import METHODS

Record = dict[str, Any]


@dataclass(frozen=True)
class Contender:
    """A method of the package by `name`, or the user's "module:function", with its parameters."""

    name: str
    parameters: dict[str, Any]
    label: str
    folder: str = ""  # where the user's module may be
    digest: str | None = None  # of the user's module


@dataclass(frozen=True)
class Trial:
    source: Recipe | File
    instance: str
    instance_class: str
    contender: Contender
    time_limit: float
    iteration_limit: int | None
    seed: int

    @cached_property
    def key(self) -> str:
        """Covers all that can change the outcome, and neither labels nor folders."""
        contender = self.contender
        identity = (
            self.source.identity(),
            (contender.name, contender.parameters, contender.digest),
            (self.time_limit, self.iteration_limit, self.seed),
        )
        return "t" + hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]

    def labels(self) -> Record:
        return {"instance": self.instance, "class": self.instance_class, "method": self.contender.label}

    def record(self, **outcome: object) -> Record:
        return {
            "key": self.key,
            **self.labels(),
            **self.source.provenance(),
            "algorithm": self.contender.name,
            "parameters": self.contender.parameters,
            "code": self.contender.digest,
            "time_limit": self.time_limit,
            "iteration_limit": self.iteration_limit,
            "seed": self.seed,
            "mskp_version": mskp.__version__,
            "error": None,
            **outcome,
        }


def carry_out(trial: Trial) -> Record:
    try:
        instance, fingerprint = build(trial.source)
        result = (_solve if trial.contender.name in METHODS else _call_users_function)(trial, instance)
    except (Exception, SystemExit) as error:
        if isinstance(error, NoSelectionError) and error.stop_reason == "interrupted":
            raise InterruptedError("the worker was interrupted") from None
        return trial.record(status="failed", error=f"{type(error).__name__}: {error}")
    if result.stop_reason == "interrupted":
        raise InterruptedError("the worker was interrupted")  # a short run must not pass for a full one
    fields = ("status", "value", "bound", "weight", "runtime", "iterations", "stop_reason", "selection")
    return trial.record(
        fingerprint=fingerprint,
        n_items=instance.n_items,
        n_scenarios=instance.n_scenarios,
        trace=[list(point) for point in result.trace],
        **{field: getattr(result, field) for field in fields},
    )


def _solve(trial: Trial, instance: mskp.Instance) -> mskp.Result:
    if trial.contender.name in ("hrs", "tshm"):
        import_cpsat()  # or a worker's first trial pays for it
    method = replace(METHODS[trial.contender.name], **trial.contender.parameters)
    return mskp.solve(
        instance,
        method,
        time_limit=trial.time_limit,
        iteration_limit=trial.iteration_limit,
        seed=trial.seed,
        threads=1,
    )


def _call_users_function(trial: Trial, instance: mskp.Instance) -> mskp.Result:
    """Only its selection is used. The value, and the bound of the LP, are computed here."""
    contender = trial.contender
    with imported(contender.name, contender.folder) as (function, digest):
        if digest != contender.digest:
            raise InputError(f"the worker has another version of {contender.name} than the plan was read with")
        start = time.perf_counter()
        answer = function(instance, time_limit=trial.time_limit, seed=trial.seed, **contender.parameters)
        runtime = time.perf_counter() - start
    selection = as_mask("the returned selection", getattr(answer, "selection", answer), instance)
    check_fit("the returned items", selection, instance)
    value = instance.evaluate(selection)
    if instance.rules:
        relaxed = mskp.solve(instance, time_limit=None, iteration_limit=0, initial=selection, threads=1)
    else:
        relaxed = mskp.solve(instance, mskp.Greedy(depth=0), time_limit=None)
    return replace(
        relaxed,
        selection=selection,
        value=value,
        status="optimal" if value == relaxed.bound else "feasible",
        stop_reason="finished",
        weight=model_of(instance).weight(selection),
        runtime=runtime,
        trace=(mskp.result.TracePoint(runtime, value, relaxed.bound),),
    )


def full_parameters(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """With the defaults filled in, so that a record stays true if a default changes."""
    known = asdict(METHODS[name])
    for key in given.keys() - known.keys():
        raise InputError(f"{name} has no parameter {key!r}; it has {', '.join(known) or 'none'}")
    return asdict(replace(METHODS[name], **given))

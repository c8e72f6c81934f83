"""One trial: what identifies it, and how a worker carries it out. Only recipes and paths travel."""

import hashlib
import importlib
import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mskp
from mskp._model.request import check_fit
from mskp._model.selection import as_mask
from mskp.errors import InputError
from mskp.instance import model_of
from mskp.methods import METHODS

Record = dict[str, Any]


class Recipe(NamedTuple):
    family: str
    n_items: int
    n_scenarios: int
    tightness: float
    seed: int
    spread: float | None


class File(NamedTuple):
    path: str
    digest: str
    options: str  # of mskp.read_all, as JSON
    position: int  # among the file's instances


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
        source, contender = self.source, self.contender
        identity = (
            (Path(source.path).name, *source[1:]) if isinstance(source, File) else source,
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
        instance, fingerprint = _build(trial.source)
        result = (_solve if trial.contender.name in METHODS else _call_users_function)(trial, instance)
    except (Exception, SystemExit) as error:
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
        importlib.import_module("ortools.sat.python.cp_model")  # or a worker's first trial pays for it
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
    function, digest = find_function(contender.name, contender.folder)
    if digest != contender.digest:
        raise InputError(f"the worker has another version of {contender.name} than the plan was read with")
    start = time.perf_counter()
    answer = function(instance, time_limit=trial.time_limit, seed=trial.seed, **contender.parameters)
    runtime = time.perf_counter() - start
    selection = as_mask("the returned selection", getattr(answer, "selection", answer), instance)
    check_fit("the returned items", selection, instance)
    value, relaxed = instance.evaluate(selection), mskp.solve(instance, mskp.Greedy(depth=0), time_limit=None)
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


def find_function(name: str, folder: str) -> tuple[Callable[..., Any], str | None]:
    """The function "module:function", and a digest of its module's source as it was imported."""
    if folder not in sys.path:
        sys.path.append(folder)
    module_name, _, attribute = name.partition(":")
    importlib.invalidate_caches()
    module = importlib.import_module(module_name)
    source = getattr(module, "__file__", None)
    digest = file_digest(Path(source)) if source else None
    if module_name != "__main__" and _imported_digests.setdefault(module_name, digest) != digest:
        module, _imported_digests[module_name] = importlib.reload(module), digest
    return getattr(module, attribute), digest


_imported_digests: dict[str, str | None] = {}


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(1)  # trials come instance by instance
def _build(source: Recipe | File) -> tuple[mskp.Instance, str]:
    if isinstance(source, Recipe):
        instance = mskp.generate(**source._asdict())
    else:
        instance = _read(source.path, source.digest, source.options)[source.position]
    digest = hashlib.sha256(repr((instance.profits.shape, instance.capacity)).encode())
    for array in (instance.profits, instance.weights, instance.offsets):
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return instance, "sha256:" + digest.hexdigest()


@lru_cache(1)
def _read(path: str, digest: str, options: str) -> list[mskp.Instance]:
    if file_digest(Path(path)) != digest:
        raise InputError(f"{path} changed after the plan was read")
    return mskp.read_all(path, **json.loads(options))


def full_parameters(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """With the defaults filled in, so that a record stays true if a default changes."""
    known = asdict(METHODS[name])
    for key in given.keys() - known.keys():
        raise InputError(f"{name} has no parameter {key!r}; it has {', '.join(known) or 'none'}")
    return asdict(replace(METHODS[name], **given))

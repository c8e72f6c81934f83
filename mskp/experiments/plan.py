"""From a plan to its trials."""

import glob
import json
import math
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from mskp.errors import InputError, ReadWarning, check_integer, check_number
from mskp.experiments.functions import imported, name_and_folder
from mskp.experiments.sources import File, Recipe, content_digest, read_file
from mskp.experiments.trial import Contender, Trial, full_parameters
from mskp.families import DEFAULT_SPREAD, check_recipe, class_name
from mskp.formats import ReadKeywords
from mskp.formats.files import PathLike, errors_naming
from mskp.formats.options import Reading
from mskp.formats.text import decode
from mskp.methods import METHODS

VERSION = 1
MAX_TRIALS = 5_000_000
# Past these, Python can neither print a value nor turn it into a float.
MAX_DEPTH, MAX_BITS = 50, 1000

Plan = PathLike | Mapping[str, Any]
Entry = tuple[Recipe | File, str, str]  # the source, the instance's name and its class


def planned_trials(plan: Plan) -> list[Trial]:
    """Instance by instance, so that a worker builds each once. Paths are relative to the plan's file."""
    if isinstance(plan, Mapping):
        return _expand(plan, Path.cwd())
    with errors_naming(plan):
        text, _ = decode(Path(plan).read_bytes(), None)
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        except RecursionError:
            raise InputError("its lists or tables are nested too deeply") from None
        except ValueError:
            raise InputError("it holds a number with too many digits") from None
        return _expand(table, Path(plan).resolve().parent)


def _expand(plan: Mapping[str, Any], folder: Path) -> list[Trial]:
    for key, value in plan.items():
        _check_size(key, value)
    _check_keys(plan, {"instances", "methods", "time_limits"}, {"version", "seeds", "iteration_limit"})
    if plan.get("version", VERSION) != VERSION:
        raise InputError(f"plan version {plan['version']!r} is unknown to this release, which reads up to {VERSION}")
    time_limits, seeds = _listed(plan, "time_limits"), _seeds(plan, "seeds")
    for time_limit in time_limits:
        check_number("time_limits", time_limit, 0, 1e9)
    iteration_limit = plan.get("iteration_limit")
    if iteration_limit is not None:
        check_integer("iteration_limit", iteration_limit)

    entries: list[Entry] = []
    for number, table in enumerate(_listed(plan, "instances"), start=1):
        with _within("instances", number, table):
            entries += _files(table, folder) if "files" in table else _generated(table)
    contenders = []
    for number, table in enumerate(_listed(plan, "methods"), start=1):
        with _within("methods", number, table):
            contenders.append(_contender(dict(table), folder))
            if contenders[-1].label in [other.label for other in contenders[:-1]]:
                raise InputError(f"the label {contenders[-1].label!r} is already taken")
    _check_count(entries, contenders, time_limits, seeds)
    combinations = product(dict.fromkeys(entries), contenders, time_limits, seeds)
    return [
        Trial(source, name, group, contender, float(time_limit), iteration_limit, seed)
        for (source, name, group), contender, time_limit, seed in combinations
    ]


def _generated(table: Mapping[str, Any]) -> Iterator[Entry]:
    _check_keys(table, {"family", "n_items"}, {"n_scenarios", "tightness", "spread", "draws", "rules"})
    filled = {"n_scenarios": 2, "tightness": 0.5, "spread": [None], **table}
    axes = [_listed(filled, key) for key in ("family", "n_items", "n_scenarios", "tightness", "spread")]
    axes.append(_seeds(table, "draws"))
    _check_count(*axes)
    rules = tuple(_rules(table))
    for family, n_items, n_scenarios, tightness, spread, seed in product(*axes):
        check_recipe(family, n_items, n_scenarios, tightness, seed, spread)
        spread = DEFAULT_SPREAD if family == "spread" and spread is None else spread
        recipe = Recipe(family, int(n_items), int(n_scenarios), float(tightness), seed, spread, rules)
        label, suffix = class_name(family, n_items, n_scenarios, tightness, spread), ""
        if rules:
            suffix = f" ({'; '.join(rules)})"
            if seed == axes[-1][0]:  # a mistake in a rule shows on any draw
                _pass_on_warnings(label, recipe.reading())
        yield recipe, f"{label}-{seed}{suffix}", label + suffix


def _files(table: Mapping[str, Any], folder: Path) -> Iterator[Entry]:
    _check_keys(table, {"files"}, {"class", "capacity", "rules", *ReadKeywords.__annotations__})
    options = {key: value for key, value in table.items() if key not in ("files", "class", "rules")}
    if rules := _rules(table):
        options["rules"] = rules
    recorded_options = _as_json(options)
    for pattern in map(str, _listed(table, "files")):
        if "\0" in pattern:
            raise InputError(f"{pattern!r} cannot be the name of a file")
        names = [name for name in glob.glob(pattern, root_dir=folder, recursive=True) if (folder / name).is_file()]
        if not names:
            raise InputError(f"no file matches {pattern!r} in {folder}")
        for name in sorted(names):
            # Reading it now reports a bad file before any time is spent.
            readings, digest = read_file(folder / name, options), content_digest(folder / name)
            for position, reading in enumerate(readings):
                label = name if len(readings) == 1 else f"{name}#{reading.instance.name}"
                _pass_on_warnings(label, reading)
                source = File(str(folder / name), digest, recorded_options, position)
                yield source, label, str(table.get("class", pattern))


def _rules(table: Mapping[str, Any]) -> list[str]:
    rules = [] if table.get("rules") in (None, [], ()) else _listed(table, "rules")
    for rule in rules:
        if not isinstance(rule, str):
            raise InputError(f'a rule in a plan is text, such as "count <= 8", not {rule!r}')
    return rules


def _pass_on_warnings(instance_name: str, reading: Reading) -> None:
    for warning in reading.warnings:
        warnings.warn(f"{instance_name}: {warning}", ReadWarning, stacklevel=2)


def _contender(parameters: dict[str, Any], folder: Path) -> Contender:
    label, function = parameters.pop("label", None), parameters.pop("function", None)
    name = parameters.pop("name", None) if function is None else function
    if callable(name):
        name, folder = name_and_folder(name, folder)
    parameters = json.loads(_as_json(parameters))
    label = str(label or " ".join([str(name), *(f"{key}={value}" for key, value in parameters.items())]))
    if function is None:
        if not isinstance(name, str) or name not in METHODS:
            raise InputError(f'give a name ({", ".join(METHODS)}) or function = "module:function", not {name!r}')
        return Contender(name, full_parameters(name, parameters), label)
    try:
        with imported(str(name), str(folder)) as (found, digest):
            if not callable(found):
                raise TypeError(f"it is a {type(found).__name__}, not a function")
    except (Exception, SystemExit) as error:
        raise InputError(f'cannot import {name!r} as "module:function": {type(error).__name__}: {error}') from error
    return Contender(str(name), parameters, label, str(folder), digest)


def _as_json(values: Mapping[str, Any]) -> str:
    try:
        return json.dumps(values, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"only finite numbers, text, flags and lists can be recorded: {error}") from None


@contextmanager
def _within(section: str, number: int, table: object) -> Iterator[None]:
    with errors_naming(f"[[{section}]] number {number}"):
        if not isinstance(table, Mapping):
            raise InputError(f"must be a table, not {table!r}")
        yield


def _check_keys(table: Mapping[str, Any], required: set[str], optional: set[str]) -> None:
    for key in table.keys() - required - optional:
        raise InputError(f"unknown key {key!r}; the keys are {', '.join(sorted(required | optional))}")
    for key in sorted(required - table.keys()):
        raise InputError(f"{key!r} is missing")


def _check_size(key: str, value: object, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"the lists or tables in {key!r} are nested too deeply")
    if isinstance(value, int) and value.bit_length() > MAX_BITS:
        raise InputError(f"{key!r} holds a number with too many digits")
    for inner in value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ():
        _check_size(key, inner, depth + 1)


def _check_count(*axes: list[Any]) -> None:
    if math.prod(map(len, axes)) > MAX_TRIALS:
        raise InputError(f"this makes more than {MAX_TRIALS:,} trials")


def _listed(table: Mapping[str, Any], key: str) -> list[Any]:
    """One value stands for a list of one."""
    values = list(table[key]) if isinstance(table[key], list | tuple | range) else [table[key]]
    if not values:
        raise InputError(f"{key!r} is empty")
    return (
        [value for place, value in enumerate(values) if value not in values[:place]] if len(values) < 1000 else values
    )


def _seeds(table: Mapping[str, Any], key: str) -> list[int]:
    """A list of seeds, or a count n for 1 to n."""
    if isinstance(table.get(key), list | tuple | range):
        for seed in table[key]:
            check_integer(key, seed)
        return list(map(int, _listed(table, key)))
    check_integer(key, table.get(key, 1), 1, MAX_TRIALS)
    return list(range(1, table.get(key, 1) + 1))

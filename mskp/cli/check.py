"""mskp check."""

import json
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import mskp
from mskp.cli import summary
from mskp.cli.options import (
    Exclude,
    Include,
    InstanceFile,
    Json,
    Objective,
    ObjectiveOption,
    listed_items,
    load,
    with_read_options,
)
from mskp.cli.terminal import FALLS_SHORT, INTERRUPTED, number
from mskp.formats.options import ReadOptions
from mskp.formats.selections import read_selection
from mskp.instance import model_of


@with_read_options
def check(
    file: InstanceFile,
    selection_file: Annotated[
        Path, typer.Argument(metavar="SELECTION", help="A saved result, or a list of names or indices.")
    ],
    reading: ReadOptions,
    objective: ObjectiveOption = Objective.MAX_MIN,
    include: Include = None,
    exclude: Exclude = None,
    time_limit: Annotated[float, typer.Option(help="Seconds to look for a better selection.")] = 2,
    as_json: Json = False,
) -> None:
    """Value a selection and compare it with the best. Exit status 1 if it does not fit."""
    loaded = load(file, reading)
    instance, regret = loaded.instance, objective is Objective.REGRET
    selection = read_selection(selection_file, instance)
    model = model_of(instance)
    fits, weight = instance.fits(selection), model.weight(selection)
    solver = mskp.min_regret if regret else mskp.solve
    best = solver(
        instance,
        time_limit=time_limit,
        initial=selection if fits else None,
        include=listed_items(include, instance),
        exclude=listed_items(exclude, instance),
        progress=sys.stderr.isatty(),
    )
    values = model.regrets(selection, best) if regret else model.scenario_values(selection)
    worst = int(values.argmax() if regret else values.argmin())

    if as_json:
        report = {
            "objective": best.objective,
            "fits": fits,
            "value": values[worst].item(),
            "weight": weight,
            "capacity": instance.capacity,
            "items": np.flatnonzero(selection).tolist(),
            "worst_scenario": worst,
            "scenario_values": values.tolist(),
            "best_value": best.value,
            "bound": best.bound,
        }
        print(json.dumps(report))
    else:
        excess = f"This selection does not fit: it is {summary.difference(weight, instance.capacity)} over."
        summary.show(
            summary.describe_reading(loaded, file),
            summary.describe_items(instance, selection),
            summary.describe_scenarios(instance, values, regret),
            _verdict(values[worst].item(), best) if fits else [excess],
        )
    raise typer.Exit(INTERRUPTED if best.stop_reason == "interrupted" else 0 if fits else FALLS_SHORT)


def _verdict(value: float, best: mskp.Result) -> list[str]:
    if summary.difference(value, best.value) == "0":
        return ["It fits.", *summary.describe_gap(best)]
    which = "The optimal selection" if best.status == "optimal" else "Another selection"
    return [
        f"It fits, but is not the best. {which} reaches {number(best.value)}, "
        f"better by {summary.difference(value, best.value)}; `mskp solve` lists it."
    ]

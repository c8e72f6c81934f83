"""mskp solve."""

import json
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import mskp
from mskp.cli import summary
from mskp.cli.options import (
    PLOT_SUFFIXES,
    Exclude,
    Include,
    InstanceFile,
    Json,
    Objective,
    ObjectiveOption,
    check_target,
    listed_items,
    load,
    save_figure,
    with_read_options,
)
from mskp.cli.terminal import INTERRUPTED, notice
from mskp.errors import InputError
from mskp.formats.options import ReadOptions
from mskp.formats.selections import RESULT_SUFFIXES, result_document, write_result
from mskp.methods import METHODS, Auto, Method, as_method


@with_read_options
def solve(
    file: InstanceFile,
    reading: ReadOptions,
    objective: ObjectiveOption = Objective.MAX_MIN,
    include: Include = None,
    exclude: Exclude = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for the search.")] = 10,
    gap_limit: Annotated[float, typer.Option(help="Stop at this gap; 0.01 is 1%.")] = 0,
    as_json: Json = False,
    output: Annotated[Path | None, typer.Option(help="Save the result as .json, .csv, .tsv or .xlsx.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the result as .png, .svg or .pdf.")] = None,
    method: Annotated[str, typer.Option(metavar="|".join(METHODS), help="The algorithm.")] = "auto",
    as_printed: Annotated[bool, typer.Option("--as-printed", help="Run a thesis method without the LP.")] = False,
    iteration_limit: Annotated[int | None, typer.Option(help="Stop after this many iterations.")] = None,
    seed: Annotated[int, typer.Option(help="For the random choices.")] = 0,
    threads: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
) -> None:
    """Find the best selection and say how sure that is."""
    algorithm = _algorithm(method, as_printed)
    check_target(output, RESULT_SUFFIXES, file)
    check_target(plot, PLOT_SUFFIXES, file)
    loaded = load(file, reading)
    instance, notes = loaded.instance, loaded.notes
    result = (mskp.min_regret if objective is Objective.REGRET else mskp.solve)(
        instance,
        algorithm,
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        gap_limit=gap_limit,
        seed=seed,
        threads=threads,
        include=listed_items(include, instance),
        exclude=listed_items(exclude, instance),
        progress=sys.stderr.isatty(),
    )

    # From here on, another Ctrl-C or a closed pipe must not cost the saved result.
    previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        if as_json:
            print(json.dumps(result_document(instance, result) | {"read_as": notes}))
        else:
            summary.show(
                summary.describe_reading(loaded, file),
                summary.describe_items(instance, result.selection),
                summary.describe_scenarios(instance, result.scenario_values, objective is Objective.REGRET),
                summary.describe_gap(result),
            )
    finally:
        _save(instance, result, output, plot)
        signal.signal(signal.SIGINT, previous_handler)
    if result.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _algorithm(name: str, as_printed: bool) -> Method:
    method = as_method(name)
    if not as_printed:
        return method
    if isinstance(method, Auto):
        raise InputError("--as-printed needs a --method of the thesis: greedy, hrs, tshm or cm")
    return replace(method, guided=False)


def _save(instance: mskp.Instance, result: mskp.Result, output: Path | None, plot: Path | None) -> None:
    if output is not None:
        write_result(output, instance, result)
        notice(f"Saved {output}")
    if plot is not None:
        save_figure(plot, lambda ax: mskp.plot.trace(result, ax), lambda ax: mskp.plot.scenarios(result, instance, ax))
        notice(f"Saved {plot}")

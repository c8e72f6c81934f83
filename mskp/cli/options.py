"""Arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mskp._model.selection import name_or_index
from mskp.cli.terminal import notice
from mskp.errors import InputError, import_extra
from mskp.formats.files import check_output, replacing
from mskp.formats.options import ReadOptions
from mskp.instance import Instance

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Objective(StrEnum):
    MAX_MIN = "max-min"
    REGRET = "regret"


InstanceFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table (CSV, xlsx, xls, ods) or an instance file.")
]
Include = Annotated[list[str] | None, typer.Option(metavar="NAME|INDEX", help="An item that must be chosen.")]
Exclude = Annotated[list[str] | None, typer.Option(metavar="NAME|INDEX", help="An item that must not be.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of the summary.")]
ObjectiveOption = Annotated[Objective, typer.Option(help="The best worst case, or the least regret.")]

COLUMNS = "Each is a name, a letter, a span such as C:E or a pattern such as 'NPV*'."
_READ_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "capacity": (str, "NUMBER", "The budget, such as 2.5M, or 30% of the total cost. It replaces the file's."),
    "weight_column": (str, "NAME", "The column of weights or costs."),
    "name_column": (str, "NAME", "The column of item names."),
    "scenario_columns": (list[str], "A,B,...", f"The columns of returns. {COLUMNS}"),
    "ignore_columns": (list[str], "A,B,...", "Columns that are no scenarios. Rules can still use them."),
    "layout": (str, "wide|long|transposed", "A row for each item, for each item and scenario, or for each scenario."),
    "no_header": (bool, None, "The table starts with its first item."),
    "range": (str, "A3:H40", "The cells of the table, with its header."),
    "blanks": (str, "zero|skip", "Read an empty cell as 0, or leave its item out."),
    "hidden": (str, "use|skip", "What to do with hidden rows, columns and sheets."),
    "decimal": (str, ".|,", "The decimal mark."),
    "totals_row": (bool, None, "Whether the table's last row holds totals."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "encoding": (str, "NAME", "The encoding of a text file, such as cp1251."),
    "block": (str, "NAME", "One of several instances in the file."),
    "group_by": (str, "NAME", "In a Pabulib file, the voters' column whose groups are the scenarios."),
}
_SPELLINGS = {"capacity": ("--capacity", "--budget"), "no_header": ("--no-header",)}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the command's parameter `reading`, a ReadOptions, into one flag for each of its fields.

    The reader also learns of the command's own `exclude`, so that a bad row which is excluded does not stop it.
    """

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _READ_OPTIONS}
        command(reading=ReadOptions(**given, exclude=arguments.get("exclude") or ()), **arguments)

    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[kind | None, typer.Option(*_SPELLINGS.get(name, ()), metavar=metavar, help=text)],
        )
        for name, (kind, metavar, text) in _READ_OPTIONS.items()
    ]
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"]
    parameters = sorted([flags[0], *own, *flags[1:]], key=lambda parameter: parameter.default is not parameter.empty)
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def warn(text: str) -> None:
    notice(f"warning: {text}")


def listed_items(texts: list[str] | None, instance: Instance) -> list[int | str] | None:
    """Each flag is one name, which may hold commas, or else a list."""
    if not texts:
        return None
    names = {name.casefold() for name in instance.item_names or ()}
    parts = [part for text in texts for part in ([text] if text.strip().casefold() in names else text.split(","))]
    return [name_or_index(part.strip(), instance) for part in parts]


def check_target(path: Path | None, suffixes: Collection[str], source: Path) -> None:
    if path is None:
        return
    check_output(path, suffixes)
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"{path}: this is the input file; writing to it would lose the data")
    if suffixes is PLOT_SUFFIXES:
        import_extra("matplotlib", "plot")


def save_figure(path: Path, *panels: Callable[[Any], object]) -> None:
    """Each panel draws on its own axes, side by side."""
    figure = import_extra("matplotlib.figure", "plot").Figure((6 * len(panels), 4.5), layout="constrained")
    for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(ax)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)

"""mskp generate and mskp convert."""

from pathlib import Path
from typing import Annotated

import typer

import mskp
from mskp.cli import summary
from mskp.cli.options import InstanceFile, check_target, load, with_read_options
from mskp.cli.terminal import notice
from mskp.families import FAMILIES
from mskp.formats import INSTANCE_SUFFIXES
from mskp.formats.files import check_output
from mskp.formats.options import ReadOptions

TARGET = f"The file to write: {', '.join(INSTANCE_SUFFIXES)}."


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=f"One of {', '.join(FAMILIES)}.")],
    output: Annotated[Path, typer.Option(help=TARGET)],
    items: Annotated[int, typer.Option(help="How many items.")] = 1000,
    scenarios: Annotated[int, typer.Option(help="How many scenarios.")] = 2,
    tightness: Annotated[float, typer.Option(help="The capacity, as a share of the total weight.")] = 0.5,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance.")] = 0,
    spread: Annotated[float | None, typer.Option(help="For the family 'spread'; 0.6 by default.")] = None,
) -> None:
    """Write a random instance."""
    check_output(output, INSTANCE_SUFFIXES)
    mskp.write(mskp.generate(family, items, scenarios, tightness, seed, spread=spread), output)
    notice(f"Saved {output}")


@with_read_options
def convert(
    file: InstanceFile,
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help=TARGET)],
    reading: ReadOptions,
) -> None:
    """Write an instance in another format."""
    check_target(output, INSTANCE_SUFFIXES, file)
    loaded = load(file, reading)
    mskp.write(loaded.instance, output)
    for line in (*summary.describe_reading(loaded, file), f"Saved {output}"):
        notice(line)

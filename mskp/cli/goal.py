"""The flags --tail and --ties."""

from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Literal

import typer

from mskp.cli.options import Objective
from mskp.errors import InputError
from mskp.formats.options import quoted
from mskp.formats.tables.cells import parse_amount


class Ties(StrEnum):
    MEAN = "mean"
    NONE = "none"


TailOption = Annotated[
    str | None,
    typer.Option(metavar="SHARE", help="Judge by the average of this worst share of the scenarios, such as 5%."),
]
TiesOption = Annotated[
    Ties | None, typer.Option(help="Of equally good plans, take one with the best mean (the default), or any.")
]


def tail_share(text: str | None, objective: Objective = Objective.MAX_MIN) -> Fraction | None:
    """From 5%, 0.05 or 1/20."""
    if text is None:
        return None
    if objective is Objective.REGRET:
        raise InputError("--tail and --objective regret are two ways to judge a plan; choose one")
    above, slash, below = text.partition("/")
    try:
        share = Fraction(repr(parse_amount(above))) / (int(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        share = Fraction(0)
    if not 0 < share <= 1:
        raise InputError(f"--tail must be a share above 0 and up to 100%, such as 5% or 0.05, not {quoted(text)}")
    return share


def tie_break(ties: Ties | None, by_default: bool = True) -> Literal["mean"] | None:
    return "mean" if ties is Ties.MEAN or (ties is None and by_default) else None

"""What a caller can say about a file, and what a reader says back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat

from mskp._display.text import printable
from mskp.errors import InputError
from mskp.instance import Instance


@dataclass(frozen=True)
class ReadOptions:
    capacity: SupportsFloat | str | None = None  # text is read like a cell of the table
    weight_column: str | None = None
    name_column: str | None = None
    scenario_columns: Sequence[str] | None = None
    decimal: str | None = None
    totals_row: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    block: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")


class Reading(NamedTuple):
    instance: Instance
    notes: list[str]  # how the file was read


def option(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def brief(names: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    shown = separator.join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted(cell: object) -> str:
    return repr(printable(str(cell).strip()[:100], 40))

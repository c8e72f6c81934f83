"""What a caller can say about a file, and what a reader says back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import SupportsFloat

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
    rule_columns: Collection[str] = ()  # headers that rules use, which are therefore no scenarios

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")


@dataclass(frozen=True)
class Reading:
    instance: Instance
    notes: list[str]  # how the file was read
    warnings: list[str] = field(default_factory=list)  # the guesses that could change the answer
    # The columns of the user's table by header, in order, with a cell for each item.
    columns: Mapping[str, Sequence[int | float | str | None]] = field(default_factory=dict)
    number_formats: Mapping[str, str] = field(default_factory=dict)  # by header, from a workbook
    decimal: str = "."
    name_column: str | None = None
    weight_column: str | None = None


def option(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def brief(names: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    shown = separator.join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted(cell: object) -> str:
    return repr(printable(str(cell).strip()[:100], 40))

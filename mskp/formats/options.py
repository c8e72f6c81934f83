"""What a caller can say about a file, and what a reader says back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, SupportsFloat, TypedDict
from warnings import warn

from mskp._display.text import printable
from mskp.errors import InputError, ReadWarning
from mskp.instance import Instance

CHOICES = {
    "decimal": (".", ","),
    "layout": ("wide", "long", "transposed"),
    "blanks": ("zero", "skip"),
    "hidden": ("use", "skip"),
}
EXCLUDE = "--exclude (in mskp solve, check and explain)"  # reading alone, as in Python, cannot keep an item out


class TableKeywords(TypedDict, total=False):
    budget: SupportsFloat | str | None
    weight_column: str | None
    name_column: str | None
    scenario_columns: Sequence[str] | None
    ignore_columns: Sequence[str] | None
    layout: str | None
    no_header: bool | None
    range: str | None
    blanks: str | None
    decimal: str | None
    totals_row: bool | None
    hidden: str | None


class ReadKeywords(TableKeywords, total=False):
    sheet: str | None
    encoding: str | None
    block: str | None
    group_by: str | None


@dataclass(frozen=True)
class ReadOptions:
    capacity: SupportsFloat | str | None = None  # text is read like a cell of the table, or is a share such as 30%
    weight_column: str | None = None
    name_column: str | None = None
    scenario_columns: Sequence[str] | None = None
    ignore_columns: Sequence[str] | None = None
    layout: str | None = None
    no_header: bool | None = None
    range: str | None = None
    blanks: str | None = None
    decimal: str | None = None
    totals_row: bool | None = None
    hidden: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    block: str | None = None
    group_by: str | None = None
    # The command line fills these in from its other flags.
    rule_columns: Collection[str] = ()  # headers that rules use, which are therefore no scenarios
    exclude: Collection[str] = ()  # items that cannot be chosen, whose cells therefore need not be readable

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"{option(name)} must be {' or '.join(map(repr, choices))}, not {getattr(self, name)!r}"
                )

    @cached_property
    def excluded_names(self) -> frozenset[str]:
        """Without letter case. Each entry of `exclude` is one name, which may hold commas, or else a list."""
        parts = (part for text in self.exclude for part in (text, *text.split(",")))
        return frozenset(" ".join(part.split()).casefold() for part in parts) - {""}


def from_keywords(
    capacity: SupportsFloat | str | None, keywords: Mapping[str, Any], known: type = ReadKeywords
) -> ReadOptions:
    for name in keywords.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    rest = dict(keywords)
    budget = rest.pop("budget", None)
    if capacity is not None and budget is not None:
        raise InputError("budget is another name for capacity; give only one of them")
    return ReadOptions(budget if capacity is None else capacity, **rest)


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
    # By header and item, what stands in an excluded item's unusable cells, for which the instance holds 0.
    unread: Mapping[str, Mapping[int, int | float | str | None]] = field(default_factory=dict)


def give_warnings(reading: Reading, prefix: str = "") -> None:
    """As from the line that called the public function that calls this."""
    for text in reading.warnings:
        warn(prefix + text, ReadWarning, stacklevel=3)


def option(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def brief(names: Sequence[str], most: int = 6, separator: str = ", ", count: int | None = None) -> str:
    """`count` is the length of the whole list, if `names` is only its start."""
    more = (len(names) if count is None else count) - len(names[:most])
    return separator.join(names[:most]) + f" and {more:,} more" * (more > 0)


def quoted(cell: object) -> str:
    return repr(printable(str(cell).strip()[:100], 40))

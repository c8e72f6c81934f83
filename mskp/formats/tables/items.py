"""The items of a table, whatever its layout was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mskp.engine.base.types import Ints, Numbers


@dataclass(frozen=True)
class Items:
    profits: Numbers
    weights: Numbers
    names: list[str] | None
    scenario_names: list[str]
    probabilities: Numbers | None
    decimal: str
    rows: Ints  # of the table, one for each item
    used_rows: Ints
    used_columns: Sequence[int]  # the weight first
    name_column: int | None
    own_columns: Sequence[int]  # those that have one cell for each item
    scenarios_are_columns: bool = True
    # In a long table, by scenario and excluded item, the text where a return is lacking.
    unread_returns: Mapping[str, Mapping[int, str | None]] = field(default_factory=dict)

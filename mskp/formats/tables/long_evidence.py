"""What the numbers of a long table say against its items and scenarios, once they are laid out as a wide one."""

from collections.abc import Sequence

import numpy as np

from mskp.engine.base.types import Mask, Numbers
from mskp.formats.options import quoted
from mskp.formats.tables.evidence import FEWEST_ROWS, in_series, warn_of_suspects
from mskp.formats.tables.grid import grid_of_rows
from mskp.formats.tables.rows import ROUNDING, TOTAL_LABEL
from mskp.formats.tables.table import Table
from mskp.formats.tables.totals import COMPARED_COLUMNS

EDGE_SCENARIOS = 20  # at either end, where those stand that sum up the others


def totals_among(table: Table, names: Sequence[str], weights: Numbers, profits: Numbers) -> Mask:
    """The item that is the sum of the others and labelled so. Under another name it stays, with a warning."""
    numbers = np.vstack([weights, profits[:COMPARED_COLUMNS]]).astype(np.float64)
    with np.errstate(all="ignore"):
        others = numbers.sum(axis=1, keepdims=True) - numbers
        found: Mask = (np.abs(numbers - others) <= ROUNDING * np.abs(others)).all(axis=0) & (weights > 0)
    for item in np.flatnonzero(found).tolist():
        if TOTAL_LABEL.fullmatch(names[item]):
            table.notes.append(f"skipped {quoted(names[item])} (totals)")
            continue
        found[item] = False
        if len(names) >= FEWEST_ROWS:
            table.warnings.append(
                f"{quoted(names[item])} holds the sum of the other items, but was read as an item; "
                "if it is none, delete its rows"
            )
    return found


def warn_of_suspect_scenarios(
    table: Table, weight: int, names: Sequence[str], weights: Numbers, profits: Numbers
) -> None:
    """`weights` and `profits` are those of the first items."""
    if in_series(names).all():
        return
    places = np.arange(len(names))
    shown = np.union1d(places[:EDGE_SCENARIOS], places[-EDGE_SCENARIOS:])
    numbers = np.vstack([weights, profits[shown]]).T
    wide = Table(grid_of_rows(numbers.tolist()), [table.title(weight), *(names[at] for at in shown)])
    rows, scenarios = np.arange(len(numbers)), range(1, 1 + len(shown))
    warn_of_suspects(wide, rows, 0, scenarios, ".", "delete the rows of what is no scenario")
    table.warnings += wide.warnings

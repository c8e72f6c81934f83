"""The probabilities of the scenarios, as a table gives them."""

from collections.abc import Sequence

import numpy as np

from mskp.engine.base.types import Floats, Numbers
from mskp.errors import InputError
from mskp.formats.options import option, quoted
from mskp.formats.tables.amounts import floats
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.kinds import COMMA, EITHER_WAY
from mskp.formats.tables.table import Table

ROUNDING = 0.0201  # three times 33% and six times 17% still mean the whole
_IGNORE = f"leave the scenario out with {option('ignore_columns')}"


def add_up_to_one(shares: Floats) -> bool:
    """To 1, or to 100 in percent."""
    return bool(shares.min() >= 0) and any(abs(shares.sum() / whole - 1) <= ROUNDING for whole in (1, 100))


def shares_in(cells: Grid, decimal: str) -> Floats:
    """They may be the table's only decimals, and so the only sign of its decimal mark."""
    commas = cells.has(COMMA)
    mark = "," if (commas & ~cells.has(EITHER_WAY)).any() else decimal if commas.any() else "."
    return np.array(floats(cells, mark)[0])


def checked_probabilities(
    table: Table, shares: Floats, scenario_names: Sequence[str], place: str, way_out: str = _IGNORE
) -> Numbers:
    for scenario in np.flatnonzero(~(shares > 0))[:1]:
        raise InputError(
            f"{place}: {quoted(scenario_names[scenario])} has no probability above 0; give it one, or {way_out}"
        )
    if not add_up_to_one(shares):
        table.warnings.append(
            f"the probabilities in {place} add up to {shares.sum():g}, and were scaled to add up to 1"
        )
    table.notes.append(f"probabilities from {place}")
    return shares

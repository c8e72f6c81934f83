"""Rows that break down the item above them, and so would count its cost and returns twice."""

import re
from collections.abc import Iterator

import numpy as np

from mskp.engine.base.types import Floats, Ints
from mskp.formats.tables.rows import ROUNDING, ItemRows

_MARKS = r"[-\s\u2010-\u2015•·*>.└├─↳→]"
_OF_WHICH = (
    "of which|o/w|thereof|whereof|davon|darunter|hiervon|dont|di cui|de l[oa]s cuales|del cual|d[oa]s quais|waarvan|"
    "varav|heraf|hvorav|herav|josta|w tym|z toho|ebből|в том числе|из них"
)
_SUB_ROW = re.compile(rf"({_MARKS}*)(\(?(?:(?:{_OF_WHICH})\b|其中|うち))?", re.IGNORECASE)


def find_breakdowns(items: ItemRows, name: int, costs: Floats) -> Iterator[tuple[int, Ints]]:
    """Each such item with its parts. `costs` has one for each row of the body.

    A part says "of which" and costs no more than the item, or it is indented and the parts' costs add up.
    """
    body, costs = items.body, np.abs(np.nan_to_num(costs))
    named = items.rows[body.is_prose(items.rows, name)]
    depths, worded = np.zeros(body.height, np.int64), np.zeros(body.height, np.bool_)
    for row, place in zip(named.tolist(), body.values[named, name].astype(np.int64).tolist(), strict=True):
        label = body.texts[place]
        if (match := _SUB_ROW.match(body.source.indents.get(label, "") + label)) and match.end():
            depths[row], worded[row] = len(match[1]), bool(match[2])
    marked = np.flatnonzero(worded | (depths > 0))
    runs = np.split(marked, np.flatnonzero(np.diff(marked) > 1) + 1) if len(marked) else []
    is_item = np.bincount(items.rows, minlength=body.height) > 0
    for run in runs:
        whole = int(run[0]) - 1
        if whole < 0 or not is_item[whole] or not costs[whole]:
            continue
        outermost = run[depths[run] == depths[run].min()]
        if abs(costs[outermost].sum() - costs[whole]) <= ROUNDING * costs[whole]:
            yield whole, run
        elif len(parts := run[worded[run] & (costs[run] <= costs[whole])]):
            yield whole, parts

"""What a cell holds, as bits, so that whole rows and columns can be examined at once."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mskp._model.arrays import FLOAT_INTEGERS
from mskp.engine.base.types import Floats
from mskp.formats.tables.cells import Cell, decimal_mark, is_blank, is_missing_number, looks_numeric, parse, unusual

Kinds = NDArray[np.uint8]

# scan.pyx repeats some of these.
BLANK = 0
TEXT = 1
NUMBER = 2
POINT = 4  # a number that was read with a decimal point
COMMA = 8  # ... with a decimal comma
EITHER_WAY = 16  # ... whose mark could also separate thousands, as in 1.234
PERCENT = 32
LONG = 64  # a number that a float may not hold exactly
MISSING = 128  # a text that stands for a number, such as n/a or #REF!

MARKS = {".": POINT, ",": COMMA}


def examine(cell: Cell) -> tuple[int, float]:
    """The cell's kind, and its value if it is a number."""
    if is_blank(cell):
        return BLANK, 0
    if not looks_numeric(cell):
        return TEXT | MISSING * is_missing_number(cell), 0
    kind, mark = NUMBER, decimal_mark(cell)
    if mark == "?":
        kind, mark = kind | EITHER_WAY, "," if "," in str(cell) else "."
    try:
        number = parse(cell, mark or ".")
    except ValueError:
        return TEXT, 0
    kind |= MARKS.get(mark or "", 0) | PERCENT * (isinstance(cell, str) and "%" in cell)
    if abs(number) < FLOAT_INTEGERS:
        return kind, number
    return kind | LONG, float(number) if abs(number) < 1e308 else math.inf


def examine_texts(kinds: Kinds, values: Floats, texts: Sequence[str]) -> None:
    """Mark, in place, those cells of a flat run whose text is a spelled number, a missing one or blank."""
    odd = unusual(texts)
    if not odd:
        return
    new_kinds, new_values = np.full(len(texts), TEXT, np.uint8), np.arange(len(texts), dtype=np.float64)
    for place in odd:
        new_kinds[place], value = examine(texts[place])
        if not new_kinds[place] & TEXT:
            new_values[place] = value
    cells = np.flatnonzero(kinds == TEXT)
    places = values[cells].astype(np.int64)
    kinds[cells], values[cells] = new_kinds[places], new_values[places]

"""An instance's profits and offsets."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mskp._model.arrays import PROFIT_ROW, as_floats, copy_profits
from mskp._model.scaling import WHOLE, Scale, blocks, to_integers
from mskp.engine.base.matrix import compensated_totals, selected_totals
from mskp.engine.base.types import Floats, Ints, Mask, Numbers


class Profits(NamedTuple):
    """Copies in the user's units, and the same in integers."""

    matrix: Any
    offsets: Any
    whole_matrix: Ints
    whole_offsets: Ints
    magnitude: int
    scale: Scale

    @classmethod
    def scaled(cls, matrix: Any, offsets: Any) -> Profits:
        if matrix.dtype.kind == offsets.dtype.kind == "i":
            return cls.from_integers(*copy_profits(matrix, offsets))
        return cls.from_floats(as_floats("profits", matrix), as_floats("offsets", offsets))

    @classmethod
    def from_integers(cls, matrix: Ints, offsets: Ints, magnitude: int) -> Profits:
        return cls(matrix, offsets, matrix, offsets, magnitude, WHOLE)

    @classmethod
    def from_floats(cls, matrix: Floats, offsets: Floats, decimals: bool = True) -> Profits:
        never_repaid = -4 * (matrix.shape[1] * float(matrix.max(initial=0)) + float(np.abs(offsets).max()))
        whole, whole_offsets, scale = to_integers(
            PROFIT_ROW, matrix, offsets, round_up=True, hopeless=never_repaid, decimals=decimals
        )
        magnitude = max(int(np.abs(block).sum(axis=1).max()) for block in blocks(whole))
        magnitude += int(np.abs(whole_offsets).max())
        return cls(matrix, offsets, whole, whole_offsets, magnitude, scale)

    def outcomes(self, selection: Mask, totals: Ints | None = None) -> Numbers:
        """Each scenario's true total: in the integers if those are exact, and otherwise in the original floats."""
        if self.scale.rounded:
            return compensated_totals(self.matrix, np.flatnonzero(selection), self.offsets)
        return self.whole_offsets + selected_totals(self.whole_matrix, selection) if totals is None else totals

    @property
    def unit(self) -> int | Fraction:
        """What 1 in the user's units is as an outcome."""
        return 1 if self.scale.rounded else self.scale.factor

    def to_user(self, outcomes: Any) -> Numbers:
        return outcomes if self.scale.rounded else self.scale.all_to_user(outcomes)

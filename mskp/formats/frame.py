"""pandas data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mskp._model.arrays import widened
from mskp.engine.base.types import Numbers
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, quoted
from mskp.formats.tables.cells import Cell
from mskp.formats.tables.grid import Grid
from mskp.formats.tables.reader import read_table
from mskp.instance import Instance


def read_frame(frame: Any, name: str | None, options: ReadOptions) -> Instance:
    if not (hasattr(frame, "columns") and hasattr(frame, "iloc")):
        raise InputError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}")
    return read_table(_FrameGrid(frame), name, options, header=0).instance


class _FrameGrid(Grid):
    """Row 0 is the header. An index that is more than row numbers is the first column."""

    def __init__(self, frame: Any) -> None:
        super().__init__([])
        self._labels = frame.index
        self._header = list(frame.columns)
        series = [frame.iloc[:, column] for column in range(len(self._header))]
        if frame.index.name is not None or frame.index.dtype.kind not in "iu":
            self._header.insert(0, frame.index.name)
            series.insert(0, frame.index.to_series())
        self._columns = [_values(column) for column in series]

    def __len__(self) -> int:
        return len(self._labels) + 1

    def row(self, row: int) -> Sequence[Cell]:
        return [self.cell(row, column) for column in range(len(self._header))]

    def width(self, row: int) -> int:
        return len(self._header)

    def cell(self, row: int, column: int) -> Cell:
        return self._header[column] if row == 0 else self._columns[column].item(row - 1)

    def is_blank(self, row: int) -> bool:
        return all(self.cell(row, column) in (None, "") for column in range(len(self._header)))

    def row_name(self, row: int) -> str:
        return "the header" if row == 0 else f"row {quoted(self._labels[row - 1])}"

    def find_decimal_mark(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        texts = [column for column in columns if self._columns[column].dtype == object]
        return super().find_decimal_mark(rows, texts) if texts else "."

    def _plain_numbers(self, rows: Sequence[int], columns: Sequence[int], decimal: str) -> Numbers | None:
        if any(self._columns[column].dtype == object for column in columns):
            return None
        places = np.array(rows) - 1
        return np.array([self._columns[column][places] for column in columns]).T


def _values(series: Any) -> Any:
    if series.dtype.kind in "iuf" and not series.hasnans:
        values = series.to_numpy()
        return widened(values) if values.dtype == np.float32 else values
    return np.where(series.isna().to_numpy(), None, series.to_numpy(dtype=object))

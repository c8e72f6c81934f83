"""Which rows of a table are items, and which are totals or notes."""

import re
from collections.abc import Sequence

import numpy as np

from mskp.engine.base.types import Floats, Mask, Numbers
from mskp.errors import InputError
from mskp.formats.options import quoted
from mskp.formats.tables.cells import as_text, is_blank, looks_numeric
from mskp.formats.tables.columns import Columns, words
from mskp.formats.tables.grid import Grid

ROUNDING = 0.02  # cells are often shown rounded and saved as shown, so a total may miss its sum by this share
_TOTAL_WORD = r"(?:sub|grand)?totals?|sum|summe|gesamt|gesamtsumme|insgesamt|somme|suma|totale|totaal"
_TOTAL_LABEL = re.compile(rf"\W*(?:grand |sub[ -]?)?(?:{_TOTAL_WORD})\W*(?:\(.*\)|\d+)?\W*", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTAL_WORD}|overall)\b|^all\b", re.IGNORECASE)
_STATISTIC = re.compile(r"(?P<central>average|avg|mean|median)\W*|(?:min|max)(?:imum)?\W*", re.IGNORECASE)
_READS_AS_NOTE = re.compile(
    r"^[*#(]|:|\.$|(\S+\s+){4}|\b(notes?|source|prepared|figures|amounts|values)\b", re.IGNORECASE
)
_SETTLE = "say if the last row is totals with --totals-row or --no-totals-row (totals_row= in Python)"


class ItemRows:
    """The rows below the header, from which those that are no items are taken out step by step."""

    def __init__(self, grid: Grid, header: int) -> None:
        self.grid = grid
        self.rows = [row for row in range(header + 1, len(grid)) if not grid.is_blank(row)]
        self.skipped: dict[int, str] = {}
        if not self.rows:
            raise InputError("there are no items below the header")

    def drop_notes(self) -> None:
        """Rows at the end with at most one number, if they stand apart from the items or read as prose."""
        grid, rows = self.grid, self.rows
        end = len(rows)
        while end > 1 and sum(map(looks_numeric, grid.row(rows[end - 1]))) < 2 and not self._says_total(rows[end - 1]):
            end -= 1
        # Straight below the items, a row with little in it is more likely an unfinished one.
        while end < len(rows) and rows[end] == rows[end - 1] + 1 and not self._says_total(rows[end - 1]):
            cells = grid.row(rows[end])
            text = next(as_text(cell) for cell in cells if not is_blank(cell))
            if not any(map(looks_numeric, cells)) and (len(cells) == 1 or _READS_AS_NOTE.search(text)):
                break
            end += 1
        self._skip(rows[end:], "a note")

    def drop_labelled_totals(self, columns: Columns, decimal: str, last_is_totals: bool) -> None:
        if last_is_totals:
            self._skip(self.rows[-1:], "totals")
        labels = {row: self._label(row, columns) for row in self.rows}
        suspects = {
            row for row, label in labels.items() if _MENTIONS_TOTAL.search(label) or _STATISTIC.fullmatch(label)
        }
        if not suspects:
            return
        data = [columns.weight, *columns.scenarios]
        items = [row for row in self.rows if row not in suspects]
        numbers = self.grid.numbers(items, data, decimal).astype(np.float64)
        section = 0
        for row in sorted(suspects):
            cells = [self.grid.cell(row, column) for column in data]
            own = np.array(
                [
                    np.nan if is_blank(cell) else self.grid.number(row, at, decimal)
                    for at, cell in zip(data, cells, strict=True)
                ],
                float,
            )
            place = int(np.searchsorted(items, row))
            if statistic := _STATISTIC.fullmatch(labels[row]):
                if statistic["central"] or (items and own[0] in (numbers[0].min(), numbers[0].max())):
                    self._skip([row], "a statistic")
                    continue
            elif self._is_total(
                row, labels[row], own, [numbers, numbers[:, :place], numbers[:, section:place]], columns
            ):
                self._skip([row], "totals")
                section = place
                continue
            items.insert(place, row)
            numbers = np.insert(numbers, place, own, axis=1)

    def drop_unlabelled_totals(self, columns: Columns, weights: Numbers, profits: Numbers) -> None:
        grid, rows = self.grid, self.rows
        if len(rows) < 3 or weights[-1] == 0:
            return
        nameless = columns.name is not None and [is_blank(grid.cell(row, columns.name)) for row in rows[-2:]] == [
            False,
            True,
        ]
        if nameless and _are_sums(weights[-1:], weights[None, :-1], ROUNDING).all():
            self._skip(rows[-1:], "totals")
        # One of three small rows is the sum of the other two by chance too often.
        elif len(rows) > 3 and all(
            _are_sums(part[:, -1], part[:, :-1], 1e-9).all() for part in (weights[None], profits)
        ):
            raise grid.error(rows[-1], columns.weight, f"and the rest of its row are sums of the rows above; {_SETTLE}")

    def _skip(self, rows: Sequence[int], kind: str) -> None:
        self.skipped |= dict.fromkeys(rows, kind)
        self.rows = [row for row in self.rows if row not in self.skipped]

    def _says_total(self, row: int) -> bool:
        return any(isinstance(cell, str) and _TOTAL_LABEL.fullmatch(cell) for cell in self.grid.row(row))

    def _label(self, row: int, columns: Columns) -> str:
        """The name, or else the text in the columns that were ignored."""
        name = "" if columns.name is None else as_text(self.grid.cell(row, columns.name))
        return name or " ".join(as_text(self.grid.cell(row, column)) for column in columns.ignored).strip()

    def _is_total(self, row: int, label: str, own: Floats, blocks: list[Floats], columns: Columns) -> bool:
        """A label alone does not settle it: "Total" may be a project, and "Total quality" surely is."""
        plainly = _TOTAL_LABEL.fullmatch(label) is not None
        for block in blocks:
            matches = _are_sums(own, block, ROUNDING) | np.isnan(own)
            if matches.all() or (plainly and matches[0]):
                return plainly or not np.isnan(own).all() or words(label)[-1].endswith("total")
        if plainly:
            fault = f"is labelled {quoted(label)} but is not the sum of the weights; {_SETTLE}"
            raise self.grid.error(row, columns.weight, fault)
        return False


def _are_sums(candidates: Numbers, block: Numbers, tolerance: float) -> Mask:
    with np.errstate(over="ignore", invalid="ignore"):
        sums = block.sum(axis=1, dtype=np.float64)
        return np.asarray(np.abs(candidates - sums) <= tolerance * np.abs(sums))

"""The role of each column: the weight, the names, a scenario, or none of these."""

import re
from collections.abc import Sequence

import numpy as np

from mskp.engine.base.types import Floats, Ints, Mask
from mskp.errors import InputError
from mskp.formats.options import ReadOptions, option, quoted
from mskp.formats.tables.amounts import floats
from mskp.formats.tables.cells import UNSAVED_FORMULA, looks_numeric
from mskp.formats.tables.evidence import (
    FEWEST_ROWS,
    LIKE_SCALE,
    MOST_COLUMNS,
    SAMPLE_ROWS,
    counts_up,
    in_series,
    resembles,
)
from mskp.formats.tables.kinds import COMMA, EITHER_WAY, NUMBER, TEXT
from mskp.formats.tables.table import Table
from mskp.formats.tables.vocabulary import (
    BOOKKEEPING,
    CAPACITY,
    FAMILIAR,
    ID,
    NAME,
    REMARK,
    SCENARIO,
    WEIGHT,
    WEIGHT_ALONE,
    WEIGHT_HEADERS,
    WEIGHT_TIERS,
    YEAR,
    meaning,
    only_hints_at_cost,
    words,
)

CODE_SPREAD = 0.15  # as a share of their size
FAR_SCALE = 20  # a column this many times the size of the scenarios, or they of it, is surely none
PANDAS_INDEX = "Unnamed: 0"  # the header that a saved index gets when pandas reads it and saves it again
_NAME_THEM = f"name the scenarios with {option('scenario_columns')}"
_LEAVE_OUT = "leave the column out with --ignore-columns"
_DATE = re.compile(r"\d+\.\d+\.\d+")
# With a unit, or as a range that is none of years.
_LOOSE_AMOUNT = re.compile(r"\W{0,3}\d[\d.,' ]*\s*(?:[^\W\d]|[$€£/.]){1,12}|(?!(?:19|20)\d\d)\d+ ?[-\u2013] ?[1-9]\d*")


class Roles:
    """`weight` is known from the start; the others are settled once the rows of items are."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.body = table, options, table.body
        self.ignored = self._mask(table.columns(options.ignore_columns))
        self.ruled = self._mask([column for name in options.rule_columns for column in table.called(name)])
        self.name = None if options.name_column is None else table.column(options.name_column)
        self.chosen = None if options.scenario_columns is None else table.columns(options.scenario_columns)
        self.capacity_column = self._find_capacity_column()
        self.weight = self._find_weight()
        self.scenarios: list[int] = []
        self._doubtful: list[int] = []  # columns of numbers that a header or a rule speaks against

    def _mask(self, columns: Sequence[int | None]) -> Mask:
        mask = np.zeros(self.body.width, np.bool_)
        mask[[column for column in columns if column is not None]] = True
        return mask

    def _find_capacity_column(self) -> int | None:
        """One called Capacity or Budget that holds a single number, or repeats it."""
        for column in np.flatnonzero(self.table.meanings & CAPACITY).tolist():
            numbers = self.body.values[self.body.has(NUMBER, columns=column), column]
            other_weight = np.delete(self.table.meanings, column) & WEIGHT
            may_be_weight = len(numbers) == self.body.height and not other_weight.any()
            if self.body.height > 1 and len(set(numbers)) == 1 and not may_be_weight:
                return int(column)
        return None

    def _find_weight(self) -> int:
        table = self.table
        if self.options.weight_column is not None:
            return table.column(self.options.weight_column)
        head = self.body.part(slice(SAMPLE_ROWS))
        n_numbers = head.has(NUMBER).sum(axis=0)
        free = ~self.ignored & ~self._mask([self.name, self.capacity_column])
        for tier in WEIGHT_TIERS:
            named = free & (table.meanings & tier != 0)
            for unlikely in (n_numbers < head.is_prose().sum(axis=0), self._mask(self.chosen or [])):
                if (named & ~unlikely).any():
                    named &= ~unlikely
            candidates = self._without_ruled(np.flatnonzero(named).tolist())
            if len(candidates) == 1:
                return int(candidates[0])
            if candidates:
                listed = table.listed(candidates)
                if len({table.headers[column] for column in candidates}) == 1:
                    first, second = map(self.body.letter, candidates[:2])
                    raise InputError(
                        f"{first} and {second} are both called {table.listed(candidates[:1])}; give the letter with "
                        f"{option('weight_column')}, or if they head two tables, choose one with {option('range')}"
                    )
                raise InputError(f"{listed} could each be the weight; name it with {option('weight_column')}")
        spanned = [at for at, caption in table.captions.items() if free[at] and meaning(caption) & WEIGHT_ALONE]
        if len(spanned) > 1:
            raise InputError(
                f"{table.listed(spanned)} could each be the weight; name it with {option('weight_column')}"
            )
        return self._odd_one_out(np.flatnonzero(free & (n_numbers > 0) & (table.meanings & BOOKKEEPING == 0)))

    def _without_ruled(self, candidates: list[int]) -> list[int]:
        """Of several costs, the one that no rule uses is the likeliest weight."""
        rest = [column for column in candidates if not self.ruled[column]]
        if len(rest) != 1 or len(candidates) == 1:
            return candidates
        self.table.warnings.append(
            f"of {self.table.listed(candidates)}, the budget was applied to {self.table.listed(rest)}, which no rule "
            f"uses; say which is the weight with {option('weight_column')}"
        )
        return rest

    def _odd_one_out(self, columns: Ints) -> int:
        """With no header that speaks of a cost, it is the one column of numbers that is not named like the rest."""
        table, headers = self.table, [self.table.headers[column] for column in columns]
        if self.chosen is not None:
            alike = np.isin(columns, self.chosen)
        elif len(columns) > 2:
            alike = in_series(headers)
            alike = alike if alike.any() else (table.meanings[columns] & SCENARIO != 0)
            for end in (0, -1):
                ends = [(words(header) or [""])[end] for header in headers[:MOST_COLUMNS]]
                if not alike.any() and len(ends) == len(headers) and ends[1]:
                    alike = np.array([word == ends[1] for word in ends])
        else:
            alike = np.zeros(len(columns), np.bool_)
        if alike.any() and np.count_nonzero(~alike) == 1:
            weight = int(columns[~alike][0])
            table.warnings.append(
                f"no column is called cost or the like, so {table.listed([weight])} was taken for it; "
                f"say which it is with {option('weight_column')}"
            )
            return weight
        self._check_costs_are_not_rows()
        cause = (
            "no column is called weight, cost, size or the like"
            if any(headers)
            else "no header says which is the weight"
        )
        turned = "" if self.options.layout else ", and give --layout transposed if the items are the columns"
        raise InputError(f"{cause}; name it with {option('weight_column')}{turned}; {table.preview()}")

    def _check_costs_are_not_rows(self) -> None:
        """As in a table that was melted whole, where one column says what each row's number is."""
        head = self.body.part(slice(SAMPLE_ROWS))
        for column in np.flatnonzero(head.is_prose().all(axis=0))[:MOST_COLUMNS].tolist():
            labels = [text for text in head.column_texts(column) if meaning(text) & WEIGHT_ALONE]
            if len(labels) > 1 and len(set(labels)) == 1:
                raise InputError(
                    f"the costs stand in the rows that say {quoted(labels[0])} in {self.table.column_name(column)}; "
                    "give them a column of their own, as a pivot table does"
                )

    def assign(self, rows: Ints) -> None:
        """From the headers and from what kind of cell each column holds."""
        free = ~self.ignored & ~self._mask([self.weight, self.name, self.capacity_column])
        kinds = self.body.kinds[rows]
        if self.chosen is not None:
            self.scenarios = [column for column in self.chosen if not self.ignored[column]]
        else:
            n_numbers = np.count_nonzero(kinds & NUMBER, axis=0)
            n_prose = self.body.is_prose(rows).sum(axis=0)
            numeric = free & (n_numbers > 0) & (n_numbers >= n_prose)
            bookkeeping = (self.table.meanings & BOOKKEEPING != 0) | self._are_years(rows[0])
            for column in np.flatnonzero(free & ~numeric & ~bookkeeping & ~self.ruled).tolist():
                leads_returns = 0 < column < self.weight - 1 and n_numbers[column] > 0 and numeric[column + 1]
                may_be_returns = column > self.weight or bool(leads_returns)
                self._check_has_no_returns(rows, column, bool(n_numbers[column]), bool(n_prose[column]), may_be_returns)
            numeric &= ~self._numbering(rows, numeric & ~bookkeeping & ~self.ruled)
            ruled = self.ruled & (self.table.meanings & SCENARIO == 0)
            ruled &= (numeric & ~bookkeeping & ~ruled).any()
            self.scenarios = np.flatnonzero(numeric & ~bookkeeping & ~ruled).tolist()
            self._doubtful = np.flatnonzero(numeric & (bookkeeping | ruled)).tolist()
        if not self.scenarios:
            raise InputError(f"no column of returns was found; {_NAME_THEM}; {self.table.preview()}")
        self._check_past_last_header(rows)
        self._check_weight_is_plain(rows[0])
        if self.name is None:
            self.name = self._likeliest_name(rows, np.flatnonzero(free & ~self._mask(self.scenarios)))

    def _check_weight_is_plain(self, first_row: int) -> None:
        """Costs usually lead the numbers. A header further on that only hints at one may be something else."""
        table, first = self.table, self.scenarios[0]
        guessed = self.options.weight_column is None and self.chosen is None and table.meanings[self.weight] & WEIGHT
        if not guessed or not only_hints_at_cost(table.headers[self.weight]):
            return
        label = self.body.text(first_row, 0)
        if self.options.layout is None and not WEIGHT_HEADERS.isdisjoint(words(label)):
            table.warnings.append(
                f"{table.listed([self.weight])} was taken for the costs, and {quoted(label)} for an item; set "
                f"{option('layout')} to transposed if the items are the columns, or else to wide"
            )
        elif first < self.weight and not self._named_as_scenario(first):
            table.warnings.append(
                f"{table.listed([self.weight])} was taken for the costs, and {table.listed([first])} for a scenario; "
                f"say which column holds the costs with {option('weight_column')}"
            )

    def _are_years(self, row: int) -> Mask:
        first = self.body.values[row]
        return np.asarray(
            (self.table.meanings & YEAR != 0) & self.body.has(NUMBER, row) & (first >= 1900) & (first < 2100)
        )

    def _check_has_no_returns(
        self, rows: Ints, column: int, has_numbers: bool, has_prose: bool, in_place: bool
    ) -> None:
        """A column that is passed over as text or as empty may have been meant to hold numbers.

        `in_place` says whether it stands where returns do.
        """
        table = self.table
        if not has_prose:
            if table.headers[column] and self.body.cell(rows[0], column) == UNSAVED_FORMULA:
                way_on = f"open the workbook in a spreadsheet program and save it, or {_LEAVE_OUT}"
                raise table.error(rows[0], column, f"is a formula without a saved value; {way_on}")
            if table.headers[column]:
                fault = f"and all below it are empty or no numbers; fill them in, {_LEAVE_OUT}, or {_NAME_THEM}"
                raise table.error(rows[0], column, fault)
            return
        texts = self.body.column_texts(column, rows[:SAMPLE_ROWS])
        amounts = [text for text in texts if looks_numeric(text) or _LOOSE_AMOUNT.fullmatch(text[:50])]
        amounts = [text for text in amounts if not _DATE.fullmatch(text)]
        if in_place and amounts and (has_numbers or 2 * len(amounts) > len(texts)):
            table.warnings.append(
                f"{table.listed([column])} was read as text and not as a scenario, though it has cells such as "
                f"{quoted(amounts[0])}; write plain numbers, or {_LEAVE_OUT}"
            )

    def _numbering(self, rows: Ints, candidates: Mask) -> Mask:
        """The columns that only number the rows. Raises where that is unclear, or numbers lack a header."""
        table, numbering = self.table, np.zeros(self.body.width, np.bool_)
        head = np.where(self.body.has(NUMBER, rows[:20]), self.body.values[rows[:20]], np.nan)
        with np.errstate(all="ignore"):
            steps = np.diff(head, axis=0)
        counting = ((steps == 1) | np.isnan(steps)).all(axis=0)
        unheaded = ~np.fromiter(map(bool, table.headers), np.bool_, self.body.width) & (not self.options.no_header)
        unheaded[0] |= table.headers[0] == PANDAS_INDEX
        for column in np.flatnonzero(candidates & (counting | unheaded)).tolist():
            counts = counts_up(head[:, column])
            if unheaded[column] and (column == 0 or counts):
                numbering[column] = True
            elif unheaded[column]:
                self._check_past_last_header(rows)
                row = rows[self.body.has(NUMBER, rows, column).argmax()]
                raise table.error(
                    row,
                    column,
                    f"has no header above it; add one, {_LEAVE_OUT} {self.body.letter(column)}, or {_NAME_THEM}",
                )
            elif counts and column == 0 < self.weight - 1 and self.body.is_prose(rows[:20], 1).all():
                numbering[column] = True  # before the names, where no scenario stands
            # Returns of 1, 2, 3 do occur in small examples, but hardly to the left of the weight, or from 1000 up.
            elif counts and (column < self.weight or head[0, column] >= 1000) and not self._named_as_scenario(column):
                way_on = f"give it as --name-column, {_LEAVE_OUT}, or {_NAME_THEM}"
                raise InputError(f"{table.column_name(column)} counts up like an id; {way_on}")
        return numbering

    def _named_as_scenario(self, column: int) -> bool:
        numbered = re.fullmatch(r"[a-z]? ?\d+", self.table.headers[column].casefold())
        return bool(numbered or self.table.meanings[column] & SCENARIO)

    def _check_past_last_header(self, rows: Ints) -> None:
        """A line with more fields than the header has probably had a number split at its comma."""
        body = self.body
        if self.table.header_width is None:
            return
        for column in np.flatnonzero((body.column_ids >= self.table.header_width) & ~self.ignored).tolist():
            filled = body.kinds[rows, column] != 0
            if filled.any() and not self.table.headers[column]:
                if body.is_prose(row := rows[filled.argmax()], slice(column + 1)).all():
                    raise InputError(
                        f"{body.row_name(row)} looks like the header of a second table; put the costs and the returns "
                        f"in one table, or choose one with {option('range')}"
                    )
                fault = (
                    f"is past the last header; is a delimiter not in quotes? If not, {_LEAVE_OUT} {body.letter(column)}"
                )
                raise self.table.error(rows[filled.argmax()], column, fault)

    def _likeliest_name(self, rows: Ints, columns: Ints) -> int | None:
        """A header such as "Project" decides, text before numbers; then the most varied text; then an id."""
        ranks = {}
        for column in columns[:MOST_COLUMNS].tolist():
            meaning = int(self.table.meanings[column])
            cells = set(self.body.column_texts(column, rows[:50])) - {""}
            named, text = bool(meaning & NAME), bool(self.body.has(TEXT, rows[:50], column).any())
            if cells and (named or text or meaning & ID):
                ranks[column] = named, named and text, not meaning & REMARK, len(cells), text
        return max(ranks, key=ranks.__getitem__, default=None)

    def reconsider(self, rows: Ints, probability_row: int | None, decimal: str) -> None:
        """Hold each column that was left out, for its header or for a rule, against the scenarios beside it."""
        if not self._doubtful:
            return
        rows = rows[:SAMPLE_ROWS]
        scenarios = floats(self.body.part(rows, self.scenarios[:MOST_COLUMNS]), decimal)
        first, last = self.scenarios[0], self.scenarios[-1]
        for column in self._doubtful[:MOST_COLUMNS]:
            if column == 0 or column < self.weight < first:  # where ids stand
                continue
            cells = self.body.part(rows, [column])
            numbers = floats(cells, "," if (cells.kinds & (COMMA | EITHER_WAY) == COMMA).any() else decimal)[:, 0]
            meaning, name = int(self.table.meanings[column]), self.table.listed([column])
            by_last_word = not meaning & FAMILIAR and len(words(self.table.headers[column])) > 1
            has_probability = probability_row is not None and self.body.has(NUMBER, probability_row, column)
            if has_probability and (self.ruled[column] or by_last_word):
                self.scenarios = sorted([*self.scenarios, column])
            elif self.ruled[column]:
                if (
                    not meaning & (WEIGHT | BOOKKEEPING)
                    and first - 1 <= column < last
                    and resembles(numbers, scenarios)
                ):
                    self.table.warnings.append(
                        f"a rule uses {name}, so it was not read as a scenario; if it is one, {_NAME_THEM}"
                    )
            elif by_last_word and _are_returns(numbers, scenarios, first < column < last):
                self.scenarios = sorted([*self.scenarios, column])
                self.table.warnings.append(
                    f"{name} is named like an id or a remark, but was read as a scenario since its numbers are like "
                    f"theirs; if it is none, give {option('ignore_columns')}"
                )
            elif resembles(numbers, scenarios, FAR_SCALE if by_last_word else LIKE_SCALE) and not _is_sum(
                numbers, scenarios
            ):
                self.table.warnings.append(
                    f"{name} was not read as a scenario because of its header, though its numbers are like theirs; "
                    f"if it is one, {_NAME_THEM}, or else {_LEAVE_OUT}"
                )
        if self.name in self.scenarios and self.options.name_column is None:
            self.name = None


def _is_sum(numbers: Floats, scenarios: Floats) -> bool:
    return scenarios.shape[1] > 1 and np.allclose(numbers, scenarios.sum(axis=1), rtol=0.02)


def _are_returns(numbers: Floats, scenarios: Floats, among_them: bool) -> bool:
    """Rather than codes, which are never negative, and often rise or lie close together."""
    if np.isnan(numbers).any() and (numbers[~np.isnan(numbers)] >= 0).all():
        return False
    if (numbers < 0).any():
        return True
    if (numbers % 1).any() or among_them:
        return resembles(numbers, scenarios, FAR_SCALE)
    distinct = len(np.unique(numbers)) == len(numbers) > FEWEST_ROWS
    orderly = (np.diff(numbers) > 0).all() or np.ptp(numbers) < CODE_SPREAD * numbers.max()
    return resembles(numbers, scenarios, 2 * LIKE_SCALE) and not (distinct and orderly)

"""Splitting delimited text into cells, and reading those that hold a plain number, in one pass."""

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr

cdef enum:
    EXACT_DIGITS = 15  # up to here the digits and their power of ten are exact, so one division rounds correctly
    COUNTED_RUN = 240
    LONGEST_NUMBER = 400
    LONGEST_CELL = 1_000_000

cdef enum:  # as in kinds.py
    BLANK = 0
    TEXT = 1
    NUMBER = 2
    POINT = 4
    COMMA = 8
    EITHER_WAY = 16
    LONG = 64

cdef double[EXACT_DIGITS + 1] POWERS_OF_TEN = [10.0**places for places in range(EXACT_DIGITS + 1)]
cdef double FLOAT_INTEGERS = 2.0**53

MAX_CELL_BYTES = LONGEST_CELL

cdef struct Span:
    const char* start
    const char* stop
    const char* closing_quote  # NULL unless the cell's text has quotes to take out
    const char* after  # the delimiter, the line break or the end of the data; NULL if a quote is left open


cdef class Scanner:
    """The cells of UTF-8 text whose lines end in a line feed, in one flat run.

    `widths` holds each record's number of cells. The value of a text is its place in `texts`. If `fault` is set,
    it describes the record after the last one that was read.
    """

    cdef readonly object kinds, values, widths, fault
    cdef readonly list texts
    cdef bytes data
    cdef const char* end
    cdef char delimiter
    cdef int64_t[::1] starts
    cdef dict places

    def __cinit__(self, bytes data not None, str delimiter not None):
        self.data = data
        self.end = <const char*>data + len(data)
        self.delimiter = ord(delimiter)
        self.places = {}
        self.scan(count_of(c"\n", data, len(data)) + 1, count_of(self.delimiter, data, len(data)))
        self.texts = list(self.places)
        self.places = None

    cdef int scan(self, Py_ssize_t n_lines, Py_ssize_t n_delimiters) except -1:
        all_kinds = np.empty(n_lines + n_delimiters, np.uint8)
        all_values = np.empty(n_lines + n_delimiters)
        all_widths = np.empty(n_lines, np.int64)
        self.starts = np.empty(n_lines, np.int64)
        cdef uint8_t[::1] kinds = all_kinds
        cdef double[::1] values = all_values
        cdef int64_t[::1] widths = all_widths
        cdef const char* first = self.data
        cdef const char* at = first
        cdef Py_ssize_t n_records = 0, n_cells = 0, width
        while at < self.end:
            self.starts[n_records] = at - first
            width = self.scan_record(&at, &kinds[n_cells], &values[n_cells])
            if self.fault is not None:
                break
            widths[n_records] = width
            n_records += 1
            n_cells += width
        self.kinds, self.values, self.widths = all_kinds[:n_cells], all_values[:n_cells], all_widths[:n_records]
        return 0

    cdef Py_ssize_t scan_record(self, const char** at, uint8_t* kinds, double* values) except -1:
        cdef Py_ssize_t width = 0
        cdef Span span
        while True:
            span = next_cell(at[0], self.end, self.delimiter)
            if span.after == NULL:
                self.fault = 'a quote (") is not closed where its cell ends'
                return 0
            if span.stop - span.start > LONGEST_CELL:
                self.fault = f"a cell is past the limit of {MAX_CELL_BYTES:,} bytes"
                return 0
            values[width] = 0
            kinds[width] = BLANK if span.start == span.stop else read_number(span, &values[width])
            if kinds[width] == TEXT:
                values[width] = self.places.setdefault(text_of(span), len(self.places))
            width += 1
            at[0] = span.after + 1
            if span.after == self.end or span.after[0] == c"\n":
                return width

    def record(self, Py_ssize_t index):
        """The cells of one record as they were written."""
        if not 0 <= index < len(self.widths):
            raise IndexError(index)
        cdef const char* at = <const char*>self.data + self.starts[index]
        cdef Span span
        cells = []
        for _ in range(self.widths[index]):
            span = next_cell(at, self.end, self.delimiter)
            cells.append(text_of(span))
            at = span.after + 1
        return cells


cdef Py_ssize_t count_of(char wanted, const char* data, Py_ssize_t length) noexcept:
    """In runs whose count fits a byte, which compilers turn into vector code."""
    cdef Py_ssize_t place, start = 0, total = 0
    cdef uint8_t count
    while start < length:
        count = 0
        for place in range(start, min(start + COUNTED_RUN, length)):
            count += data[place] == wanted
        total += count
        start += COUNTED_RUN
    return total


cdef inline Span next_cell(const char* at, const char* end, char delimiter) noexcept:
    """The data ends with a zero byte, so it is safe to look at `end`."""
    cdef Span span
    cdef const char* closing = NULL
    while at[0] == c" ":
        at += 1
    span.start = span.stop = at
    span.closing_quote = NULL
    if at[0] == c'"':
        span.start = at + 1
        closing = find_closing_quote(span.start, end)
        if closing == NULL:
            span.after = NULL
            return span
        at = closing + 1
    while at != end and at[0] != delimiter and at[0] != c"\n":
        at += 1
    span.after = at
    while at > span.start and (at - 1)[0] == c" ":
        at -= 1
    span.stop = at
    if closing != NULL:
        settle_quotes(&span, closing)
    elif delimiter == c" ":
        while span.after[0] == c" " and (span.after[1] == c" " or span.after[1] == c"\n" or span.after + 1 == end):
            span.after += 1
    return span


cdef inline const char* find_closing_quote(const char* at, const char* end) noexcept:
    while True:
        at = <const char*>memchr(at, c'"', end - at)
        if at == NULL or at[1] != c'"':
            return at
        at += 2


cdef inline void settle_quotes(Span* span, const char* closing) noexcept:
    cdef bint text_follows = span.stop > closing + 1
    if text_follows and memchr(span.start, c"\n", closing - span.start) != NULL:
        span.after = NULL  # that quote opens a cell further down
    elif text_follows or memchr(span.start, c'"', closing - span.start) != NULL:
        span.closing_quote = closing
    else:
        span.stop = closing


cdef str text_of(Span span):
    if span.closing_quote == NULL:
        return decoded(span.start, span.stop)
    return decoded(span.start, span.closing_quote).replace('""', '"') + decoded(span.closing_quote + 1, span.stop)


cdef inline str decoded(const char* start, const char* stop):
    return PyUnicode_DecodeUTF8(start, stop - start, "replace")


cdef inline uint8_t read_number(Span span, double* number) except 255:
    """The cell's kind. Its one point or comma is taken as the decimal mark."""
    cdef const char* first = span.start + (span.start[0] == c"-" or span.start[0] == c"+")
    cdef const char* at = first
    cdef const char* mark = NULL
    cdef uint64_t digits = 0
    while at < span.stop:
        if c"0" <= at[0] <= c"9":
            digits = 10 * digits + <uint64_t>(at[0] - c"0")
        elif mark == NULL and (at[0] == c"." or at[0] == c","):
            mark = at
        else:
            break
        at += 1
    cdef Py_ssize_t n_digits = at - first - (mark != NULL)
    if n_digits == 0 or span.closing_quote != NULL:
        return TEXT
    cdef uint8_t kind = NUMBER if mark == NULL else NUMBER | (POINT if mark[0] == c"." else COMMA)
    if at != span.stop or n_digits > EXACT_DIGITS:
        return read_long_number(span, mark, kind, number)
    number[0] = <double>digits if mark == NULL else <double>digits / POWERS_OF_TEN[at - mark - 1]
    if span.start[0] == c"-":
        number[0] = -number[0]
    if mark != NULL and at - mark == 4 and 1 <= mark - first <= 3 and first[0] != c"0":
        kind |= EITHER_WAY
    return kind


cdef uint8_t read_long_number(Span span, const char* mark, uint8_t kind, double* number) except 255:
    """One with many digits or an exponent, which Python rounds correctly."""
    cdef char[LONGEST_NUMBER + 1] copy
    cdef char* after
    cdef Py_ssize_t place, length = span.stop - span.start
    if length > LONGEST_NUMBER:
        return TEXT
    for place in range(length):
        copy[place] = c"." if span.start + place == mark else span.start[place]
    copy[length] = 0
    number[0] = PyOS_string_to_double(copy, &after, NULL)
    if after != copy + length:
        return TEXT
    return kind if fabs(number[0]) < FLOAT_INTEGERS else kind | LONG

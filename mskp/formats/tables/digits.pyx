"""The fast path of the text readers: cells that hold a plain number and nothing else."""

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from libc.stdint cimport uint64_t
from libc.string cimport memchr

cdef enum:
    EXACT_DIGITS = 15  # up to here the digits and their power of ten are exact, so one division rounds correctly

cdef double[EXACT_DIGITS + 1] POWERS_OF_TEN = [10.0**places for places in range(EXACT_DIGITS + 1)]


def plain_numbers(list records, columns, str separator):
    """The given columns of each record as floats, or None if a cell is missing or is anything else."""
    cdef Py_ssize_t[::1] picked = np.array(columns, np.intp)
    if min(columns) < 0:
        raise ValueError("a column cannot be negative")
    cdef unsigned char[::1] wanted = np.bincount(picked).astype(bool).view(np.uint8)
    cdef double[::1] cells = np.empty(wanted.shape[0])
    block = np.empty((len(records), picked.shape[0]))
    cdef double[:, ::1] numbers = block
    cdef Py_ssize_t row, column
    for row in range(numbers.shape[0]):
        if not read_record(records[row].encode(errors="replace"), ord(separator), wanted, cells):
            return None
        for column in range(picked.shape[0]):
            numbers[row, column] = cells[picked[column]]
    return block


cdef bint read_record(bytes record, char separator, unsigned char[::1] wanted, double[::1] cells) except -1:
    cdef const char* at = record
    cdef const char* end = at + len(record)
    cdef Py_ssize_t column
    for column in range(wanted.shape[0]):
        if column > 0:
            if at == end:
                return False
            at += 1
        if wanted[column]:
            at = read_number(at, &cells[column])
            if at == NULL or (at != end and at[0] != separator):
                return False
        else:
            at = <const char*>memchr(at, separator, end - at)
            if at == NULL:
                return False
    return True


cdef inline const char* read_number(const char* at, double* number) except? NULL:
    """Returns the place after the number and its spaces, or NULL if none is there. The text ends with a zero byte."""
    cdef const char* start = skip_spaces(at)
    cdef const char* point = NULL
    cdef char* after
    cdef uint64_t digits = 0
    cdef Py_ssize_t count = 0
    at = start + (start[0] == c"-" or start[0] == c"+")
    while True:
        if c"0" <= at[0] <= c"9":
            digits = 10 * digits + <uint64_t>(at[0] - c"0")
            count += 1
        elif at[0] == c"." and point == NULL:
            point = at
        else:
            break
        at += 1
    if count == 0:
        return NULL
    if count > EXACT_DIGITS or at[0] == c"e" or at[0] == c"E":
        number[0] = PyOS_string_to_double(<char*>start, &after, NULL)
        return skip_spaces(after)
    number[0] = <double>digits / POWERS_OF_TEN[0 if point == NULL else at - point - 1]
    if start[0] == c"-":
        number[0] = -number[0]
    return skip_spaces(at)


cdef inline const char* skip_spaces(const char* at) noexcept:
    while at[0] == c" " or at[0] == c"\t":
        at += 1
    return at

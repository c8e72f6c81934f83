"""Cuts from one row: capping, then mixed-integer rounding (Marchand and Wolsey 2001).

For any divisor d, with r = need mod d > 0, the row sum(a * x) >= need over integers x >= 0 implies

    sum((r * floor(a / d) + min(a mod d, r)) * x) >= r * ceil(need / d).

Floats choose the divisor and the items to complement. The cut itself is computed in integers.
"""

import numpy as np

from libc.math cimport floor, sqrt
from libc.stdint cimport int64_t

cdef enum:
    MAX_DIVISORS = 8
    HALVINGS = 3
    MAX_FRACTIONAL = 60  # a row with more gives weak cuts, and costs much to round

cdef double FRACTIONAL = 1e-6
cdef double LEAST_VIOLATION = 0.02  # in units of the remainder, which is what a whole divisor counts for


cdef bint cap(Term* terms, Py_ssize_t n_terms, int64_t* need) noexcept nogil:
    """No item need count for more than the row lacks at its lowest. False if the row always or never holds."""
    cdef Py_ssize_t index
    cdef int64_t amount, lack = need[0], highest = 0
    for index in range(n_terms):
        lack -= min(terms[index].amount, 0)
        highest += max(terms[index].amount, 0)
    if lack <= 0 or highest < need[0]:
        return False
    for index in range(n_terms):
        amount = terms[index].amount
        terms[index].amount = max(-lack, min(lack, amount))
        need[0] += max(0, -lack - amount)
    return True


cdef inline void complement(Term* term, int64_t* need) noexcept nogil:
    need[0] -= term.amount
    term.amount = -term.amount
    term.share = 1 - term.share
    term.complemented ^= 1


cdef inline double rounded_amount(int64_t amount, double inverse, double remainder) noexcept nogil:
    """In units of the remainder, which is given as a share of the divisor."""
    cdef double quotient = amount * inverse
    cdef double whole = <double><int64_t>quotient
    whole -= whole > quotient
    return whole + min((quotient - whole) / remainder, 1.0)


cdef double distance(
    const Term* terms, Py_ssize_t n_fractional, Py_ssize_t n_terms, int64_t need, int64_t divisor, double to_beat,
) noexcept nogil:
    """From the LP's solution to this divisor's cut, or 0 if that is no more than `to_beat`."""
    cdef double inverse = 1.0 / divisor, quotient = need * inverse, remainder = quotient - floor(quotient)
    cdef double amount, violation = floor(quotient) + 1, squares = 1e-12
    cdef Py_ssize_t index
    if not 1e-3 < remainder < 1 - 1e-9:
        return 0
    for index in range(n_fractional):
        amount = rounded_amount(terms[index].amount, inverse, remainder)
        violation -= amount * terms[index].share
        squares += amount * amount
    if violation < LEAST_VIOLATION or violation * violation <= to_beat * to_beat * squares:
        return 0
    for index in range(n_fractional, n_terms):
        amount = rounded_amount(terms[index].amount, inverse, remainder)
        squares += amount * amount
    return violation / sqrt(squares) if violation * violation > to_beat * to_beat * squares else 0


cdef void round_row(Term* terms, Py_ssize_t n_terms, int64_t* need, int64_t divisor) noexcept nogil:
    cdef Py_ssize_t index
    cdef int64_t rest, remainder = modulo(need[0], divisor)
    if remainder == 0:
        return
    for index in range(n_terms):
        rest = modulo(terms[index].amount, divisor)
        terms[index].amount = remainder * ((terms[index].amount - rest) // divisor) + min(rest, remainder)
    need[0] = remainder * ((need[0] - remainder) // divisor + 1)


cdef inline int64_t modulo(int64_t number, int64_t divisor) noexcept nogil:
    cdef int64_t rest = number % divisor  # in C, this has the sign of the number
    return rest + divisor if rest < 0 else rest


cdef int64_t choose_divisor(Term* terms, Py_ssize_t n_fractional, Py_ssize_t n_terms, int64_t* need) noexcept nogil:
    """Also chooses which of the fractional items to complement. Returns 0 if no divisor gives a cut."""
    cdef Py_ssize_t index, halving
    cdef int64_t divisor, chosen = 0
    cdef double score, best = 0
    for index in range(min(n_fractional, MAX_DIVISORS)):
        for halving in range(HALVINGS):
            divisor = max(1, max(terms[index].amount, -terms[index].amount) >> halving)
            score = distance(terms, n_fractional, n_terms, need[0], divisor, best)
            if score > 0:
                best = score
                chosen = divisor
    for index in range(min(n_fractional, MAX_DIVISORS) if chosen else 0):
        complement(&terms[index], need)
        score = distance(terms, n_fractional, n_terms, need[0], chosen, best)
        if score > 0:
            best = score
        else:
            complement(&terms[index], need)
    return chosen


cdef double derive_cut(Term* terms, Py_ssize_t n_terms, int64_t* need) noexcept nogil:
    cdef Py_ssize_t index, place, n_fractional = 0
    cdef int64_t divisor
    cdef double violation, squares = 1e-12, largest = 0
    if not cap(terms, n_terms, need):
        return 0
    for index in range(n_terms):
        terms[index].complemented = False
        if terms[index].share > 0.5:
            complement(&terms[index], need)
        if terms[index].share > FRACTIONAL and n_fractional < MAX_FRACTIONAL:
            # The most fractional items come first, as their amounts make the best divisors.
            terms[index], terms[n_fractional] = terms[n_fractional], terms[index]
            place = n_fractional
            while place > 0 and terms[place].share > terms[place - 1].share:
                terms[place], terms[place - 1] = terms[place - 1], terms[place]
                place -= 1
            n_fractional += 1
    if n_fractional == MAX_FRACTIONAL:
        return 0
    divisor = choose_divisor(terms, n_fractional, n_terms, need)
    if divisor:
        round_row(terms, n_terms, need, divisor)
    for index in range(n_terms):
        if terms[index].complemented:
            complement(&terms[index], need)
    if not cap(terms, n_terms, need):
        return 0
    violation = need[0]
    for index in range(n_terms):
        violation -= terms[index].amount * terms[index].share
        squares += <double>terms[index].amount * terms[index].amount
        largest = max(largest, <double>max(terms[index].amount, -terms[index].amount))
    return violation / sqrt(squares) if violation > 1e-4 * largest else 0


def cut_from(amounts, int64_t need, shares):
    """The amounts and need of the cut from one row at one solution, or None."""
    cdef unsigned char[::1] memory = np.empty((len(amounts) + 1) * sizeof(Term), np.uint8)
    cdef Term* terms = <Term*>&memory[0]
    cdef Py_ssize_t index, n_terms = 0
    for index in np.flatnonzero(amounts):
        terms[n_terms] = Term(amounts[index], shares[index], index, False)
        n_terms += 1
    if derive_cut(terms, n_terms, &need) == 0:
        return None
    cut = np.zeros(len(amounts), np.int64)
    for index in range(n_terms):
        cut[terms[index].item] = terms[index].amount
    return cut, need

from libc.stdint cimport int64_t


cdef struct Term:
    # A free item's part in a row sum(amount * x) >= need.
    int64_t amount
    double share  # its value in the LP's solution
    Py_ssize_t item
    bint complemented  # while a cut is derived, its variable is 1 - x


# Replaces the terms and the need with those of a cut: a row that every selection meets if it meets this one.
# Returns how far the cut is from the LP's solution, or 0 if none was found that separates it.
# The absolute amounts add up to less than 2^59.
cdef double derive_cut(Term* terms, Py_ssize_t n_terms, int64_t* need) noexcept nogil

from libc.stdint cimport int64_t

from mskp.engine.base.clock cimport Deadline
from mskp.engine.base.ratio_sort cimport Item


cdef struct BreakSolution:
    const Item* items
    Py_ssize_t n_items
    Py_ssize_t n_packed  # the leading items
    int64_t profit  # with that of any items fixed elsewhere
    int64_t room


# A bound no higher than `bound`. The effort ends once it is under `target`.
cdef int64_t count_bound(const BreakSolution* start, int64_t bound, int64_t target, Deadline* deadline) noexcept nogil

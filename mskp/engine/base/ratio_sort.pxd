from libc.stdint cimport int64_t, uint32_t


cdef struct Item:
    int64_t profit
    int64_t weight  # (profit, weight) is never (0, 0), which has no ratio
    uint32_t tie  # among equal ratios the smaller comes first
    uint32_t index


# Best profit per weight first, compared exactly.
cdef void sort_items(Item* items, Py_ssize_t count) noexcept nogil

# Move the critical item, the first in sorted order that does not fit, to its sorted place with
# the better items before it. Linear time. Returns that place, or `count` if everything fits.
cdef Py_ssize_t split_at_critical(Item* items, Py_ssize_t count, int64_t capacity) noexcept nogil

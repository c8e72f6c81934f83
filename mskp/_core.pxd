# The thesis's kernels. They trust their input: shapes agree, orders hold distinct valid items,
# selections are 0 or 1, and every row's absolute total is under 2^61.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mskp.engine.base.clock cimport Deadline


cdef enum:
    NO_LIMIT = 0x7FFFFFFF  # for depths, moves and steps
    NO_MEMORY = -1
    OVERFULL = -2  # a selection that was passed in does not fit


cdef struct Knapsack:
    const int64_t* profits  # n_scenarios rows of n_items
    const int64_t* offsets  # NULL means zeros
    const int64_t* weights
    int64_t capacity
    Py_ssize_t n_items
    Py_ssize_t n_scenarios


cdef struct Neighbourhood:
    const int64_t* orders  # n_orders rows of `length` items; other items are left as they are
    const int64_t* n_worthwhile  # for each order, how many leading items completion may pack; NULL: all
    Py_ssize_t n_orders
    Py_ssize_t length
    Py_ssize_t depth  # moves tried on each side of each order
    Py_ssize_t max_moves  # improving moves made by one exploration
    Deadline* deadline


# These change `selection` in place, and return 0, NO_MEMORY or OVERFULL.
cdef int complete(
    const Knapsack* knapsack, const int64_t* order, Py_ssize_t length, Py_ssize_t list_size,
    uint64_t* random_state, uint8_t* selection,
) noexcept nogil
cdef int explore(
    const Knapsack* knapsack, const Neighbourhood* neighbourhood, uint8_t* selection, int64_t* value,
) noexcept nogil
cdef int relink(
    const Knapsack* knapsack, const Neighbourhood* neighbourhood, const uint8_t* guide, Py_ssize_t steps,
    uint8_t* selection, int64_t* value,
) noexcept nogil

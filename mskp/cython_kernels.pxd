# The public Cython interface: `from mskp.cython_kernels cimport explore`. Signatures never change.
#
# `profits` is n_scenarios rows of n_items, and `orders` n_orders rows of `length` distinct items.
# `offsets` may be NULL. A selection is n_items bytes, each 0 or 1, and is changed in place.
# Weights and the capacity are not negative, and every row's absolute total is under 2^60.
# None of that is checked. A negative `depth`, `max_moves` or `steps` means no limit.

from libc.stdint cimport int64_t, uint8_t, uint64_t


# What every function returns.
cdef enum:
    MSKP_OK = 0
    MSKP_UNPROVED = 1  # knapsack reached its memory budget: the selection fits but may not be the best
    MSKP_NO_MEMORY = -1
    MSKP_OVERFULL = -2  # a selection that was passed in does not fit; nothing was changed


# `random_state` may be any number, and advances; it may be NULL if `candidates` is 1.
cdef int greedy_complete(
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* order, Py_ssize_t length, Py_ssize_t candidates, uint64_t* random_state,
    uint8_t* selection,
) noexcept nogil

cdef int explore(
    const int64_t* profits, const int64_t* offsets, Py_ssize_t n_scenarios,
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* orders, Py_ssize_t n_orders, Py_ssize_t length, Py_ssize_t depth, Py_ssize_t max_moves,
    uint8_t* selection, int64_t* value,
) noexcept nogil

cdef int path_relink(
    const int64_t* profits, const int64_t* offsets, Py_ssize_t n_scenarios,
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* orders, Py_ssize_t n_orders, Py_ssize_t length, Py_ssize_t depth, Py_ssize_t steps,
    const uint8_t* guide, uint8_t* selection, int64_t* value,
) noexcept nogil

cdef int knapsack(
    const int64_t* profits, const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    uint8_t* selection, int64_t* value,
) noexcept nogil

# The same for finite floating-point profits.
cdef int knapsack_float(
    const double* profits, const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    uint8_t* selection, double* value,
) noexcept nogil

"""The functions of cython_kernels.pxd: a stable face on structs that are free to change."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mskp cimport _core
from mskp.engine.knapsack.programme cimport MAX_STATES, Effort, FloatOutcome, Outcome, pack, pack_floats


cdef int greedy_complete(
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* order, Py_ssize_t length, Py_ssize_t candidates, uint64_t* random_state,
    uint8_t* selection,
) noexcept nogil:
    cdef _core.Knapsack data = _core.Knapsack(NULL, NULL, weights, capacity, n_items, 0)
    return _core.complete(&data, order, length, candidates, random_state, selection)


cdef int explore(
    const int64_t* profits, const int64_t* offsets, Py_ssize_t n_scenarios,
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* orders, Py_ssize_t n_orders, Py_ssize_t length, Py_ssize_t depth, Py_ssize_t max_moves,
    uint8_t* selection, int64_t* value,
) noexcept nogil:
    cdef _core.Knapsack data = _core.Knapsack(profits, offsets, weights, capacity, n_items, n_scenarios)
    cdef _core.Neighbourhood moves = _core.Neighbourhood(
        orders, NULL, n_orders, length, limit(depth), limit(max_moves), NULL
    )
    return _core.explore(&data, &moves, selection, value)


cdef int path_relink(
    const int64_t* profits, const int64_t* offsets, Py_ssize_t n_scenarios,
    const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    const int64_t* orders, Py_ssize_t n_orders, Py_ssize_t length, Py_ssize_t depth, Py_ssize_t steps,
    const uint8_t* guide, uint8_t* selection, int64_t* value,
) noexcept nogil:
    cdef _core.Knapsack data = _core.Knapsack(profits, offsets, weights, capacity, n_items, n_scenarios)
    cdef _core.Neighbourhood moves = _core.Neighbourhood(
        orders, NULL, n_orders, length, limit(depth), _core.NO_LIMIT, NULL
    )
    return _core.relink(&data, &moves, guide, limit(steps), selection, value)


cdef int knapsack(
    const int64_t* profits, const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    uint8_t* selection, int64_t* value,
) noexcept nogil:
    cdef Effort effort = Effort(MAX_STATES, -1, NULL)
    cdef Outcome outcome
    if pack(profits, weights, n_items, capacity, &effort, selection, &outcome) < 0:
        return MSKP_NO_MEMORY
    value[0] = outcome.value
    return MSKP_OK if outcome.value == outcome.bound else MSKP_UNPROVED


cdef int knapsack_float(
    const double* profits, const int64_t* weights, Py_ssize_t n_items, int64_t capacity,
    uint8_t* selection, double* value,
) noexcept nogil:
    cdef Effort effort = Effort(MAX_STATES, -1, NULL)
    cdef FloatOutcome outcome
    if pack_floats(profits, weights, n_items, capacity, &effort, selection, &outcome) < 0:
        return MSKP_NO_MEMORY
    value[0] = outcome.value
    return MSKP_OK if outcome.value == outcome.bound else MSKP_UNPROVED


cdef inline Py_ssize_t limit(Py_ssize_t count) noexcept nogil:
    return count if count >= 0 else _core.NO_LIMIT

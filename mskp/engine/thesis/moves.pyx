"""The kernels of _core on a Problem."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mskp cimport _core
from mskp.engine.base.clock cimport Clock

from mskp.errors import InputError

UNLIMITED = _core.NO_LIMIT


cdef class Moves:
    """Binds one problem, and returns new selections. Selections are bool arrays, and orders int64 arrays."""

    cdef object problem  # keeps the arrays alive
    cdef Clock clock
    cdef Py_ssize_t depth
    cdef _core.Knapsack knapsack

    def __init__(self, problem, Clock clock not None, Py_ssize_t depth=_core.NO_LIMIT):
        self.problem = problem
        self.clock = clock
        self.depth = depth
        self.knapsack = knapsack_of(problem)

    def complete(self, start, order, Py_ssize_t list_size=1, uint64_t seed=0):
        selection = start.copy()
        complete(&self.knapsack, <int64_t*>memory(order), len(order), list_size, seed, selection)
        return selection

    def explore(self, start, orders, n_worthwhile):
        return self.relink(start, None, 0, orders, n_worthwhile)

    def relink(self, start, guide, Py_ssize_t steps, orders, n_worthwhile):
        cdef _core.Neighbourhood neighbourhood = neighbourhood_of(orders, n_worthwhile)
        neighbourhood.depth = self.depth
        selection = start.copy()
        return selection, improve(&self.knapsack, neighbourhood, self.clock, selection, guide, steps)


cdef _core.Knapsack knapsack_of(problem) except *:
    return _core.Knapsack(
        <int64_t*>memory(problem.profits), <int64_t*>memory(problem.offsets), <int64_t*>memory(problem.weights),
        problem.capacity, problem.n_items, problem.n_scenarios,
    )


cdef _core.Neighbourhood neighbourhood_of(orders, n_worthwhile) except *:
    cdef const int64_t* lengths = NULL if n_worthwhile is None else <int64_t*>memory(n_worthwhile)
    n_orders, length = orders.shape
    return _core.Neighbourhood(
        <int64_t*>memory(orders), lengths, n_orders, length, _core.NO_LIMIT, _core.NO_LIMIT, NULL
    )


cdef int complete(
    const _core.Knapsack* knapsack, const int64_t* order, Py_ssize_t length, Py_ssize_t list_size, uint64_t seed,
    selection,
) except -1:
    cdef uint8_t* flags = <uint8_t*>memory(selection)
    cdef int status
    with nogil:
        status = _core.complete(knapsack, order, length, list_size, &seed, flags)
    return check_status(status)


cdef int64_t improve(
    const _core.Knapsack* knapsack, _core.Neighbourhood neighbourhood, Clock clock, selection, guide, Py_ssize_t steps,
) except? -1:
    cdef uint8_t* flags = <uint8_t*>memory(selection)
    cdef const uint8_t* guide_flags = NULL if guide is None else <uint8_t*>memory(guide)
    cdef int64_t value = 0
    cdef int status
    neighbourhood.deadline = &clock.deadline
    with nogil:
        if guide_flags == NULL:
            status = _core.explore(knapsack, &neighbourhood, flags, &value)
        else:
            status = _core.relink(knapsack, &neighbourhood, guide_flags, steps, flags, &value)
    check_status(status)
    return value


cdef int check_status(int status) except -1:
    if status == _core.OVERFULL:
        raise InputError("a selection that was passed in does not fit the capacity")
    if status == _core.NO_MEMORY:
        raise MemoryError
    return 0

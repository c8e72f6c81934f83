"""The kernels of _core for the methods: on a Problem, unchecked, returning new selections."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mskp cimport _core
from mskp.engine.base.clock cimport Clock

UNLIMITED = _core.NO_LIMIT


cdef class Moves:
    """Binds one problem, which has at least one item."""

    cdef object problem  # keeps the arrays alive
    cdef Clock clock
    cdef Py_ssize_t depth
    cdef _core.Knapsack knapsack

    def __init__(self, problem, Clock clock not None, Py_ssize_t depth=_core.NO_LIMIT):
        cdef const int64_t[:, ::1] profits = problem.profits
        cdef const int64_t[::1] offsets = problem.offsets
        cdef const int64_t[::1] weights = problem.weights
        self.problem = problem
        self.clock = clock
        self.depth = depth
        self.knapsack = _core.Knapsack(
            &profits[0, 0], &offsets[0], &weights[0], problem.capacity, profits.shape[1], profits.shape[0]
        )

    def complete(self, start, const int64_t[::1] order, Py_ssize_t list_size=1, uint64_t seed=0):
        result = start.copy()
        cdef uint8_t[::1] selection = result
        cdef int status = 0
        if order.shape[0] > 0:
            with nogil:
                status = _core.complete(&self.knapsack, &order[0], order.shape[0], list_size, &seed, &selection[0])
        return checked(status, result)

    def explore(self, start, const int64_t[:, ::1] orders, const int64_t[::1] n_worthwhile):
        result = start.copy()
        cdef uint8_t[::1] selection = result
        cdef _core.Neighbourhood neighbourhood = self.neighbourhood(orders, n_worthwhile)
        cdef int64_t value = 0
        cdef int status
        with nogil:
            status = _core.explore(&self.knapsack, &neighbourhood, &selection[0], &value)
        return checked(status, result), value

    def relink(
        self, start, const uint8_t[::1] guide, Py_ssize_t steps,
        const int64_t[:, ::1] orders, const int64_t[::1] n_worthwhile,
    ):
        result = start.copy()
        cdef uint8_t[::1] selection = result
        cdef _core.Neighbourhood neighbourhood = self.neighbourhood(orders, n_worthwhile)
        cdef int64_t value = 0
        cdef int status
        with nogil:
            status = _core.relink(&self.knapsack, &neighbourhood, &guide[0], steps, &selection[0], &value)
        return checked(status, result), value

    cdef _core.Neighbourhood neighbourhood(self, const int64_t[:, ::1] orders, const int64_t[::1] n_worthwhile):
        return _core.Neighbourhood(
            &orders[0, 0], &n_worthwhile[0], orders.shape[0], orders.shape[1], self.depth, _core.NO_LIMIT,
            &self.clock.deadline,
        )


cdef checked(int status, result):
    if status == _core.NO_MEMORY:
        raise MemoryError
    assert status != _core.OVERFULL
    return result

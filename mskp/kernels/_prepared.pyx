"""The checked kernels. Plain arrays are checked in C; anything else is converted in Python first."""

from typing import NamedTuple

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from mskp cimport _core
from mskp.engine.base.clock cimport Clock
from mskp.engine.knapsack.programme cimport MAX_STATES, Effort, FloatOutcome, Outcome, pack, pack_floats
from mskp.engine.thesis.moves cimport check_status, complete, improve, knapsack_of, memory, neighbourhood_of

from mskp.engine.thesis.solution import Solution
from mskp.errors import InputError, check_integer, check_number
from mskp.kernels import _inputs as inputs

Packing = NamedTuple("Packing", [("selection", np.ndarray), ("value", float), ("bound", float)])
Packing.__module__ = "mskp.kernels"

cdef object ndarray = np.ndarray, empty = np.empty, zeros = np.zeros, new_tuple = tuple.__new__
cdef object BOOL = np.dtype(np.bool_), INT64 = np.dtype(np.int64), FLOAT64 = np.dtype(np.float64)
cdef int64_t INTEGER_LIMIT = 1LL << 60


cdef struct Vector:
    void* data  # NULL unless the array is flat, contiguous and aligned
    Py_ssize_t length


cdef Vector vector(array, dtype) except *:
    """The array's own memory, valid while the caller holds the array."""
    cdef Py_buffer view
    cdef Vector result = Vector(NULL, 0)
    if type(array) is not ndarray or (array.dtype is not dtype and array.dtype != dtype):
        return result
    try:
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    except (ValueError, BufferError):
        return result
    if view.ndim == 1 and <size_t>view.buf % view.itemsize == 0:
        result = Vector(view.buf, view.shape[0])
    PyBuffer_Release(&view)
    return result


cdef bint within_range(Vector numbers, int64_t least) noexcept nogil:
    cdef const int64_t* data = <int64_t*>numbers.data
    cdef int64_t total = 0
    cdef Py_ssize_t index
    for index in range(numbers.length):
        if not least <= data[index] < INTEGER_LIMIT:
            return False
        total += max(data[index], -data[index])
        if total >= INTEGER_LIMIT:
            return False
    return numbers.data != NULL


cdef bint has_finite_total(Vector numbers) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t index
    for index in range(numbers.length):
        total += fabs((<double*>numbers.data)[index])
    return numbers.data != NULL and total < 1e307


cdef inline int64_t count_of(str name, count, int64_t least) except -1:
    """None means no limit."""
    if count is None:
        return _core.NO_LIMIT
    if type(count) is not int or count < least:
        check_integer(name, count, least)
    return min(count, _core.NO_LIMIT)


cdef inline int64_t capacity_of(capacity) except -1:
    if type(capacity) is not int or capacity < 0:
        capacity = inputs.whole_capacity(capacity)
    return min(capacity, INTEGER_LIMIT)


cdef solve_packing(profits, Vector weights, int64_t capacity, time_limit):
    cdef Vector integers = vector(profits, INT64), floats = vector(profits, FLOAT64)
    if not (within_range(integers, -INTEGER_LIMIT) or has_finite_total(floats)):
        profits = inputs.one_row(profits)
        integers, floats = vector(profits, INT64), vector(profits, FLOAT64)
    cdef Py_ssize_t n_items = max(integers.length, floats.length)
    if n_items != weights.length:
        raise InputError(f"there are {n_items} profits but {weights.length} weights")
    if time_limit is not None:
        check_number("time_limit", time_limit)
    cdef Clock clock = Clock.__new__(Clock, INFINITY if time_limit is None else time_limit)
    cdef Effort effort = Effort(MAX_STATES, -1, &clock.deadline)
    cdef Outcome whole = Outcome(0, 0)
    cdef FloatOutcome rounded = FloatOutcome(0, 0)
    cdef int status
    selection = empty(n_items, BOOL)
    cdef uint8_t* flags = <uint8_t*>memory(selection)
    cdef const int64_t* sizes = <int64_t*>weights.data
    with nogil:
        if floats.data == NULL:
            status = pack(<int64_t*>integers.data, sizes, n_items, capacity, &effort, flags, &whole)
        else:
            status = pack_floats(<double*>floats.data, sizes, n_items, capacity, &effort, flags, &rounded)
    check_status(status)
    clock.raise_pending()
    if floats.data == NULL:
        return new_tuple(Packing, (selection, whole.value, whole.bound))
    return new_tuple(Packing, (selection, rounded.value, rounded.bound))


def knapsack(profits, weights, capacity, *, time_limit=None):
    """The best selection for one row of integer or floating-point profits, of any sign.

    Returns (selection, value, bound). The bound equals the value unless `time_limit` or the memory
    budget ended the search first.
    """
    cdef Vector sizes = vector(weights, INT64)
    if not within_range(sizes, 0):
        weights = inputs.whole_weights(weights)
        sizes = vector(weights, INT64)
    return solve_packing(profits, sizes, capacity_of(capacity), time_limit)


cdef class Prepared:
    """Data that is checked and copied once, for many calls of the kernels from any threads.

    `order` is one sequence of distinct items or several as rows; by default, all items by falling
    total profit per weight. The methods take the arguments of the functions of the same names.
    """

    cdef object problem, orders, n_worthwhile
    cdef _core.Knapsack data
    cdef _core.Neighbourhood default

    def __cinit__(self, profits, weights, capacity, *, offsets=None, order=None):
        self.problem = problem = inputs.whole_problem(profits, weights, capacity, offsets)
        self.data = knapsack_of(problem)
        self.orders, self.n_worthwhile = inputs.orders_for(problem, order)
        self.default = neighbourhood_of(self.orders, self.n_worthwhile)

    def __reduce__(self):
        problem = self.problem
        arrays = problem.profits, problem.weights, problem.capacity, problem.offsets
        return _restore, (arrays, self.orders, self.n_worthwhile)

    cdef copy_of(self, str name, selection):
        cdef Vector given = vector(selection, BOOL)
        cdef Py_ssize_t item, n_items = self.data.n_items
        if given.data == NULL or given.length != n_items:
            selection = inputs.flags(name, selection, n_items)
            given = vector(selection, BOOL)
        copy = empty(n_items, BOOL)
        cdef uint8_t* flags = <uint8_t*>memory(copy)
        cdef const uint8_t* source = <uint8_t*>given.data
        # A view of other bytes can make a bool array hold more than 0 and 1.
        for item in range(n_items):
            flags[item] = source[item] != 0
        return copy

    cdef choose_orders(self, _core.Neighbourhood* moves, order):
        """Returns the array that `moves` points into, for the caller to hold."""
        moves[0] = self.default
        if order is None:
            return None
        orders = copy_if_order(vector(order, INT64), self.data.n_items)
        if orders is None:
            orders = inputs.checked_orders(order, self.data.n_items)
        moves[0] = neighbourhood_of(orders, None)
        return orders

    def greedy_complete(self, selection=None, order=None, *, candidates=1, rng=None):
        cdef _core.Neighbourhood moves
        _held = self.choose_orders(&moves, order)
        cdef Py_ssize_t length = moves.length if moves.n_worthwhile == NULL else moves.n_worthwhile[0]
        cdef Py_ssize_t list_size = count_of("candidates", candidates, 1)
        cdef uint64_t random_state = inputs.draw_bits(rng) if list_size > 1 else 0
        result = zeros(self.data.n_items, BOOL) if selection is None else self.copy_of("selection", selection)
        complete(&self.data, moves.orders, length, list_size, random_state, result)
        return result

    def explore(self, selection, order=None, *, depth=None, max_moves=None):
        return self.improved(self.copy_of("selection", selection), None, order, depth, max_moves, None)

    def path_relink(self, start, guide, order=None, *, depth=None, steps=None):
        return self.improved(self.copy_of("start", start), self.copy_of("guide", guide), order, depth, None, steps)

    cdef improved(self, selection, guide, order, depth, max_moves, steps):
        cdef _core.Neighbourhood moves
        _held = self.choose_orders(&moves, order)
        cdef Clock clock = Clock.__new__(Clock)
        moves.depth = count_of("depth", depth, 0)
        moves.max_moves = count_of("max_moves", max_moves, 0)
        value = improve(&self.data, moves, clock, selection, guide, count_of("steps", steps, 0))
        clock.raise_pending()
        return new_tuple(Solution, (selection, value))

    def knapsack(self, profits, *, time_limit=None):
        """With the prepared weights and capacity, and these profits."""
        cdef Vector weights = Vector(<void*>self.data.weights, self.data.n_items)
        return solve_packing(profits, weights, self.data.capacity, time_limit)


cdef copy_if_order(Vector order, Py_ssize_t n_items):
    """A one-row copy if these are distinct items, or else None. The copy is what gets checked."""
    if order.data == NULL:
        return None
    copy, seen = empty((1, order.length), INT64), zeros(n_items, BOOL)
    cdef int64_t* items = <int64_t*>memory(copy)
    cdef uint8_t* flags = <uint8_t*>memory(seen)
    cdef Py_ssize_t place
    memcpy(items, order.data, order.length * sizeof(int64_t))
    for place in range(order.length):
        if not 0 <= items[place] < n_items or flags[items[place]]:
            return None
        flags[items[place]] = True
    return copy


def _restore(arrays, orders, n_worthwhile):
    profits, weights, capacity, offsets = arrays
    cdef Prepared prepared = Prepared(profits, weights, capacity, offsets=offsets, order=orders)
    prepared.n_worthwhile[:] = np.clip(n_worthwhile, 0, prepared.default.length)
    return prepared

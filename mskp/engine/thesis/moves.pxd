# The kernels of _core on arrays, with the GIL released and failures raised. The methods reach them through Moves,
# and users through kernels.Prepared. They trust their input, and change `selection` in place.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint64_t

from mskp cimport _core
from mskp.engine.base.clock cimport Clock


cdef inline void* memory(array) except NULL:
    """Of a contiguous array, for as long as the caller holds that."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    PyBuffer_Release(&view)
    return view.buf


# These two point into the arrays that they are given.
cdef _core.Knapsack knapsack_of(problem) except *
cdef _core.Neighbourhood neighbourhood_of(orders, n_worthwhile) except *

cdef int complete(
    const _core.Knapsack* knapsack, const int64_t* order, Py_ssize_t length, Py_ssize_t list_size, uint64_t seed,
    selection,
) except -1
# Explores, or with a guide relinks, and returns the value reached.
cdef int64_t improve(
    const _core.Knapsack* knapsack, _core.Neighbourhood neighbourhood, Clock clock, selection, guide, Py_ssize_t steps,
) except? -1
cdef int check_status(int status) except -1

# cython: language_level=3
"""GRASP in your own Cython, on mskp's kernels. Build it with: cythonize -i cython_consumer.pyx"""

import numpy as np

from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint64_t

from mskp.cython_kernels cimport MSKP_OK, explore, greedy_complete, knapsack, path_relink


def grasp(
    const int64_t[:, ::1] profits, const int64_t[::1] weights, int64_t capacity, const int64_t[::1] order,
    int rounds, uint64_t seed,
):
    """Starts from scenario 0's own optimum. The caller vouches for the shapes and the order."""
    cdef Py_ssize_t m = profits.shape[0], n = profits.shape[1], length = order.shape[0]
    cdef uint8_t[::1] best = np.zeros(n, np.uint8), trial = np.zeros(n, np.uint8)
    cdef int64_t value = INT64_MIN
    cdef int status, _
    with nogil:
        status = knapsack(&profits[0, 0], &weights[0], n, capacity, &best[0], &value)
        for _ in range(rounds):
            trial[:] = 0
            status |= greedy_complete(&weights[0], n, capacity, &order[0], length, 10, &seed, &trial[0])
            status |= explore(
                &profits[0, 0], NULL, m, &weights[0], n, capacity, &order[0], 1, length, -1, -1,
                &trial[0], &value,
            )
            status |= path_relink(
                &profits[0, 0], NULL, m, &weights[0], n, capacity, &order[0], 1, length, -1, -1,
                &trial[0], &best[0], &value,
            )
    if status != MSKP_OK:
        raise MemoryError
    return np.asarray(best).view(bool), value

"""A dense bounded dual simplex with bound flipping and steepest-edge pricing.

No proof rests on it: it only suggests multipliers, from which callers compute safe bounds.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from mskp.engine.base.clock cimport Clock, expired
from mskp.engine.base.simd cimport chosen_loops

# Rows are scaled to a largest coefficient of 1, so these tolerances are absolute.
cdef double FEASIBLE = 1e-9
cdef double SMALLEST_PIVOT = 1e-9
cdef double TIE_BREAK = 1e-12  # added to costs, so that the larger pivot wins among equal ratios

cdef enum:
    WORK_BETWEEN_POLLS = 1 << 21
    PIVOTS_PER_ROW = 100  # far more than a solve takes, unless it cycles


cdef Py_ssize_t tableau_size(const Shape* shape, Py_ssize_t n_columns) noexcept nogil:
    return (5 + n_columns) * shape.stride + (n_columns + 3) // 4 * 4


cdef void lay_out(Tableau* tableau, double* memory, Shape* shape, Py_ssize_t n_columns) noexcept nogil:
    tableau.shape = shape
    tableau.n_columns = n_columns
    tableau.values = memory
    tableau.lower = memory + shape.stride
    tableau.upper = memory + 2 * shape.stride
    tableau.norms = memory + 3 * shape.stride
    tableau.basic = <int32_t*>(memory + 4 * shape.stride)
    tableau.cells = memory + 5 * shape.stride
    tableau.nonbasic = <int32_t*>(tableau.cells + n_columns * shape.stride)
    tableau.at_upper = tableau.nonbasic + n_columns


cdef void copy_tableau(Tableau* copy, double* memory, const Tableau* original) noexcept nogil:
    cdef Py_ssize_t n_columns = original.n_columns
    lay_out(copy, memory, original.shape, n_columns)
    memcpy(memory, original.values, (5 + n_columns) * original.shape.stride * sizeof(double))
    memcpy(copy.nonbasic, original.nonbasic, n_columns * sizeof(int32_t))
    memcpy(copy.at_upper, original.at_upper, n_columns * sizeof(int32_t))


cdef void flip_column(Tableau* tableau, Py_ssize_t column) noexcept nogil:
    cdef double* cells = tableau.cells + column * tableau.shape.stride
    cdef double* values = tableau.values
    cdef Py_ssize_t row
    for row in range(tableau.shape.stride):
        values[row] += cells[row]
        cells[row] = -cells[row]
    tableau.at_upper[column] ^= 1


cdef void drop_column(Tableau* tableau, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t stride = tableau.shape.stride, last = tableau.n_columns - 1
    tableau.n_columns = last
    if column != last:
        memcpy(tableau.cells + column * stride, tableau.cells + last * stride, stride * sizeof(double))
        tableau.nonbasic[column] = tableau.nonbasic[last]
        tableau.at_upper[column] = tableau.at_upper[last]


cdef void pivot(Tableau* tableau, Py_ssize_t row, Py_ssize_t entering, bint to_upper) noexcept nogil:
    cdef Shape* shape = tableau.shape
    cdef Py_ssize_t column, index, stride = shape.stride
    cdef double* pivots = tableau.cells + entering * stride
    cdef double* cells
    cdef double factor, inverse = 1 / pivots[row]
    cdef double bound = tableau.upper[row] if to_upper else tableau.lower[row]
    cdef double step = (bound - tableau.values[row]) * inverse
    cdef double turn = -inverse if to_upper else inverse
    cdef bint leaves_fixed = tableau.lower[row] == tableau.upper[row]

    pivots[row] = 1 - 2 * tableau.at_upper[entering]
    tableau.values[row] = tableau.at_upper[entering]
    memset(tableau.norms, 0, stride * sizeof(double))
    for column in range(tableau.n_columns):
        if column != entering:
            cells = tableau.cells + column * stride
            factor = -cells[row] * inverse
            cells[row] = 0
            shape.loops.pivot(cells, pivots, tableau.norms, factor, stride)
    for index in range(stride):
        tableau.values[index] += step * pivots[index]
        pivots[index] *= turn
        tableau.norms[index] += pivots[index] * pivots[index]

    tableau.basic[row], tableau.nonbasic[entering] = tableau.nonbasic[entering], tableau.basic[row]
    tableau.at_upper[entering] = to_upper
    tableau.lower[row] = 0
    tableau.upper[row] = 1 if tableau.basic[row] < shape.n_items else INFINITY
    shape.work += (stride + 16) * tableau.n_columns
    if leaves_fixed:
        drop_column(tableau, entering)


cdef Py_ssize_t leaving_row(const Tableau* tableau) noexcept nogil:
    cdef Py_ssize_t row, best = -1
    cdef double violation, score, best_score = 0
    for row in range(1, tableau.shape.n_rows):
        violation = max(tableau.lower[row] - tableau.values[row], tableau.values[row] - tableau.upper[row])
        if violation > FEASIBLE:
            score = violation * violation / (tableau.norms[row] + FEASIBLE)
            if score > best_score:
                best_score = score
                best = row
    return best


cdef inline void sift_down(Breakpoint* heap, Py_ssize_t size, Py_ssize_t node) noexcept nogil:
    cdef Breakpoint moving = heap[node]
    cdef Py_ssize_t child = 2 * node + 1
    while child < size:
        child += child + 1 < size and heap[child + 1].ratio < heap[child].ratio
        if heap[child].ratio >= moving.ratio:
            break
        heap[node] = heap[child]
        node = child
        child = 2 * node + 1
    heap[node] = moving


cdef inline Py_ssize_t smallest(const Breakpoint* breakpoints, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index, best = 0
    cdef double ratio = breakpoints[0].ratio
    for index in range(1, count):
        best = index if breakpoints[index].ratio < ratio else best
        ratio = min(ratio, breakpoints[index].ratio)
    return best


cdef Py_ssize_t entering_column(Tableau* tableau, Py_ssize_t row, bint to_upper) noexcept nogil:
    """The long-step ratio test: flips the items passed on the way. Returns -1 if nothing can enter."""
    cdef Shape* shape = tableau.shape
    cdef Breakpoint* breakpoints = shape.breakpoints
    cdef double slope, sign = -1 if to_upper else 1
    cdef double missing = sign * ((tableau.upper[row] if to_upper else tableau.lower[row]) - tableau.values[row])
    cdef const double* cells = tableau.cells
    cdef Py_ssize_t column, index, count = 0, passed = 0
    for column in range(tableau.n_columns):
        slope = sign * cells[row]
        breakpoints[count] = Breakpoint((fabs(cells[0]) + TIE_BREAK) / slope, column)
        count += slope > SMALLEST_PIVOT
        cells += shape.stride

    # Passed breakpoints collect behind the others. Most tests end within a few, before a heap pays.
    while count > 0:
        if passed == 4:
            for index in range(count // 2 - 1, -1, -1):
                sift_down(breakpoints, count, index)
        index = smallest(breakpoints, count) if passed < 4 else 0
        column = breakpoints[index].column
        missing -= sign * tableau.cells[column * shape.stride + row]
        if missing <= FEASIBLE or tableau.nonbasic[column] >= shape.n_items:
            for index in range(count, count + passed):
                flip_column(tableau, breakpoints[index].column)
            return column
        count -= 1
        breakpoints[index], breakpoints[count] = breakpoints[count], breakpoints[index]
        if passed >= 4 and count > 0:
            sift_down(breakpoints, count, 0)
        passed += 1
    return -1


cdef Status optimise(Tableau* tableau, double cutoff, Py_ssize_t max_pivots) noexcept nogil:
    cdef Py_ssize_t row, column, _
    cdef bint to_upper
    for _ in range(max_pivots):
        if tableau.values[0] < cutoff:
            return CUT_OFF
        row = leaving_row(tableau)
        if row < 0:
            return OPTIMAL
        to_upper = tableau.values[row] > tableau.upper[row]
        column = entering_column(tableau, row, to_upper)
        if column < 0:
            tableau.shape.blocked_row = row
            return INFEASIBLE
        pivot(tableau, row, column, to_upper)
    return UNFINISHED


cdef void read_multipliers(const Tableau* tableau, Status status, double* multipliers) noexcept nogil:
    cdef const Shape* shape = tableau.shape
    cdef Py_ssize_t column, slack, row = shape.blocked_row if status == INFEASIBLE else 0
    cdef double value, sign = -1 if tableau.values[row] > tableau.upper[row] else 1
    memset(multipliers, 0, shape.n_rows * sizeof(double))
    for column in range(tableau.n_columns):
        slack = tableau.nonbasic[column] - shape.n_items
        if slack >= 0:
            value = -sign * tableau.cells[column * shape.stride + row] * shape.scales[slack]
            # Written so that NaN gives 0, and nothing computed from these overflows.
            multipliers[slack] = value if 1e-100 < value < 1e100 else 0
    slack = tableau.basic[row] - shape.n_items
    if row > 0 and slack >= 0:
        multipliers[slack] = shape.scales[slack]


cdef bint restore_dual_feasibility(Tableau* tableau) noexcept nogil:
    cdef Py_ssize_t column
    cdef double cost
    for column in range(tableau.n_columns):
        cost = tableau.cells[column * tableau.shape.stride]
        if tableau.nonbasic[column] < tableau.shape.n_items:
            if cost > 0:
                flip_column(tableau, column)
        elif not cost <= 1e-7:
            return False
    return True


cdef class Model:
    def __init__(self, const int64_t[:, ::1] matrix, const int64_t[::1] base, Py_ssize_t n_scenarios):
        self.matrix = matrix
        self.base = base
        largest = np.abs(matrix).max(axis=1, initial=1)
        largest[:n_scenarios] = largest[:n_scenarios].max()
        self.scales = 1 / largest
        self.scratch = np.empty(2 * (matrix.shape[1] + 2))
        self.shape = Shape(
            matrix.shape[1], matrix.shape[0], n_scenarios, (matrix.shape[0] + 3) // 4 * 4,
            &self.scales[0], <Breakpoint*>&self.scratch[0], chosen_loops(), 0, 0,
        )

    cdef void load(self, Tableau* tableau, double* memory, int64_t origin) noexcept nogil:
        # z starts out equal to scenario 0, whose slack takes the last column.
        cdef Shape* shape = &self.shape
        cdef Py_ssize_t row, item, n_items = shape.n_items
        cdef int64_t relative
        cdef double cell
        memset(memory, 0, tableau_size(shape, n_items + 1) * sizeof(double))
        lay_out(tableau, memory, shape, n_items + 1)
        for row in range(shape.n_rows):
            relative = 0 < row < shape.n_scenarios
            tableau.values[row] = (self.base[row] - relative * self.base[0]) * shape.scales[row]
            tableau.upper[row] = INFINITY
            tableau.basic[row] = <int32_t>(n_items + row)
            tableau.cells[n_items * shape.stride + row] = relative
        for item in range(n_items):
            tableau.nonbasic[item] = <int32_t>item
            for row in range(shape.n_rows):
                relative = 0 < row < shape.n_scenarios
                cell = (self.matrix[row, item] - relative * self.matrix[0, item]) * shape.scales[row]
                tableau.cells[item * shape.stride + row] = cell
                tableau.norms[row] += cell * cell
        tableau.values[0] = (self.base[0] - origin) * shape.scales[0]
        tableau.cells[n_items * shape.stride] = -1
        tableau.nonbasic[n_items] = <int32_t>n_items
        restore_dual_feasibility(tableau)


cdef void enter_basis(Tableau* tableau, const uint8_t[::1] basic, Clock clock) noexcept nogil:
    """Pivot the wanted items in, in place of unwanted slacks."""
    cdef Shape* shape = tableau.shape
    cdef Py_ssize_t item, row, best
    cdef double size, best_size
    for item in range(shape.n_items):
        if not basic[item]:
            continue
        if expired(&clock.deadline):
            return
        best = -1
        best_size = 1e-7
        for row in range(1, shape.n_rows):
            size = fabs(tableau.cells[item * shape.stride + row])
            if size > best_size and not basic[tableau.basic[row]]:
                best = row
                best_size = size
        if best > 0:
            pivot(tableau, best, item, False)


def solve_lp(Model model not None, const uint8_t[::1] basic, Clock clock not None):
    """Start from the variables marked `basic`, among which the slack of row 0 is not.

    Returns whether the LP may be feasible, x, the multipliers, and the basic variables at the end.
    """
    cdef Shape* shape = &model.shape
    cdef Py_ssize_t index, size = tableau_size(shape, shape.n_items + 1)
    cdef Py_ssize_t pivots_left = PIVOTS_PER_ROW * (shape.n_rows + 10), batch = 1 + WORK_BETWEEN_POLLS // size
    cdef double[::1] memory = np.empty(size)
    cdef double[::1] multipliers = np.empty(shape.n_rows)
    cdef double[::1] values = np.zeros(shape.n_items + shape.n_rows)
    cdef uint8_t[::1] final = np.zeros(shape.n_items + shape.n_rows, np.uint8)
    cdef Tableau tableau
    cdef Status status = UNFINISHED
    with nogil:
        model.load(&tableau, &memory[0], model.base[0])
        enter_basis(&tableau, basic, clock)
        if not restore_dual_feasibility(&tableau):
            model.load(&tableau, &memory[0], model.base[0])
        while status == UNFINISHED and pivots_left > 0 and not expired(&clock.deadline):
            status = optimise(&tableau, -INFINITY, min(batch, pivots_left))
            pivots_left -= batch
        read_multipliers(&tableau, OPTIMAL, &multipliers[0])
        for index in range(tableau.n_columns):
            values[tableau.nonbasic[index]] = tableau.at_upper[index]
        for index in range(1, shape.n_rows):
            values[tableau.basic[index]] = min(1.0, tableau.values[index]) if tableau.values[index] > 0 else 0
            final[tableau.basic[index]] = True
    x = np.asarray(values)[:shape.n_items]
    return status != INFEASIBLE, x, np.asarray(multipliers), np.asarray(final).view(np.bool_)

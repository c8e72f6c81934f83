"""A dense bounded dual simplex with bound flipping and steepest-edge pricing.

No proof rests on it: it only suggests multipliers, from which callers compute safe bounds.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memmove, memset

from mskp.engine.base.simd cimport Pivot

# Rows are scaled to a largest coefficient of 1, so these tolerances are absolute.
cdef double FEASIBLE = 1e-9
cdef double DUAL_FEASIBLE = 1e-7
cdef double SMALLEST_PIVOT = 1e-9
cdef double TIE_BREAK = 1e-12  # added to costs, so that the larger pivot wins among equal ratios

cdef enum:
    ROW_VECTORS = 5  # values, lower, upper, norms and basic lie before the cells, like further columns
    SCANS_BEFORE_HEAP = 4  # most ratio tests end within this many breakpoints, before a heap pays


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + 3) & ~3


cdef inline Py_ssize_t marks_size(const Shape* shape) noexcept nogil:
    return padded((shape.n_marked + 7) >> 3)


cdef Py_ssize_t tableau_size(const Shape* shape, Py_ssize_t n_columns, Py_ssize_t n_rows) noexcept nogil:
    return marks_size(shape) + padded(n_columns) + (ROW_VECTORS + n_columns) * padded(n_rows)


cdef inline void set_stride(Tableau* tableau, Py_ssize_t stride) noexcept nogil:
    tableau.stride = stride
    tableau.lower = tableau.values + stride
    tableau.upper = tableau.values + 2 * stride
    tableau.norms = tableau.values + 3 * stride
    tableau.basic = <int32_t*>(tableau.values + 4 * stride)
    tableau.cells = tableau.values + ROW_VECTORS * stride


cdef void lay_out(
    Tableau* tableau, double* memory, Shape* shape, Py_ssize_t n_columns, Py_ssize_t n_rows,
) noexcept nogil:
    tableau.shape = shape
    tableau.n_columns = n_columns
    tableau.n_rows = n_rows
    tableau.marks = <uint8_t*>memory
    tableau.nonbasic = <int32_t*>(memory + marks_size(shape))
    tableau.at_upper = tableau.nonbasic + n_columns
    tableau.values = memory + marks_size(shape) + padded(n_columns)
    set_stride(tableau, padded(n_rows))


cdef void blank_tableau(
    Tableau* tableau, double* memory, Shape* shape, Py_ssize_t n_columns, Py_ssize_t n_rows,
) noexcept nogil:
    memset(memory, 0, tableau_size(shape, n_columns, n_rows) * sizeof(double))
    lay_out(tableau, memory, shape, n_columns, n_rows)


cdef void copy_tableau(Tableau* copy, double* memory, const Tableau* original) noexcept nogil:
    cdef Py_ssize_t vector, n_columns = original.n_columns
    lay_out(copy, memory, original.shape, n_columns, original.n_rows)
    memcpy(copy.marks, original.marks, original.shape.n_marked)
    memcpy(copy.nonbasic, original.nonbasic, n_columns * sizeof(int32_t))
    memcpy(copy.at_upper, original.at_upper, n_columns * sizeof(int32_t))
    if copy.stride == original.stride:
        memcpy(copy.values, original.values, (ROW_VECTORS + n_columns) * copy.stride * sizeof(double))
        return
    for vector in range(ROW_VECTORS + n_columns):
        memcpy(
            copy.values + vector * copy.stride, original.values + vector * original.stride, copy.stride * sizeof(double)
        )


cdef Py_ssize_t append_row(Tableau* tableau, Py_ssize_t variable) noexcept nogil:
    cdef Py_ssize_t vector, row = tableau.n_rows, stride = tableau.stride, wider = padded(stride + 8 + stride // 4)
    cdef double* values = tableau.values
    if row == stride:
        if (ROW_VECTORS + tableau.n_columns) * wider > tableau.shape.memory_end - values:
            return -1
        for vector in range(ROW_VECTORS + tableau.n_columns - 1, -1, -1):
            memmove(values + vector * wider, values + vector * stride, stride * sizeof(double))
            memset(values + vector * wider + stride, 0, (wider - stride) * sizeof(double))
        set_stride(tableau, wider)
        tableau.shape.work += tableau.n_columns * wider
    tableau.n_rows += 1
    tableau.lower[row] = 0
    tableau.upper[row] = INFINITY
    tableau.basic[row] = <int32_t>variable
    return row


cdef void drop_row(Tableau* tableau, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t _, last = tableau.n_rows - 1
    cdef double* cells = tableau.cells
    for _ in range(tableau.n_columns):
        cells[row] = cells[last]
        cells[last] = 0
        cells += tableau.stride
    tableau.values[row] = tableau.values[last]
    tableau.values[last] = 0
    tableau.lower[row] = tableau.lower[last]
    tableau.upper[row] = tableau.upper[last]
    tableau.norms[row] = tableau.norms[last]
    tableau.basic[row] = tableau.basic[last]
    tableau.n_rows = last
    tableau.shape.work += 3 * tableau.n_columns


cdef void flip_column(Tableau* tableau, Py_ssize_t column) noexcept nogil:
    cdef double* cells = tableau.cells + column * tableau.stride
    cdef double* values = tableau.values
    cdef Py_ssize_t row
    for row in range(padded(tableau.n_rows)):
        values[row] += cells[row]
        cells[row] = -cells[row]
    tableau.at_upper[column] ^= 1


cdef void drop_column(Tableau* tableau, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t stride = tableau.stride, last = tableau.n_columns - 1
    tableau.n_columns = last
    if column != last:
        memcpy(tableau.cells + column * stride, tableau.cells + last * stride, stride * sizeof(double))
        tableau.nonbasic[column] = tableau.nonbasic[last]
        tableau.at_upper[column] = tableau.at_upper[last]


cdef void pivot(Tableau* tableau, Py_ssize_t row, Py_ssize_t entering, bint to_upper) noexcept nogil:
    cdef Shape* shape = tableau.shape
    cdef Py_ssize_t index, stride = tableau.stride, length = padded(tableau.n_rows)
    cdef double* pivots = tableau.cells + entering * stride
    cdef double inverse = 1 / pivots[row]
    cdef double bound = tableau.upper[row] if to_upper else tableau.lower[row]
    cdef double step = (bound - tableau.values[row]) * inverse
    cdef double turn = -inverse if to_upper else inverse
    cdef bint leaves_fixed = tableau.lower[row] == tableau.upper[row]
    cdef double sign = 1 - 2 * tableau.at_upper[entering]
    # The breakpoints have served, so their memory is free.
    cdef Pivot sweep = Pivot(
        tableau.cells, tableau.norms, <double*>shape.breakpoints, -inverse, tableau.n_columns, entering, row, stride,
        length,
    )
    # In the pivot's row, the old part cancels each cell and the sign gives it its new value.
    pivots[row] += sign
    shape.loops.pivot(&sweep)
    pivots[row] = sign
    tableau.values[row] = tableau.at_upper[entering]
    for index in range(length):
        tableau.values[index] += step * pivots[index]
        pivots[index] *= turn
        tableau.norms[index] += pivots[index] * pivots[index]

    tableau.basic[row], tableau.nonbasic[entering] = tableau.nonbasic[entering], tableau.basic[row]
    tableau.at_upper[entering] = to_upper
    tableau.lower[row] = 0
    tableau.upper[row] = 1 if tableau.basic[row] < shape.n_items else INFINITY
    shape.work += (length + 16) * tableau.n_columns
    if leaves_fixed:
        drop_column(tableau, entering)


cdef inline double shortfall_price(const Shape* shape, Py_ssize_t variable) noexcept nogil:
    return shape.shortfall_prices[variable - shape.n_items]


cdef void mirror_column(Tableau* tableau, Py_ssize_t column) noexcept nogil:
    """A scenario at the level may leave it on the other side."""
    cdef double* cells = tableau.cells + column * tableau.stride
    cdef Py_ssize_t row
    for row in range(tableau.n_rows):
        cells[row] = -cells[row]
    cells[0] -= shortfall_price(tableau.shape, tableau.nonbasic[column])
    tableau.marks[tableau.nonbasic[column]] ^= IN_TAIL


cdef void mirror_row(Tableau* tableau, Py_ssize_t row) noexcept nogil:
    """A scenario has crossed the level, and stays on that side."""
    cdef double price = shortfall_price(tableau.shape, tableau.basic[row])
    cdef double* cells = tableau.cells
    cdef Py_ssize_t _
    for _ in range(tableau.n_columns):
        cells[0] += price * cells[row]
        cells[row] = -cells[row]
        cells += tableau.stride
    tableau.values[0] += price * tableau.values[row]
    tableau.values[row] = -tableau.values[row]
    tableau.marks[tableau.basic[row]] ^= IN_TAIL
    tableau.shape.work += 16 * tableau.n_columns


cdef Py_ssize_t leaving_row(const Tableau* tableau) noexcept nogil:
    cdef Py_ssize_t row, best = -1
    cdef double violation, score, best_score = 0
    for row in range(tableau.shape.level_row + 1, tableau.n_rows):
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


cdef inline void make_heap(Breakpoint* breakpoints, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(count // 2 - 1, -1, -1):
        sift_down(breakpoints, count, index)


cdef void gather_smallest(Breakpoint* breakpoints, Py_ssize_t count, Py_ssize_t most) noexcept nogil:
    cdef Py_ssize_t last
    make_heap(breakpoints, count)
    for last in range(count - 1, max(0, count - most - 1), -1):
        breakpoints[0], breakpoints[last] = breakpoints[last], breakpoints[0]
        sift_down(breakpoints, last, 0)


cdef inline Py_ssize_t smallest(const Breakpoint* breakpoints, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index, best = 0
    cdef double ratio = breakpoints[0].ratio
    for index in range(1, count):
        best = index if breakpoints[index].ratio < ratio else best
        ratio = min(ratio, breakpoints[index].ratio)
    return best


cdef inline Py_ssize_t list_breakpoints(const Tableau* tableau, Py_ssize_t row, double sign) noexcept nogil:
    cdef const Shape* shape = tableau.shape
    cdef Breakpoint* breakpoints = shape.breakpoints
    cdef const double* cells = tableau.cells
    cdef Py_ssize_t column, count = 0
    cdef double slope, cost
    for column in range(tableau.n_columns):
        slope = sign * cells[row]
        breakpoints[count] = Breakpoint((fabs(cells[0]) + TIE_BREAK) / slope, column)
        count += slope > SMALLEST_PIVOT
        cells += tableau.stride
    for column in range(tableau.n_columns if shape.level_row > 0 else 0):
        if may_fall_short(shape, tableau.nonbasic[column]):
            cells = tableau.cells + column * tableau.stride
            slope = -sign * cells[row]
            cost = fabs(shortfall_price(shape, tableau.nonbasic[column]) + cells[0])
            breakpoints[count] = Breakpoint((cost + TIE_BREAK) / slope, column)
            count += slope > SMALLEST_PIVOT
    return count


cdef bint repair_row(Tableau* tableau, Py_ssize_t row) noexcept nogil:
    """One step of the simplex, with the long-step ratio test. False if nothing can bring the row to its bound."""
    cdef Shape* shape = tableau.shape
    cdef Breakpoint* breakpoints = shape.breakpoints
    cdef bint to_upper = tableau.values[row] > tableau.upper[row]
    cdef double slope = 0, sign = -1 if to_upper else 1
    cdef double missing = sign * ((tableau.upper[row] if to_upper else tableau.lower[row]) - tableau.values[row])
    cdef bint may_cross = may_fall_short(shape, tableau.basic[row])
    cdef double longest = shortfall_price(shape, tableau.basic[row]) if may_cross else INFINITY
    cdef Py_ssize_t column, index, entering = -1, passed = 0, count = list_breakpoints(tableau, row, sign)
    # The breakpoints that are passed collect behind the others.
    while count > 0:
        if passed == SCANS_BEFORE_HEAP:
            make_heap(breakpoints, count)
        index = smallest(breakpoints, count) if passed < SCANS_BEFORE_HEAP else 0
        if breakpoints[index].ratio > longest:
            break
        column = breakpoints[index].column
        slope = sign * tableau.cells[column * tableau.stride + row]
        missing -= slope
        if missing <= FEASIBLE or tableau.nonbasic[column] >= shape.n_items:
            entering = column
            break
        count -= 1
        breakpoints[index], breakpoints[count] = breakpoints[count], breakpoints[index]
        if passed >= SCANS_BEFORE_HEAP and count > 0:
            sift_down(breakpoints, count, 0)
        passed += 1
    if entering < 0 and not may_cross:
        return False
    for index in range(count, count + passed):
        flip_column(tableau, breakpoints[index].column)
    if entering < 0:
        mirror_row(tableau, row)
        return True
    if slope < 0:
        mirror_column(tableau, entering)
    pivot(tableau, row, entering, to_upper)
    return True


cdef Status optimise(Tableau* tableau, double cutoff, Py_ssize_t max_pivots) noexcept nogil:
    cdef Py_ssize_t row, _
    for _ in range(max_pivots):
        if tableau.values[0] < cutoff:
            return CUT_OFF
        row = leaving_row(tableau)
        if row < 0:
            return OPTIMAL
        if not repair_row(tableau, row):
            tableau.shape.blocked_row = row
            return INFEASIBLE
    return UNFINISHED


cdef bint restore_dual_feasibility(Tableau* tableau) noexcept nogil:
    """Puts each item at the bound that its cost prefers. False if a slack's cost is out of range."""
    cdef const Shape* shape = tableau.shape
    cdef Py_ssize_t column, variable
    cdef double cost
    for column in range(tableau.n_columns):
        cost = tableau.cells[column * tableau.stride]
        variable = tableau.nonbasic[column]
        if variable < shape.n_items:
            if cost > 0:
                flip_column(tableau, column)
        elif not cost <= DUAL_FEASIBLE:
            return False
        elif may_fall_short(shape, variable) and -cost > shortfall_price(shape, variable) + DUAL_FEASIBLE:
            return False
    return True

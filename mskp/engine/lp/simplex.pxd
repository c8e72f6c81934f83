# A tableau of the model in model.pxd. It holds only some of the model's rows, which come and go.
# Variable i < n_items is an item; variable n_items + r is the slack of row r.
#
# With a tail, a scenario is either above the level or marked IN_TAIL. The variable of a marked one is its
# shortfall, which is minus its slack, and the objective pays for that whether or not the row is in the tableau.

from libc.stdint cimport int32_t, int64_t, uint8_t

from mskp.engine.base.simd cimport Loops


cdef enum Status:
    OPTIMAL
    CUT_OFF  # the objective fell below the cut-off
    INFEASIBLE  # `blocked_row` cannot reach its bounds
    UNFINISHED


cdef enum:
    # The marks of items,
    FREE = 0
    PACKED = 1
    DROPPED = 2
    # and of scenarios.
    IN_TAIL = 1


cdef struct Breakpoint:
    double ratio
    Py_ssize_t column


cdef struct Shape:
    # What all the tableaus of one search share.
    Py_ssize_t n_items
    Py_ssize_t n_marked  # the variables that have a mark: the items, and with a tail the scenarios' slacks
    Py_ssize_t level_row  # of z: 0 if z is the objective, or else 1. The rows after it have bounds
    const double* shortfall_prices
    Breakpoint* breakpoints  # scratch
    const Loops* loops
    double* memory_end  # the last tableau in memory may grow up to here
    Py_ssize_t blocked_row
    int64_t work  # about one for each cell touched


cdef struct Tableau:
    # The basic variable of row r is values[r] + sum(cells[c * stride + r] * distance[c]), where
    # distance[c] >= 0 is how far the variable of column c is from the bound that it sits at.
    # Row 0 is the objective, and its cells are at most 0: the basis is always dual feasible.
    Shape* shape
    Py_ssize_t n_columns
    Py_ssize_t n_rows
    Py_ssize_t stride  # a multiple of 4; the rows from n_rows on are zero
    uint8_t* marks  # by variable; the start of the tableau's memory
    int32_t* nonbasic
    int32_t* at_upper
    double* values
    double* lower
    double* upper
    double* norms  # squared lengths of the rows, for steepest-edge pricing
    int32_t* basic
    double* cells


cdef inline double* tableau_end(const Tableau* tableau) noexcept nogil:
    return tableau.cells + tableau.n_columns * tableau.stride


cdef inline bint may_fall_short(const Shape* shape, Py_ssize_t variable) noexcept nogil:
    return shape.n_items <= variable < shape.n_marked


# The number of doubles that a tableau takes.
cdef Py_ssize_t tableau_size(const Shape* shape, Py_ssize_t n_columns, Py_ssize_t n_rows) noexcept nogil
cdef void blank_tableau(
    Tableau* tableau, double* memory, Shape* shape, Py_ssize_t n_columns, Py_ssize_t n_rows,
) noexcept nogil
cdef void copy_tableau(Tableau* copy, double* memory, const Tableau* original) noexcept nogil

# Returns the new row, which is zero, or -1 if the memory is full.
cdef Py_ssize_t append_row(Tableau* tableau, Py_ssize_t variable) noexcept nogil
cdef void drop_row(Tableau* tableau, Py_ssize_t row) noexcept nogil
cdef void flip_column(Tableau* tableau, Py_ssize_t column) noexcept nogil
cdef void drop_column(Tableau* tableau, Py_ssize_t column) noexcept nogil
cdef void pivot(Tableau* tableau, Py_ssize_t row, Py_ssize_t entering, bint to_upper) noexcept nogil
cdef bint restore_dual_feasibility(Tableau* tableau) noexcept nogil
cdef Status optimise(Tableau* tableau, double cutoff, Py_ssize_t max_pivots) noexcept nogil

# Moves the `most` smallest of `count` breakpoints to the end, the smallest last.
cdef void gather_smallest(Breakpoint* breakpoints, Py_ssize_t count, Py_ssize_t most) noexcept nogil

# The model: maximise z over 0 <= x <= 1, where row j has the slack
#     base[j] + matrix[j] @ x - z >= 0    for the first n_scenarios rows,
#     base[j] + matrix[j] @ x     >= 0    for the others.
# Variable i < n_items is an item; variable n_items + j is the slack of row j.

from libc.stdint cimport int32_t, int64_t

from mskp.engine.base.simd cimport Loops


cdef enum Status:
    OPTIMAL
    CUT_OFF  # z fell below the cut-off
    INFEASIBLE  # `blocked_row` cannot reach its bounds
    UNFINISHED


cdef struct Breakpoint:
    double ratio
    Py_ssize_t column


cdef struct Shape:
    # What all the tableaus of one model share.
    Py_ssize_t n_items
    Py_ssize_t n_rows
    Py_ssize_t n_scenarios
    Py_ssize_t stride  # n_rows, rounded up for vector loops
    double* scales  # what each row is multiplied by
    Breakpoint* breakpoints  # scratch
    const Loops* loops
    Py_ssize_t blocked_row
    int64_t work  # about one for each cell touched


cdef struct Tableau:
    # The basic variable of row r is values[r] + sum(cells[c * stride + r] * distance[c]), where
    # distance[c] >= 0 is how far the variable of column c is from the bound that it sits at.
    # Row 0 is z, and its cells are at most 0: the basis is always dual feasible.
    Shape* shape
    Py_ssize_t n_columns
    double* values
    double* lower
    double* upper
    double* norms  # squared lengths of the rows, for steepest-edge pricing
    int32_t* basic
    int32_t* nonbasic
    int32_t* at_upper
    double* cells


cdef class Model:
    cdef const int64_t[:, ::1] matrix
    cdef const int64_t[::1] base
    cdef double[::1] scales
    cdef double[::1] scratch
    cdef Shape shape

    # Write the starting tableau, with z measured from `origin`.
    cdef void load(self, Tableau* tableau, double* memory, int64_t origin) noexcept nogil


# The number of doubles that a tableau takes.
cdef Py_ssize_t tableau_size(const Shape* shape, Py_ssize_t n_columns) noexcept nogil
cdef void copy_tableau(Tableau* copy, double* memory, const Tableau* original) noexcept nogil
cdef void flip_column(Tableau* tableau, Py_ssize_t column) noexcept nogil
cdef void drop_column(Tableau* tableau, Py_ssize_t column) noexcept nogil
cdef Status optimise(Tableau* tableau, double cutoff, Py_ssize_t max_pivots) noexcept nogil

# Non-negative multipliers of the unscaled rows: the duals, or after INFEASIBLE a ray.
cdef void read_multipliers(const Tableau* tableau, Status status, double* multipliers) noexcept nogil

from libc.stdint cimport int32_t, int64_t, uint8_t

from mskp.engine.lp.model cimport Model
from mskp.engine.lp.simplex cimport Breakpoint, Shape, Status, Tableau


cdef struct Row:
    # One of the model's rows, or a cut. Cut c has the number model.n_rows + c.
    const int64_t* amounts
    int64_t base
    double scale
    double size  # the absolute total of the amounts


cdef struct Fraction:
    # A basic item.
    Py_ssize_t item
    Py_ssize_t row  # of the tableau
    double excess  # its value, less its rounded value


cdef struct Multiplier:
    Py_ssize_t row  # of the model
    double value


cdef class WorkingRows:
    cdef Model model
    cdef Shape shape
    cdef object buffers  # keeps the memory alive
    cdef double* memory  # for tableaus
    cdef int64_t origin  # z is measured from here
    cdef bint perturbed
    cdef Row* cuts
    # The solution of the tableau that was last read.
    cdef uint8_t* rounded
    cdef int64_t* totals  # of each of the model's rows at the rounded solution, exactly
    cdef Fraction* fractions
    cdef Py_ssize_t n_fractions
    # Scratch.
    cdef uint8_t* flags  # one for each item or row, whichever are more
    cdef double* slacks
    cdef Breakpoint* violations
    cdef Multiplier* multipliers
    cdef double* mix
    cdef int32_t* mixed_rows
    cdef int32_t* free_items
    cdef Py_ssize_t n_nonbasic_items  # the first of them

    cdef void* reserve(self, Py_ssize_t n_bytes) except NULL
    cdef int64_t cut_total(self, Row cut) noexcept nogil

    cdef inline Row row(self, Py_ssize_t number) noexcept nogil:
        if number >= self.model.n_rows:
            return self.cuts[number - self.model.n_rows]
        cdef const int64_t* amounts = self.model.amounts + number * self.shape.n_items
        return Row(amounts, self.model.base[number], self.model.scales[number], self.model.sizes[number])

    cdef inline int64_t total(self, Py_ssize_t number) noexcept nogil:
        return self.totals[number] if number < self.model.n_rows else self.cut_total(self.row(number))

    # The first tableau, in which z is the total of the scenario `anchor`. `in_tail` marks the scenarios below it.
    cdef void load(self, Tableau* tableau, Py_ssize_t anchor, const uint8_t* in_tail) noexcept nogil
    # Those that follow need this first, after each change of the tableau's solution.
    cdef void read_solution(self, const Tableau* tableau) noexcept nogil
    cdef bint add_row(self, Tableau* tableau, Py_ssize_t number) noexcept nogil
    cdef Py_ssize_t list_free_items(self, const Tableau* tableau) noexcept nogil
    cdef void measure_slacks(self, double level) noexcept nogil
    cdef bint add_violated_rows(self, Tableau* tableau, Py_ssize_t most) noexcept nogil

    # Drops the model's rows that are farther than `reach` from binding, and the cuts that do not bind.
    cdef void drop_slack_rows(self, Tableau* tableau, double reach) noexcept nogil
    # Lists the duals of the unscaled rows, or after INFEASIBLE a ray, in `multipliers`. Returns their number.
    cdef Py_ssize_t read_multipliers(self, const Tableau* tableau, Status status) noexcept nogil
    # Flags the scenarios below the level. Each one's multiplier is its whole share, and is not in that list.
    cdef const uint8_t* wholly_in_tail(self, const Tableau* tableau) noexcept nogil

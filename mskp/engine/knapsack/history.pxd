# How the dynamic programme remembers which flips led to each state.

from libc.stdint cimport int64_t, uint32_t


cdef enum:
    BLOCK = 32  # stages whose decisions fit a state's mask


cdef struct State:
    int64_t weight
    int64_t profit
    uint32_t mask  # flips within the current block of stages
    uint32_t note  # flips before it


cdef struct Note:
    uint32_t mask
    uint32_t block
    uint32_t previous  # always a smaller index; note 0 ends every chain
    uint32_t moved_to  # scratch for collecting garbage


cdef struct History:
    Note* notes
    Py_ssize_t n_notes
    Py_ssize_t room
    uint32_t block  # that the states' masks refer to
    uint32_t best  # the note of the best selection


# Make room for `count` more notes, renumbering those that `states` still use. False past the budget.
cdef bint reserve_notes(History* history, Py_ssize_t count, State* states, Py_ssize_t n_states) noexcept nogil

# These need reserved room: one note, and one for each state.
cdef uint32_t add_note(History* history, uint32_t mask, uint32_t block, uint32_t previous) noexcept nogil
cdef void open_block(History* history, uint32_t block, State* states, Py_ssize_t n_states) noexcept nogil

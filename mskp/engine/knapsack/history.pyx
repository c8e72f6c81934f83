"""Chains of notes, with a mark-and-compact collector."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport realloc

cdef enum:
    MAX_NOTES = 1 << 23  # 128 MiB


cdef void collect_notes(History* history, State* states, Py_ssize_t n_states) noexcept nogil:
    cdef Note* notes = history.notes
    cdef Py_ssize_t index, kept = 0
    for index in range(history.n_notes):
        notes[index].moved_to = 0
    for index in range(n_states):
        notes[states[index].note].moved_to = 1
    notes[history.best].moved_to = 1
    for index in range(history.n_notes - 1, 0, -1):
        notes[notes[index].previous].moved_to |= notes[index].moved_to
    for index in range(history.n_notes):
        if notes[index].moved_to:
            notes[index].moved_to = <uint32_t>kept + 1
            kept += 1
    for index in range(n_states):
        states[index].note = notes[states[index].note].moved_to - 1
    history.best = notes[history.best].moved_to - 1
    for index in range(history.n_notes):
        if notes[index].moved_to:
            notes[index].previous = notes[notes[index].previous].moved_to - 1
    for index in range(history.n_notes):
        if notes[index].moved_to:
            notes[notes[index].moved_to - 1] = notes[index]
    history.n_notes = kept


cdef bint reserve_notes(History* history, Py_ssize_t count, State* states, Py_ssize_t n_states) noexcept nogil:
    if history.n_notes + count <= history.room:
        return True
    if history.n_notes > 0:
        collect_notes(history, states, n_states)
    cdef Py_ssize_t room = min(MAX_NOTES, max(history.room, 2 * (history.n_notes + count) + 256))
    cdef Note* notes = <Note*>realloc(history.notes, room * sizeof(Note))
    if notes != NULL:
        history.notes = notes
        history.room = room
    return history.n_notes + count <= history.room


cdef uint32_t add_note(History* history, uint32_t mask, uint32_t block, uint32_t previous) noexcept nogil:
    history.notes[history.n_notes] = Note(mask, block, previous, 0)
    history.n_notes += 1
    return <uint32_t>history.n_notes - 1


cdef void open_block(History* history, uint32_t block, State* states, Py_ssize_t n_states) noexcept nogil:
    cdef State* state
    cdef Py_ssize_t index
    for index in range(n_states):
        state = &states[index]
        if state.mask != 0:
            state.note = add_note(history, state.mask, history.block, state.note)
            state.mask = 0
    history.block = block

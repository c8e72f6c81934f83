"""A time limit and stop flag that kernels can poll without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY


cdef extern from "portable.h" nogil:
    double now "mskp_now"()

# Quick enough for Ctrl-C, rare enough that taking the GIL costs nothing.
cdef double SIGNAL_INTERVAL = 0.05


cdef class Clock:
    def __cinit__(self, double seconds=INFINITY):
        self.started = now()
        self.deadline = Deadline(self.started + seconds, self.started + SIGNAL_INTERVAL, False, <void*>self)

    def elapsed(self):
        return now() - self.started

    def remaining(self):
        return 0.0 if self.deadline.stopped else max(0.0, self.deadline.at - now())

    def expired(self):
        self.raise_pending()
        return self.deadline.stopped or now() >= self.deadline.at

    def stop(self):
        self.deadline.stopped = True

    cpdef raise_pending(self):
        if self.pending is not None:
            error, self.pending = self.pending, None
            raise error


cdef void run_signal_handlers(Deadline* deadline) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<Clock>deadline.clock).pending = error
        deadline.stopped = True


cdef bint expired(Deadline* deadline) noexcept nogil:
    if deadline == NULL:
        return False
    cdef double time = now()
    if time >= deadline.next_signal_check:
        deadline.next_signal_check = time + SIGNAL_INTERVAL
        run_signal_handlers(deadline)
    return deadline.stopped or time >= deadline.at

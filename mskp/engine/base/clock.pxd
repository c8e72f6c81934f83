cdef struct Deadline:
    double at  # on the monotonic clock
    double next_signal_check
    bint stopped  # only ever set, so a thread that reads it late merely stops late
    void* clock  # the Clock that owns this struct


cdef class Clock:
    cdef Deadline deadline
    cdef double started
    cdef object pending  # what a signal handler raised while a kernel was running

    cpdef raise_pending(self)


# NULL never expires. Otherwise this also lets Python's signal handlers run now and then.
cdef bint expired(Deadline* deadline) noexcept nogil

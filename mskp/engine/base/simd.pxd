from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint64_t


cdef extern from "vector_loops.h" nogil:
    enum:
        BLOCK "MSKP_BLOCK"

    ctypedef struct Scan "mskp_scan":
        const void* deficits
        const void* profits
        const int32_t* candidates
        const int32_t* surcharges
        ptrdiff_t count
        ptrdiff_t width
        uint64_t limit

    ctypedef struct Pivot "mskp_pivot":
        double* cells
        double* norms
        double* factors
        double scale
        ptrdiff_t n_columns
        ptrdiff_t entering
        ptrdiff_t row
        ptrdiff_t stride
        ptrdiff_t length

    ctypedef ptrdiff_t (*ScanLoop "mskp_scan_loop")(Scan*) noexcept nogil

    ctypedef struct Loops "mskp_loops":
        ScanLoop scan16
        ScanLoop scan32
        ScanLoop linear16
        ScanLoop linear32
        void (*pivot)(const Pivot*) noexcept nogil


cdef const Loops* chosen_loops() noexcept nogil

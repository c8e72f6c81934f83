# Inline helpers shared by the compiled modules.

from libc.float cimport DBL_EPSILON
from libc.stdint cimport int64_t, uint64_t


cdef extern from "portable.h" nogil:
    # a * b < c * d, without overflow.
    bint product_less "mskp_product_less"(int64_t a, int64_t b, int64_t c, int64_t d)


cdef inline double rounding_margin(double size, Py_ssize_t n_roundings) noexcept nogil:
    # More than floats can lose in a sum whose terms have this absolute total, and pass through about this many
    # roundings. Each loses at most epsilon / 2 of the size; the 16 are for conversions and products.
    return (n_roundings + 16) * DBL_EPSILON * size


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    # The output function of SplitMix64 (Steele, Lea and Flood 2014).
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline Py_ssize_t random_below(uint64_t* state, Py_ssize_t count) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return <Py_ssize_t>(scramble(state[0]) % <uint64_t>count)


cdef inline int64_t gcd(int64_t first, int64_t second) noexcept nogil:
    while second != 0:
        first, second = second, first % second
    return first if first >= 0 else -first

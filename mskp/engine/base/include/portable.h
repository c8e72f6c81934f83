/* What standard C lacks: a monotonic clock and 128-bit products. */
#ifndef MSKP_PORTABLE_H
#define MSKP_PORTABLE_H

#include <stdint.h>

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
static inline double mskp_now(void) {
    LARGE_INTEGER ticks, frequency;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&frequency);
    return (double)ticks.QuadPart / (double)frequency.QuadPart;
}
#else
#include <time.h>
static inline double mskp_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

/* mskp_product_less(a, b, c, d) is a * b < c * d, exactly. */
#if defined(__SIZEOF_INT128__) && !defined(MSKP_PLAIN_C)
static inline int mskp_product_less(int64_t a, int64_t b, int64_t c, int64_t d) {
    return (__int128)a * b < (__int128)c * d;
}
#else
static inline int64_t mskp_high_word(int64_t a, int64_t b) {
    uint64_t x = (uint64_t)a, y = (uint64_t)b, half = 0xFFFFFFFFu;
    uint64_t middle = (x >> 32) * (y & half) + ((x & half) * (y & half) >> 32);
    uint64_t carry = ((x & half) * (y >> 32) + (middle & half)) >> 32;
    uint64_t high = (x >> 32) * (y >> 32) + (middle >> 32) + carry;
    return (int64_t)(high - (a < 0 ? y : 0) - (b < 0 ? x : 0));
}

static inline int mskp_product_less(int64_t a, int64_t b, int64_t c, int64_t d) {
    int64_t left = mskp_high_word(a, b), right = mskp_high_word(c, d);
    return left != right ? left < right : (uint64_t)a * (uint64_t)b < (uint64_t)c * (uint64_t)d;
}
#endif

#endif

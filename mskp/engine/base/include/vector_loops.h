/* The loops that dominate the run time, once for each instruction set.
 * Every version of a loop gives the same result, bit for bit. */
#ifndef MSKP_VECTOR_LOOPS_H
#define MSKP_VECTOR_LOOPS_H

#include <stddef.h>
#include <stdint.h>

#include "processor.h"

#ifdef _MSC_VER
#define MSKP_RESTRICT __restrict
#else
#define MSKP_RESTRICT restrict
#endif

/* Tabu search. A block of shortfalls is summed before each early exit. Callers keep every shortfall
 * under 2^13 in 16-bit lanes and under 2^28 in 32-bit ones, and `limit` under 2^62, so no sum overflows. */
#define MSKP_BLOCK 64

typedef struct {
    const void *deficits;      /* `width` lanes: target - total, once the leaving item is out */
    const void *profits;       /* `width` lanes for each item */
    const int32_t *candidates; /* items that may enter */
    const int32_t *surcharges; /* for each candidate, added to every deficit */
    ptrdiff_t count;
    ptrdiff_t width; /* a multiple of MSKP_BLOCK */
    uint64_t limit;  /* in: the score to beat; out: the best score */
} mskp_scan;

/* Returns the place of the first candidate with the least sum of squared shortfalls, or -1. */
typedef ptrdiff_t (*mskp_scan_loop)(mskp_scan *);

#define MSKP_SCAN_LOOP(name, target, lane, step, squares)                                          \
    target static ptrdiff_t name(mskp_scan *scan) {                                                \
        const lane *deficits = (const lane *)scan->deficits;                                       \
        uint64_t limit = scan->limit;                                                              \
        ptrdiff_t best = -1, width = scan->width;                                                  \
        for (ptrdiff_t place = 0; place < scan->count; place++) {                                  \
            const lane *profits = (const lane *)scan->profits + scan->candidates[place] * width;   \
            uint64_t score = 0;                                                                    \
            for (ptrdiff_t at = 0; at < width && score < limit; at += step)                        \
                score += squares(deficits + at, profits + at, (lane)scan->surcharges[place]);      \
            if (score < limit) {                                                                   \
                limit = score;                                                                     \
                best = place;                                                                      \
            }                                                                                      \
        }                                                                                          \
        scan->limit = limit;                                                                       \
        return best;                                                                               \
    }

#define MSKP_ANY_CPU

static inline uint64_t mskp_square(int64_t shortfall) {
    shortfall &= -(int64_t)(shortfall > 0);
    return (uint64_t)(shortfall * shortfall);
}
#define MSKP_ONE_SQUARE(deficits, profits, surcharge) mskp_square(*(deficits) - *(profits) + (surcharge))
MSKP_SCAN_LOOP(mskp_scan16_scalar, MSKP_ANY_CPU, int16_t, 1, MSKP_ONE_SQUARE)
MSKP_SCAN_LOOP(mskp_scan32_scalar, MSKP_ANY_CPU, int32_t, 1, MSKP_ONE_SQUARE)

/* Plain C in the shape that compilers turn into SSE2 or NEON. */
static inline uint64_t mskp_block16(const int16_t *deficits, const int16_t *profits, int16_t surcharge) {
    uint32_t sum = 0;
    for (int lane = 0; lane < MSKP_BLOCK; lane++) {
        int16_t shortfall = (int16_t)(deficits[lane] - profits[lane] + surcharge);
        shortfall = shortfall > 0 ? shortfall : 0;
        sum += (uint32_t)(shortfall * shortfall);
    }
    return sum;
}

static inline uint64_t mskp_block32(const int32_t *deficits, const int32_t *profits, int32_t surcharge) {
    uint64_t sum = 0;
    for (int lane = 0; lane < MSKP_BLOCK; lane++) {
        int32_t shortfall = deficits[lane] - profits[lane] + surcharge;
        uint32_t positive = (uint32_t)(shortfall > 0 ? shortfall : 0);
        sum += (uint64_t)positive * positive;
    }
    return sum;
}
MSKP_SCAN_LOOP(mskp_scan16_portable, MSKP_ANY_CPU, int16_t, MSKP_BLOCK, mskp_block16)
MSKP_SCAN_LOOP(mskp_scan32_portable, MSKP_ANY_CPU, int32_t, MSKP_BLOCK, mskp_block32)

/* For a tail, shortfalls are summed as they are. */
static inline uint64_t mskp_sum16(const int16_t *deficits, const int16_t *profits, int16_t surcharge) {
    int32_t sum = 0;
    for (int lane = 0; lane < MSKP_BLOCK; lane++) {
        int16_t shortfall = (int16_t)(deficits[lane] - profits[lane] + surcharge);
        sum += (int16_t)(shortfall > 0 ? shortfall : 0);
    }
    return (uint64_t)sum;
}

static inline uint64_t mskp_sum32(const int32_t *deficits, const int32_t *profits, int32_t surcharge) {
    uint32_t sum = 0; /* a quarter of each shortfall, so that a block fits */
    for (int lane = 0; lane < MSKP_BLOCK; lane++) {
        int32_t shortfall = deficits[lane] - profits[lane] + surcharge;
        sum += (uint32_t)(shortfall > 0 ? shortfall : 0) >> 2;
    }
    return sum;
}
MSKP_SCAN_LOOP(mskp_linear16_portable, MSKP_ANY_CPU, int16_t, MSKP_BLOCK, mskp_sum16)
MSKP_SCAN_LOOP(mskp_linear32_portable, MSKP_ANY_CPU, int32_t, MSKP_BLOCK, mskp_sum32)

/* Simplex pivot: each column but the entering one gains a multiple of that one, and norms gets the sums of the
 * new cells' squares. The multiple is `scale` times the column's cell in the pivot's row. */
typedef struct {
    double *cells;
    double *norms;
    double *factors; /* scratch, one for each column */
    double scale;
    ptrdiff_t n_columns, entering, row, stride;
    ptrdiff_t length; /* of the columns, a multiple of 4 */
} mskp_pivot;

typedef void (*mskp_pivot_loop)(const mskp_pivot *);

static void mskp_pivot_portable(const mskp_pivot *step) {
    const double *MSKP_RESTRICT pivot = step->cells + step->entering * step->stride;
    double *MSKP_RESTRICT norms = step->norms;
    ptrdiff_t length = step->length;
    for (ptrdiff_t row = 0; row < length; row++)
        norms[row] = 0;
    for (ptrdiff_t index = 0; index < step->n_columns; index++) {
        if (index == step->entering)
            continue;
        double *MSKP_RESTRICT column = step->cells + index * step->stride;
        double factor = step->scale * column[step->row];
        for (ptrdiff_t row = 0; row < length; row++) {
            double cell = column[row] + factor * pivot[row];
            column[row] = cell;
            norms[row] += cell * cell;
        }
    }
}

#ifdef MSKP_X86
MSKP_AVX2 static inline uint64_t mskp_block16_avx2(const int16_t *deficits, const int16_t *profits,
                                                   int16_t surcharge) {
    __m256i zero = _mm256_setzero_si256(), sum = zero, extra = _mm256_set1_epi16(surcharge);
    for (int lane = 0; lane < MSKP_BLOCK; lane += 16) {
        __m256i shortfall = _mm256_sub_epi16(_mm256_loadu_si256((const __m256i *)(deficits + lane)),
                                             _mm256_loadu_si256((const __m256i *)(profits + lane)));
        shortfall = _mm256_max_epi16(_mm256_add_epi16(shortfall, extra), zero);
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(shortfall, shortfall));
    }
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
    half = _mm_add_epi32(half, _mm_shuffle_epi32(half, 0x4E));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 0xB1)));
}

MSKP_AVX2 static inline uint64_t mskp_block32_avx2(const int32_t *deficits, const int32_t *profits,
                                                   int32_t surcharge) {
    __m256i zero = _mm256_setzero_si256(), sum = zero, extra = _mm256_set1_epi32(surcharge);
    for (int lane = 0; lane < MSKP_BLOCK; lane += 8) {
        __m256i even = _mm256_sub_epi32(_mm256_loadu_si256((const __m256i *)(deficits + lane)),
                                        _mm256_loadu_si256((const __m256i *)(profits + lane)));
        even = _mm256_max_epi32(_mm256_add_epi32(even, extra), zero);
        __m256i odd = _mm256_srli_epi64(even, 32);
        sum = _mm256_add_epi64(sum, _mm256_add_epi64(_mm256_mul_epu32(even, even), _mm256_mul_epu32(odd, odd)));
    }
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
    return (uint64_t)_mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
}

MSKP_AVX512 static inline uint64_t mskp_block16_avx512(const int16_t *deficits, const int16_t *profits,
                                                       int16_t surcharge) {
    __m512i zero = _mm512_setzero_si512(), sum = zero, extra = _mm512_set1_epi16(surcharge);
    for (int lane = 0; lane < MSKP_BLOCK; lane += 32) {
        __m512i shortfall = _mm512_sub_epi16(_mm512_loadu_si512(deficits + lane), _mm512_loadu_si512(profits + lane));
        shortfall = _mm512_max_epi16(_mm512_add_epi16(shortfall, extra), zero);
        sum = _mm512_add_epi32(sum, _mm512_madd_epi16(shortfall, shortfall));
    }
    __m256i half = _mm256_add_epi32(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64(sum, 1));
    __m128i quarter = _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    quarter = _mm_add_epi32(quarter, _mm_shuffle_epi32(quarter, 0x4E));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(quarter, _mm_shuffle_epi32(quarter, 0xB1)));
}

/* Rows from `top`, of which `vectors` * 4 stay in registers while the columns from `first` to `last` go by. */
#define MSKP_PIVOT_ROWS(vectors)                                                                     \
    {                                                                                                \
        __m256d pivots[vectors], norms[vectors];                                                     \
        for (int at = 0; at < vectors; at++) {                                                       \
            pivots[at] = _mm256_loadu_pd(cells + entering * stride + top + 4 * at);                  \
            norms[at] = first ? _mm256_loadu_pd(step->norms + top + 4 * at) : _mm256_setzero_pd();   \
        }                                                                                            \
        for (ptrdiff_t index = first; index < last; index++) {                                       \
            if (index == entering)                                                                   \
                continue;                                                                            \
            double *column = cells + index * stride + top;                                           \
            __m256d factor = _mm256_set1_pd(factors[index]);                                         \
            for (int at = 0; at < vectors; at++) {                                                   \
                __m256d cell = _mm256_mul_pd(factor, pivots[at]);                                    \
                cell = _mm256_add_pd(_mm256_loadu_pd(column + 4 * at), cell);                        \
                _mm256_storeu_pd(column + 4 * at, cell);                                             \
                norms[at] = _mm256_add_pd(norms[at], _mm256_mul_pd(cell, cell));                     \
            }                                                                                        \
        }                                                                                            \
        for (int at = 0; at < vectors; at++)                                                         \
            _mm256_storeu_pd(step->norms + top + 4 * at, norms[at]);                                 \
    }

MSKP_AVX2 static void mskp_pivot_avx2(const mskp_pivot *step) {
    double *cells = step->cells, *factors = step->factors;
    ptrdiff_t entering = step->entering, stride = step->stride, length = step->length;
    ptrdiff_t batch = 8 + 2048 / stride; /* columns that stay in the first-level cache together */
    for (ptrdiff_t first = 0; first < step->n_columns; first += batch) {
        ptrdiff_t top = 0, last = first + batch < step->n_columns ? first + batch : step->n_columns;
        for (ptrdiff_t index = first; index < last; index++)
            factors[index] = step->scale * cells[index * stride + step->row];
        for (; top + 16 <= length; top += 16)
            MSKP_PIVOT_ROWS(4)
        if (length - top == 12)
            MSKP_PIVOT_ROWS(3)
        else if (length - top == 8)
            MSKP_PIVOT_ROWS(2)
        else if (length - top == 4)
            MSKP_PIVOT_ROWS(1)
    }
}

MSKP_SCAN_LOOP(mskp_scan16_avx2, MSKP_AVX2, int16_t, MSKP_BLOCK, mskp_block16_avx2)
MSKP_SCAN_LOOP(mskp_scan32_avx2, MSKP_AVX2, int32_t, MSKP_BLOCK, mskp_block32_avx2)
MSKP_SCAN_LOOP(mskp_linear16_avx2, MSKP_AVX2, int16_t, MSKP_BLOCK, mskp_sum16)
MSKP_SCAN_LOOP(mskp_linear32_avx2, MSKP_AVX2, int32_t, MSKP_BLOCK, mskp_sum32)
MSKP_SCAN_LOOP(mskp_scan16_avx512, MSKP_AVX512, int16_t, MSKP_BLOCK, mskp_block16_avx512)
#ifdef _MSC_VER /* it would compile the plain C block for SSE2 */
#define mskp_scan32_avx512 mskp_scan32_avx2
#else
MSKP_SCAN_LOOP(mskp_scan32_avx512, MSKP_AVX512, int32_t, MSKP_BLOCK, mskp_block32)
#endif
#endif

typedef struct {
    mskp_scan_loop scan16, scan32, linear16, linear32;
    mskp_pivot_loop pivot;
} mskp_loops;

/* Scalar, portable, AVX2, AVX-512. */
static const mskp_loops mskp_paths[] = {
    {mskp_scan16_scalar, mskp_scan32_scalar, mskp_linear16_portable, mskp_linear32_portable, mskp_pivot_portable},
    {mskp_scan16_portable, mskp_scan32_portable, mskp_linear16_portable, mskp_linear32_portable, mskp_pivot_portable},
#ifdef MSKP_X86
    {mskp_scan16_avx2, mskp_scan32_avx2, mskp_linear16_avx2, mskp_linear32_avx2, mskp_pivot_avx2},
    {mskp_scan16_avx512, mskp_scan32_avx512, mskp_linear16_avx2, mskp_linear32_avx2, mskp_pivot_avx2},
#endif
};

/* How many of mskp_paths this CPU can run. */
static inline int mskp_usable_paths(void) {
    mskp_features features = mskp_cpu_features();
    return !features.avx2 ? 2 : !features.avx512 ? 3 : 4;
}

/* CPUs from before VBMI2 lower their clock for AVX-512 by more than the wider lanes gain. */
static inline int mskp_default_path(void) {
    int widest = mskp_usable_paths() - 1;
    return widest == 3 && !mskp_cpu_features().vbmi2 ? 2 : widest;
}

#endif

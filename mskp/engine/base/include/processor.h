/* Which vector instructions the compiler can emit, and which of them this CPU can run.
 * Where MSKP_X86 is defined, a function marked MSKP_AVX2 or MSKP_AVX512 may use those intrinsics. */
#ifndef MSKP_PROCESSOR_H
#define MSKP_PROCESSOR_H

typedef struct {
    int avx2, avx512, vbmi2; /* avx512 stands for its F and BW parts */
} mskp_features;

#if !defined(MSKP_PLAIN_C) && defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
#define MSKP_X86 1
#include <immintrin.h>
#define MSKP_AVX2 __attribute__((target("avx2")))
#define MSKP_AVX512 __attribute__((target("avx512f,avx512bw")))

static inline mskp_features mskp_cpu_features(void) {
    mskp_features features;
    __builtin_cpu_init();
    features.avx2 = __builtin_cpu_supports("avx2") != 0;
    features.avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
    features.vbmi2 = __builtin_cpu_supports("avx512vbmi2") != 0;
    return features;
}

/* MSVC allows any intrinsic in any function. clang-cl declares only those that its flags enable. */
#elif !defined(MSKP_PLAIN_C) && defined(_MSC_VER) && defined(_M_X64) && !defined(_M_ARM64EC) && \
    (!defined(__clang__) || defined(__AVX512BW__))
#define MSKP_X86 1
#include <immintrin.h>
#include <intrin.h>
#define MSKP_AVX2
#define MSKP_AVX512

static inline mskp_features mskp_cpu_features(void) {
    enum { EAX, EBX, ECX, EDX };
    /* Bits of CPUID leaf 1, of leaf 7, and of the mask of registers that the operating system saves. */
    enum { OSXSAVE = 1 << 27, AVX = 1 << 28 };
    enum { AVX2 = 1 << 5, AVX512 = 1 << 16 | 1 << 30, VBMI2 = 1 << 6 };
    enum { YMM_STATE = 0x06, ZMM_STATE = 0xE6 };
    mskp_features features = {0, 0, 0};
    int answer[4];
    __cpuidex(answer, 0, 0);
    if (answer[EAX] < 7)
        return features;
    __cpuidex(answer, 1, 0);
    if (!(answer[ECX] & OSXSAVE) || !(answer[ECX] & AVX))
        return features;
    unsigned long long saved = _xgetbv(0);
    __cpuidex(answer, 7, 0);
    features.avx2 = (saved & YMM_STATE) == YMM_STATE && (answer[EBX] & AVX2);
    features.avx512 = (saved & ZMM_STATE) == ZMM_STATE && (answer[EBX] & AVX512) == AVX512;
    features.vbmi2 = features.avx512 && (answer[ECX] & VBMI2);
    return features;
}

#else
static inline mskp_features mskp_cpu_features(void) {
    mskp_features none = {0, 0, 0};
    return none;
}
#endif

#endif

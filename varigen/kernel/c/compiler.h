/* All that depends on the compiler. The rest of the kernel is plain C11, but for fast paths under
 * X86_LEVELS. Defining VARIGEN_PLAIN_C takes the plain side of every choice, to test it. */
#ifndef VARIGEN_COMPILER_H
#define VARIGEN_COMPILER_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A build that cannot give the portable bits must fail: the install then uses the twins. */
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "the kernel needs strict IEEE 754 double arithmetic"
#endif
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel needs a little-endian target"
#endif
#if defined(_MSC_VER) && defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#endif

#if defined(VARIGEN_PLAIN_C)
#elif defined(__GNUC__) && defined(__SIZEOF_INT128__)
#define GNU_C
#elif defined(_MSC_VER) && (defined(_M_X64) || defined(_M_ARM64))
#define MICROSOFT_C
#include <intrin.h>
#endif

#if defined(GNU_C)
#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#elif defined(MICROSOFT_C)
#define INLINE static __forceinline
#define APART static
#define RARELY(condition) (condition)
#else
#define INLINE static inline
#define APART static
#define RARELY(condition) (condition)
#endif

/* VECTORISED compiles one loop for each vector level and collects them in name_at[level]. */
enum { LEVEL_BASE, LEVEL_AVX2, LEVEL_AVX512, LEVELS };
#if defined(GNU_C) && defined(__x86_64__)
#define X86_LEVELS
#define AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2,lzcnt")))
typedef uint64_t Four __attribute__((vector_size(32)));
typedef uint64_t Eight __attribute__((vector_size(64)));
#define VECTORISED(name, parameters, arguments)                     \
    static void name##_base parameters { name arguments; }          \
    AVX2 static void name##_avx2 parameters { name arguments; }     \
    AVX512 static void name##_avx512 parameters { name arguments; } \
    static void(*const name##_at[LEVELS]) parameters = {name##_base, name##_avx2, name##_avx512};
#else
#define VECTORISED(name, parameters, arguments)            \
    static void name##_base parameters { name arguments; } \
    static void(*const name##_at[LEVELS]) parameters = {name##_base, name##_base, name##_base};
#endif

INLINE int best_level(void) {
#if defined(X86_LEVELS)
    /* Whatever has BMI2 has LZCNT, for which not every compiler can ask. */
    if (!__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2")) return LEVEL_BASE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return LEVEL_AVX512;
    if (__builtin_cpu_supports("avx2")) return LEVEL_AVX2;
#endif
    return LEVEL_BASE;
}

/* Both counts of zero bits need x != 0. */
INLINE int leading_zeros(uint64_t x) {
#if defined(GNU_C)
    return __builtin_clzll(x);
#elif defined(MICROSOFT_C)
    unsigned long place;
    _BitScanReverse64(&place, x);
    return 63 - (int)place;
#else
    int zeros = 0;
    for (int step = 32; step; step /= 2)
        if (!(x >> (64 - step))) x <<= step, zeros += step;
    return zeros;
#endif
}

INLINE int trailing_zeros(uint64_t x) {
#if defined(GNU_C)
    return __builtin_ctzll(x);
#else
    return 63 - leading_zeros(x & (0 - x));
#endif
}

/* An unsigned integer of 128 bits. */
typedef struct {
    uint64_t high, low;
} Wide;

/* a b + c, modulo 2^128. */
INLINE Wide multiply_add(uint64_t a, uint64_t b, Wide c) {
#if defined(GNU_C)
    __extension__ typedef unsigned __int128 Native;
    Native sum = (Native)a * b + ((Native)c.high << 64 | c.low);
    return (Wide){(uint64_t)(sum >> 64), (uint64_t)sum};
#else
#if defined(MICROSOFT_C)
    uint64_t high = __umulh(a, b);
#else
    uint64_t a0 = a & UINT32_MAX, a1 = a >> 32, b0 = b & UINT32_MAX, b1 = b >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (first & UINT32_MAX);
    uint64_t high = a1 * b1 + (first >> 32) + (second >> 32);
#endif
    uint64_t low = a * b + c.low;
    return (Wide){high + c.high + (low < c.low), low};
#endif
}

INLINE Wide wide_product(uint64_t a, uint64_t b) { return multiply_add(a, b, (Wide){0, 0}); }

/* The upper 128 bits of the 192 of a b. */
INLINE Wide upper_product(Wide a, uint64_t b) {
    return multiply_add(a.high, b, (Wide){0, wide_product(a.low, b).high});
}

#endif

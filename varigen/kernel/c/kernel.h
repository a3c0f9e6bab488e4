/* Array primitives of varigen. The caller owns every buffer; inputs and outputs never overlap.
 * Each function has a NumPy twin that gives the same bits and is its readable definition. */
#ifndef VARIGEN_KERNEL_H
#define VARIGEN_KERNEL_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A build that cannot give the portable bits must fail: the install then uses the twins. */
#if defined(__FAST_MATH__) || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "the kernel needs strict IEEE 754 double arithmetic"
#endif
#if !defined(__SIZEOF_INT128__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel needs a little-endian target with 128-bit integers"
#endif

typedef unsigned __int128 uint128;
#define INLINE static inline __attribute__((always_inline))

/* VECTORISED compiles one loop for each vector level and collects them in name_at[level]. */
enum { LEVEL_BASE, LEVEL_AVX2, LEVEL_AVX512, LEVELS };
#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl")))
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

INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

#define SIGN_BIT (UINT64_C(1) << 63)
#define FRACTION_MASK ((UINT64_C(1) << 52) - 1)
#define ROUNDER 0x1.8p52 /* adding it rounds a small number to a whole one */

/* |x| = c * 2^q. Returns q. */
enum { NOT_FINITE = 972 };
INLINE int decompose(uint64_t bits, uint64_t *c) {
    int biased = (int)(bits >> 52 & 0x7ff);
    *c = (bits & FRACTION_MASK) | (uint64_t)(biased != 0) << 52;
    return biased ? biased - 1075 : -1074;
}

/* maths.c */
enum { LOG, LOG1P, EXP, POWER, SINPI, COSPI, NORMAL_QUANTILE, EXPONENTIAL_QUANTILE, FUNCTIONS };
int best_level(void);
void apply(int level, int function, const double *x, double y, double *out, size_t n);

/* select.c */
size_t sift(int level, const void *values, const uint8_t *flags, size_t n, void *out);
size_t counts_within(const double *terms, size_t n, double limit, int multiply, int64_t *out);
void search(const double *cdf, size_t size, const int32_t *guide, size_t cells, const double *u,
            int64_t *out, size_t n);

/* engines.c */
void pcg64_uniforms(int level, uint64_t state[4], double least, double *out, size_t n);
void mrg32k3a_integers(uint64_t state[6], uint64_t *out, size_t n);
void lcg_integers(uint64_t a, uint64_t c, uint64_t m, uint64_t x, uint64_t *out, size_t n);

/* decimal.c: 10^k as a 128-bit significand, rounded up. Filled once, then only read. */
enum { LEAST_POWER = -342, GREATEST_POWER = 324 };
extern uint128 powers_of_ten[GREATEST_POWER - LEAST_POWER + 1];
void fill_powers_of_ten(void);
INLINE int floor_log2_of_pow10(int k) { return (k * 1741647) >> 19; }
ptrdiff_t parse_column(const char *text, size_t size, char delimiter, size_t column, size_t width,
                       double *out, size_t room);

/* shortest.c: after fill_powers_of_ten. */
void fill_spacings(void);

/* format.c */
enum { FLOATS, INTEGERS, UNSIGNED, LABELS };
enum { NUMBER_WIDTH = 25, FORMAT_SLACK = 64, MOST_DECIMALS = 19 };
typedef struct {
    int kind;
    int decimals; /* of FLOATS; negative for the shortest exact form */
    const void *values;
    const char *labels; /* LABELS: value i prints labels[offsets[i]] up to labels[offsets[i + 1]] */
    const int64_t *offsets;
    const char *before; /* text printed ahead of each value */
    size_t before_size;
} Column;
ptrdiff_t format_rows(int level, const Column *columns, size_t width, const char *end,
                      size_t end_size, size_t rows, char *out);

#endif

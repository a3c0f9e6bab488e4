/* Array primitives of varigen. The caller owns every buffer; inputs and outputs never overlap.
 * Each function has a NumPy twin that gives the same bits and is its readable definition. */
#ifndef VARIGEN_KERNEL_H
#define VARIGEN_KERNEL_H

#include "compiler.h"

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

INLINE size_t least_of(size_t a, size_t b) { return a < b ? a : b; }
INLINE uint64_t all_if(int condition) { return 0 - (uint64_t)condition; }

enum { CACHE_LINE = 64 };
INLINE void *aligned_to_line(void *memory) {
    return (char *)memory + (0 - (uintptr_t)memory) % CACHE_LINE;
}

#define ONE_BITS UINT64_C(0x3ff0000000000000)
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
void apply(int level, int function, const double *x, const double *y, size_t exponents, double *out,
           size_t n);
double reduce_angle(double x, int64_t *quadrant);

/* select.c */
void pack_flags(int level, const void *flags, size_t n, uint64_t *bits);
size_t sift(int level, const void *values, const uint64_t *bits, size_t n, void *out);
size_t counts_within(const double *terms, size_t n, double limit, int multiply, int64_t *out);
void fill_guide(const double *cdf, size_t size, int32_t *guide, size_t cells);
void search(const double *cdf, size_t size, const int32_t *guide, size_t cells, const double *u,
            int64_t *out, size_t n);
enum { LAYERS = 1024 }; /* of a ziggurat, on each side */
size_t place_in_layers(int level, const double *widths, int two_sided, const uint64_t *words,
                       double *x, size_t n, uint64_t *missed);

/* A rising function in polynomial pieces; tables.py explains it. */
typedef struct {
    double origin, level, rate, start, width, terms[8];
} Piece;

/* `ends` holds the greatest uniform of each piece but the last, and `guide` is as for search. */
void evaluate_pieces(int level, const Piece *pieces, const double *ends, size_t count,
                     const int32_t *guide, size_t cells, const double *u, double *out, size_t n);

/* dependence.c */
enum { PIECE_TERMS = 8, FEISTEL_ROUNDS = 8 };
void matrix_product(int level, const double *left, const double *right, double *out, size_t height,
                    size_t inner, size_t width);
void symmetric_cdf(const double *table, size_t pieces, const double *x, double *out, size_t n);
void feistel(int level, const uint64_t *keys, int bits, const uint64_t *x, uint64_t *out, size_t n);

/* engines.c. With this for their least uniform, pcg64_fill and xoshiro_fill give whole words. */
#define AS_WORDS (-1.0)

void fill_pcg64_strides(void);
void pcg64_skip(uint64_t state[4], uint64_t steps);
void pcg64_fill(int level, uint64_t state[4], double least, double *out, size_t n);

enum { XOSHIRO_LANES = 8 };
typedef uint64_t Xoshiro[4][XOSHIRO_LANES];
void xoshiro_spread(Xoshiro state);
void xoshiro_fill(int level, Xoshiro state, double least, double *out, size_t n);

enum { SEED_POOL = 4 };
void seed_words(const uint32_t *entropy, size_t size, uint32_t *out, size_t n);
void mrg32k3a_integers(uint64_t state[6], double *out, size_t n);
void lcg_integers(uint64_t a, uint64_t c, uint64_t m, uint64_t x, uint64_t *out, size_t n);

/* Philox4x64-10 (Salmon, Moraes, Dror and Shaw, 2011). */
INLINE void philox(const uint64_t key[2], const uint64_t counter[4], uint64_t words[4]) {
    uint64_t a = counter[0], b = counter[1], c = counter[2], d = counter[3];
    for (uint64_t turn = 0; turn < 10; turn++) {
        Wide left = wide_product(UINT64_C(0xd2e7470ee14c6c93), a);
        Wide right = wide_product(UINT64_C(0xca5a826395121157), c);
        a = right.high ^ b ^ (key[0] + turn * UINT64_C(0x9e3779b97f4a7c15)), b = right.low;
        c = left.high ^ d ^ (key[1] + turn * UINT64_C(0xbb67ae8584caa73b)), d = left.low;
    }
    words[0] = a, words[1] = b, words[2] = c, words[3] = d;
}

/* decimal.c. 10^k as a 128-bit significand, rounded up. Filled once, then only read. */
enum { LEAST_POWER = -342, GREATEST_POWER = 324 };
extern Wide wide_powers_of_ten[GREATEST_POWER - LEAST_POWER + 1];
void fill_wide_powers_of_ten(void);
INLINE Wide power_of_ten(int k) { return wide_powers_of_ten[k - LEAST_POWER]; }
INLINE int floor_log2_of_pow10(int k) { return (k * 1741647) >> 19; }
ptrdiff_t parse_column(const char *text, size_t size, char delimiter, size_t column, size_t width,
                       double *out, size_t room);

#endif

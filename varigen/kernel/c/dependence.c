/* The primitives behind copulas and permutations. Each has a twin of its name in Python. */
#include "kernel.h"

#include <math.h>

#define STRIP 512 /* columns of the result that are summed at once, in the nearest cache */

INLINE void product_strip(const double *restrict weights, const double *restrict right,
                          double *restrict out, size_t inner, size_t width, size_t n) {
    for (size_t i = 0; i < n; i++) out[i] = 0;
    for (size_t j = 0; j < inner; j++, right += width) {
        double weight = weights[j];
        if (weight == 0) continue;
        for (size_t i = 0; i < n; i++) out[i] += weight * right[i];
    }
}

VECTORISED(product_strip,
           (const double *restrict weights, const double *restrict right, double *restrict out,
            size_t inner, size_t width, size_t n),
           (weights, right, out, inner, width, n))

void matrix_product(int level, const double *left, const double *right, double *out, size_t height,
                    size_t inner, size_t width) {
    for (size_t done = 0; done < width; done += STRIP)
        for (size_t row = 0; row < height; row++)
            product_strip_at[level](left + row * inner, right + done, out + row * width + done,
                                    inner, width, width - done < STRIP ? width - done : STRIP);
}

void symmetric_cdf(const double *table, size_t pieces, const double *x, double *out, size_t n) {
    for (size_t i = 0; i < n; i++) {
        uint64_t bits = bits_of(1 + fabs(x[i])), piece = (bits - ONE_BITS) >> 46;
        const double *c = table + PIECE_TERMS * (piece < pieces ? piece : pieces - 1);
        double s = from_bits((bits << 6 & FRACTION_MASK) | ONE_BITS) - 1.5, s2 = s * s;
        double tail = ((c[0] + c[1] * s) + (c[2] + c[3] * s) * s2) +
                      ((c[4] + c[5] * s) + (c[6] + c[7] * s) * s2) * (s2 * s2);
        out[i] = 0.5 + copysign((1 - tail) - 0.5, x[i]);
    }
}

INLINE uint64_t stirred(uint64_t x) {
    x *= UINT64_C(0xbf58476d1ce4e5b9);
    return (x ^ x >> 29) * UINT64_C(0x94d049bb133111eb) >> 32;
}

INLINE void feistel_rounds(const uint64_t *restrict keys, int bits, const uint64_t *restrict x,
                           uint64_t *restrict out, size_t n) {
    int half = bits / 2;
    uint64_t low_mask = (UINT64_C(1) << half) - 1, high_mask = (UINT64_C(1) << (bits - half)) - 1;
    /* Each round is a pass over a chunk, since one number's rounds must wait for each other. */
    enum { CHUNK = 256 };
    uint64_t low[CHUNK], high[CHUNK];
    for (size_t count; n; x += count, out += count, n -= count) {
        count = least_of(n, CHUNK);
        for (size_t i = 0; i < count; i++) low[i] = x[i] & low_mask, high[i] = x[i] >> half;
        for (const uint64_t *key = keys; key < keys + FEISTEL_ROUNDS; key += 2) {
            for (size_t i = 0; i < count; i++)
                low[i] = (low[i] + stirred(high[i] ^ key[0])) & low_mask;
            for (size_t i = 0; i < count; i++)
                high[i] = (high[i] + stirred(low[i] ^ key[1])) & high_mask;
        }
        for (size_t i = 0; i < count; i++) out[i] = high[i] << half | low[i];
    }
}

VECTORISED(feistel_rounds,
           (const uint64_t *restrict keys, int bits, const uint64_t *restrict x,
            uint64_t *restrict out, size_t n),
           (keys, bits, x, out, n))

void feistel(int level, const uint64_t *keys, int bits, const uint64_t *x, uint64_t *out,
             size_t n) {
    feistel_rounds_at[level](keys, bits, x, out, n);
}

/* Shortest digits in two ways: in vectors of doubles, which settles all but one value in 10,000,
 * and exactly in integers for the rest. Both give what Python's repr gives. */
#include "shortest.h"

#include <math.h>

#define TEN_TO_16 UINT64_C(10000000000000000)
#define MARGIN 2e-5 /* ten times the error of the quick way, in units of the last digit */

/* By biased exponent: the spacing of doubles in units of their last digit, from 1 to 10, as 26
 * leading bits and the rest. Filled once, then only read. Subnormals and what is not finite
 * keep a spacing of 0, which leaves them in doubt. */
static struct Spacing { double head, tail; } spacings[2048];

INLINE int floor_log10_of_pow2(int q) { return (q * 1262611) >> 22; }

void fill_spacings(void) {
    for (int biased = 1; biased < 2047; biased++) {
        int q = biased - 1075, k = floor_log10_of_pow2(q);
        Wide power = power_of_ten(-k);
        double unit = (double)(1 << (q + floor_log2_of_pow10(-k))) * 0x1p-25;
        spacings[biased].head = (double)(int64_t)(power.high >> 38) * unit;
        uint64_t rest = power.high << 26 | power.low >> 38;
        spacings[biased].tail = (double)(int64_t)(rest >> 1) * 0x1p-63 * unit;
    }
}

INLINE uint64_t round_to_odd(Wide power, uint64_t factor) {
    Wide product = upper_product(power, factor);
    return product.high | (product.low > 1);
}

/* Giulietti's Schubfach: the shortest digits * 10^k that reads back as c * 2^q, nearest to it. */
static uint64_t shortest_exactly(uint64_t c, int q, int *k) {
    int lopsided = c == FRACTION_MASK + 1 && q > -1074; /* the double below is nearer */
    *k = (q * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    int h = q + floor_log2_of_pow10(-*k) + 1;
    Wide power = power_of_ten(-*k);
    uint64_t lower = round_to_odd(power, (4 * c - 2 + (unsigned)lopsided) << h) + (c & 1);
    uint64_t upper = round_to_odd(power, (4 * c + 2) << h) - (c & 1);
    uint64_t value = round_to_odd(power, 4 * c << h), s = value / 4, tens = s / 10 * 10;
    int down = lower <= 4 * tens, up = 4 * tens + 40 <= upper;
    if (s >= 10 && down != up) return tens + (up ? 10 : 0);
    down = lower <= 4 * s, up = 4 * s + 4 <= upper;
    if (down != up) return s + (unsigned)up;
    return s + (value > 4 * s + 2 || (value == 4 * s + 2 && (s & 1)));
}

INLINE double nearest(double x) { return (x + ROUNDER) - ROUNDER; }
INLINE uint64_t whole_number(double x) { return bits_of(x + ROUNDER) - bits_of(ROUNDER); }
INLINE double hundred_millions(double x) { return nearest((x - 49999999.5) * 1e-8); }

/* In units of the last digit the value is 1e8 high + exact. Whatever lies within half a spacing
 * reads back as it: the nearest multiple of ten if that does, or else the nearest whole number.
 * The sign bit of `doubt` marks what this cannot settle; that of *any marks the batch. */
INLINE void digits_quickly(const uint64_t *restrict bits, Digits *restrict d,
                           uint64_t *restrict doubt, uint64_t *restrict any) {
    _Alignas(64) struct Spacing g[BATCH];
    _Alignas(64) double high[BATCH], low[BATCH], half[BATCH];
    uint64_t doubts = 0;
    for (size_t i = 0; i < BATCH; i++) memcpy(&g[i], &spacings[bits[i] >> 52 & 0x7ff], sizeof *g);
    for (size_t i = 0; i < BATCH; i++) {
        double c = from_bits((bits[i] & FRACTION_MASK) | bits_of(0x1p52));
        double c_head = from_bits(bits_of(c) >> 27 << 27), bulk = c_head * g[i].head;
        high[i] = nearest(bulk * 1e-8);
        low[i] = (bulk - high[i] * 1e8) + ((c - c_head) * g[i].head + c * g[i].tail);
        half[i] = 0.5 * (g[i].head + g[i].tail);
    }
    for (size_t i = 0; i < BATCH; i++) {
        double exact = low[i], tens = nearest(exact * 0.1) * 10, whole = nearest(exact);
        double room = half[i] - fabs(exact - tens);
        low[i] = room > 0 ? tens : whole;
        doubts |= doubt[i] = bits_of(fabs(room) - MARGIN) |
                             bits_of(0.5 - MARGIN - fabs(exact - whole)) |
                             ((bits[i] & FRACTION_MASK) - 1);
    }
    for (size_t i = 0; i < BATCH; i++) {
        double below = (high[i] - 1e8) * 1e8 + low[i], widen = below < 0 ? 10 : 1;
        double q = from_bits((bits[i] << 1 >> 53) | bits_of(0x1p52)) - (0x1p52 + 1075);
        high[i] *= widen, low[i] *= widen;
        /* floor_log10_of_pow2, in doubles */
        d->point[i] = (int64_t)(whole_number(q * (1262611 * 0x1p-22) + (16.5 + 0x1p-23)) -
                                (bits_of(below) >> 63));
    }
    for (size_t i = 0; i < BATCH; i++) {
        double carry = hundred_millions(low[i]);
        d->low[i] = whole_number(low[i] - carry * 1e8), high[i] += carry;
    }
    for (size_t i = 0; i < BATCH; i++) {
        double first = hundred_millions(high[i]);
        d->first[i] = whole_number(first), d->high[i] = whole_number(high[i] - first * 1e8);
    }
    *any = doubts;
}

VECTORISED(digits_quickly,
           (const uint64_t *restrict bits, Digits *restrict d, uint64_t *restrict doubt,
            uint64_t *restrict any),
           (bits, d, doubt, any))

int find_digits(int level, const uint64_t *bits, Digits *d) {
    uint64_t doubt[BATCH], any;
    digits_quickly_at[level](bits, d, doubt, &any);
    for (size_t i = 0; any >> 63 && i < BATCH; i++) {
        if (!(doubt[i] >> 63)) continue;
        uint64_t c, digits = 0;
        int q = decompose(bits[i], &c), k = -16;
        if (q == NOT_FINITE) return 0;
        if (c)
            for (digits = shortest_exactly(c, q, &k); digits < TEN_TO_16; k--) digits *= 10;
        d->first[i] = digits / TEN_TO_16;
        d->high[i] = digits % TEN_TO_16 / 100000000;
        d->low[i] = digits % 100000000;
        d->point[i] = k + 17;
    }
    return 1;
}

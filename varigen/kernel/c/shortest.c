/* Shortest digits in two ways: in vectors of doubles, which settles all but one value in 10,000,
 * and exactly in integers for the rest. Both give what Python's repr gives. */
#include "shortest.h"

#include <math.h>

#define TEN_TO_16 UINT64_C(10000000000000000)
#define MARGIN 2e-5 /* ten times the error of the quick way, in units of the last digit */

/* By biased exponent: the spacing of doubles in units of their last digit, from 1 to 10, as 26
 * leading bits and the rest. Filled once, then only read. */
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

/* Seventeen digits, the first not 0 unless the value is: nine high ones and eight low ones. */
typedef struct {
    int32_t high[BATCH], low[BATCH], point[BATCH], negative[BATCH], doubtful[BATCH];
} Digits;

INLINE double nearest(double x) { return (x + ROUNDER) - ROUNDER; }

/* In units of the last digit the value is 1e8 high + exact. Whatever lies within half a spacing
 * reads back as it: the nearest multiple of ten if that does, or else the nearest whole number. */
INLINE int digits_quickly(const uint64_t *restrict bits, Digits *restrict d) {
    struct Spacing g[BATCH];
    int32_t any = 0;
    for (size_t i = 0; i < BATCH; i++) memcpy(&g[i], &spacings[bits[i] >> 52 & 0x7ff], sizeof *g);
    for (size_t i = 0; i < BATCH; i++) {
        double c = from_bits((bits[i] & FRACTION_MASK) | bits_of(0x1p52));
        double c_head = from_bits(bits_of(c) >> 27 << 27), bulk = c_head * g[i].head;
        double high = nearest(bulk * 1e-8);
        double exact = (bulk - high * 1e8) + ((c - c_head) * g[i].head + c * g[i].tail);
        double tens = nearest(exact * 0.1) * 10, whole = nearest(exact);
        double room = 0.5 * (g[i].head + g[i].tail) - fabs(exact - tens);
        double low = room > 0 ? tens : whole;
        int32_t one_short = (high - 1e8) * 1e8 + low < 0, top = (int32_t)(bits[i] >> 32);
        double widen = one_short ? 10 : 1, carry = nearest((low * widen - 49999999.5) * 1e-8);
        d->high[i] = (int32_t)(high * widen + carry);
        d->low[i] = (int32_t)(low * widen - carry * 1e8);
        d->point[i] = floor_log10_of_pow2((top >> 20 & 0x7ff) - 1075) + 17 - one_short;
        d->negative[i] = top < 0;
        any |= d->doubtful[i] = (fabs(room) < MARGIN) | (fabs(exact - whole) > 0.5 - MARGIN) |
                                (c == 0x1p52) | (bulk == 0);
    }
    return any;
}

static int digits_exactly(const uint64_t *bits, Digits *d) {
    for (size_t i = 0; i < BATCH; i++) {
        if (!d->doubtful[i]) continue;
        uint64_t c, digits = 0;
        int q = decompose(bits[i], &c), k = -16;
        if (q == NOT_FINITE) return 0;
        if (c)
            for (digits = shortest_exactly(c, q, &k); digits < TEN_TO_16; k--) digits *= 10;
        d->high[i] = (int32_t)(digits / 100000000);
        d->low[i] = (int32_t)(digits % 100000000);
        d->point[i] = k + 17;
    }
    return 1;
}

INLINE void lay_out(const Digits *restrict d, Shortest *restrict out) {
    uint32_t fours[4 * BATCH], first[BATCH], last[BATCH], count[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        uint32_t high = (uint32_t)d->high[i], low = (uint32_t)d->low[i];
        uint32_t five = high / 10000, top = five / 10000;
        uint32_t a = five - top * 10000, b = high - five * 10000, c = low / 10000,
                 e = low - c * 10000;
        fours[4 * i] = a, fours[4 * i + 1] = b, fours[4 * i + 2] = c, fours[4 * i + 3] = e;
        first[i] = top;
        uint32_t has_b = b != 0, has_low = low != 0, has_e = e != 0;
        uint32_t left = has_b ? b : a | (a == 0), right = has_e ? e : c;
        last[i] = has_low ? right : left; /* the last four digits that are not all 0 */
        count[i] = 1 + 4 * (((a | b | low) != 0) + (has_b | has_low) + has_low + has_e);
    }
    spell_fours(fours, out->digits, 4 * BATCH);
    for (size_t i = 0; i < BATCH; i++) {
        uint16_t four = (uint16_t)last[i], tens = four / 10, hundreds = tens / 10;
        int16_t digits = (int16_t)((int16_t)count[i] - ((uint16_t)(tens * 10) == four) -
                                   ((uint16_t)(hundreds * 100) == four) -
                                   ((uint16_t)(hundreds / 10 * 1000) == four));
        int16_t point = (int16_t)d->point[i], sign = (int16_t)d->negative[i];
        int16_t plain = (uint16_t)(point + 3) < 20, place = plain ? point : 1;
        int16_t whole = place > 1 ? place : 1, zeros = (int16_t)(place < 1 ? 2 - place : 0);
        int16_t end = (int16_t)(digits + (place < 1 ? zeros : digits > 1));
        int16_t least = (int16_t)(plain ? whole + 2 : 0);
        out->lead[i] = (int16_t)(sign + zeros + 1);
        out->dot[i] = (int16_t)(sign + whole);
        out->moved[i] = (int16_t)(whole - 1);
        out->again[i] = (int16_t)(sign + whole + (place < 1 ? zeros : 1));
        out->length[i] = (int16_t)(sign + (end > least ? end : least));
        out->exponent[i] = (int16_t)(plain ? 0 : point - 1);
    }
    for (size_t i = 0; i < BATCH; i++)
        out->opening[i] = UINT64_C(0x3030303030303030) - (uint32_t)(('0' - '-') * d->negative[i]) +
                          ((uint64_t)first[i] << (uint64_t)(8 * (out->lead[i] - 1)));
}

INLINE void batch(const uint64_t *restrict bits, Shortest *restrict out, int *finite) {
    Digits digits;
    *finite = !digits_quickly(bits, &digits) || digits_exactly(bits, &digits);
    if (*finite) lay_out(&digits, out);
}

VECTORISED(batch, (const uint64_t *restrict bits, Shortest *restrict out, int *finite),
           (bits, out, finite))

int find_shortest(int level, const uint64_t *values, size_t n, Shortest *out) {
    uint64_t padded[BATCH];
    int finite;
    if (n < BATCH)
        for (size_t i = 0; i < BATCH; i++) padded[i] = i < n ? values[i] : 0;
    batch_at[level](n < BATCH ? padded : values, out, &finite);
    return finite;
}

/* Shortest digits in two ways: in vectors of doubles, which settles all but one value in 10,000,
 * and exactly in integers for the rest. Both give what Python's repr gives. */
#include "shortest.h"

#include <math.h>
#include <stdlib.h>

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

static int find_digits(int level, const uint64_t *bits, Digits *d) {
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

/* From the shortest digits of doubles to the text that Python's repr gives. */

#if defined(X86_LEVELS)
#include <immintrin.h>
#endif

enum { LEAST_POINT = -3, POINTS = 20 }; /* a point elsewhere is written with an exponent */

/* How to write a value with one sign and one place of the point. Filled once, then only read. */
typedef struct {
    _Alignas(64) char order[CELL]; /* which of the last sixteen digits stands here, or else -128 */
    char blank[CELL];              /* the text if all digits are 0 */
    uint8_t first, dot;            /* the places of the first digit and of the point */
    uint8_t moved, again;          /* the digits from `moved` on go to `again`, after the point */
    uint8_t extra, least;          /* the length: so much more than the digits, but no less */
} Form;

static Form forms[2 * POINTS];

/* Whole fields are copied, which is faster than exact lengths. */
INLINE void write_digits(char *cell, const Form *form, const char *sixteen) {
    memcpy(cell + form->first + 1, sixteen, 16);
    memcpy(cell + form->again, sixteen + form->moved, 16);
}

void fill_forms(void) {
    char places[2 * CELL], order[2 * CELL];
    for (int i = 0; i < 2 * CELL; i++) places[i] = (char)(i < 16 ? i : 128);
    for (int point = LEAST_POINT; point < LEAST_POINT + POINTS; point++)
        for (int sign = 0; sign < 2; sign++) {
            Form *form = &forms[2 * (point - LEAST_POINT) + sign];
            int whole = point > 1 ? point : 1, zeros = point < 1 ? 2 - point : 0;
            form->first = (uint8_t)(sign + zeros), form->dot = (uint8_t)(sign + whole);
            form->extra = (uint8_t)(sign + (zeros ? zeros : 1));
            form->moved = (uint8_t)(whole - 1), form->again = (uint8_t)(form->extra + whole);
            form->least = (uint8_t)(form->dot + 2);
            memset(form->blank, '0', CELL), memset(order, 128, sizeof order);
            write_digits(order, form, places);
            order[form->dot] = (char)128, form->blank[form->dot] = '.';
            memcpy(form->order, order, CELL);
            if (sign) form->blank[0] = '-';
        }
}

/* It answers in the sign bit, so that an OR gathers it in vectors. */
INLINE int64_t needs_exponent(int64_t point) {
    return (point - LEAST_POINT) | (LEAST_POINT + POINTS - 1 - point);
}

/* Returns whether any needs an exponent. Those are first written with the point after one digit. */
INLINE int choose_forms(const uint64_t *bits, const Digits *d, uint64_t *restrict chosen) {
    int64_t any = 0;
    for (size_t i = 0; i < BATCH; i++) {
        int64_t point = needs_exponent(d->point[i]) < 0 ? 1 : d->point[i];
        chosen[i] = 2 * (uint64_t)(point - LEAST_POINT) + (bits[i] >> 63);
        any |= needs_exponent(d->point[i]);
    }
    return any < 0;
}

/* `count` leaves out the zeros that end the digits. */
INLINE uint8_t length_of(const Form *form, int count) {
    return (uint8_t)(count + form->extra > form->least ? count + form->extra : form->least);
}

static void add_exponents(const Digits *d, Cells *out) {
    for (size_t i = 0; i < BATCH; i++) {
        if (needs_exponent(d->point[i]) >= 0) continue;
        char *cell = out->text + i * CELL, *end = cell + out->length[i];
        int exponent = (int)d->point[i] - 1, size = abs(exponent);
        if (end[-1] == '0') end -= 2; /* 1e+20, not 1.0e+20 */
        *end++ = 'e';
        *end++ = exponent > 0 ? '+' : '-';
        if (size >= 100) *end++ = (char)('0' + size / 100);
        *end++ = (char)('0' + size / 10 % 10);
        *end++ = (char)('0' + size % 10);
        out->length[i] = (uint8_t)(end - cell);
    }
}

static void write_plainly(const uint64_t *bits, const Digits *restrict d, Cells *restrict out) {
    uint32_t eights[2 * BATCH];
    char text[16 * BATCH + 16];
    for (size_t i = 0; i < BATCH; i++)
        eights[2 * i] = (uint32_t)d->high[i], eights[2 * i + 1] = (uint32_t)d->low[i];
    spell_eights(eights, text, 2 * BATCH);
    memset(text + 16 * BATCH, '0', 16);
    uint64_t chosen[BATCH];
    int exponents = choose_forms(bits, d, chosen);
    for (size_t i = 0; i < BATCH; i++) {
        const Form *form = &forms[chosen[i]];
        char *cell = out->text + i * CELL;
        memcpy(cell, form->blank, 8);
        write_digits(cell, form, text + 16 * i);
        cell[form->first] = (char)('0' + d->first[i]), cell[form->dot] = '.';
        uint64_t high = digit_values(text + 16 * i), low = digit_values(text + 16 * i + 8);
        int count = low ? 17 - leading_zeros(low) / 8 : high ? 9 - leading_zeros(high) / 8 : 1;
        out->length[i] = length_of(form, count);
    }
    if (exponents) add_exponents(d, out);
}

#if defined(X86_LEVELS)
/* Numbers below 1e8 as a byte for each digit. Every step puts a quotient by a power of ten in the
 * lower half of a lane, and the remainder in the upper. */
AVX2 INLINE __m256i digit_bytes(__m256i x) {
    __m256i q = _mm256_srli_epi64(_mm256_mul_epu32(x, _mm256_set1_epi64x(109951163)), 40);
    x = _mm256_sub_epi64(x, _mm256_mul_epu32(q, _mm256_set1_epi64x(10000)));
    x = _mm256_slli_epi64(x, 32) | q;
    q = _mm256_srli_epi16(_mm256_mulhi_epu16(x, _mm256_set1_epi32(5243)), 3);
    x = _mm256_sub_epi16(x, _mm256_mullo_epi16(q, _mm256_set1_epi32(100)));
    x = _mm256_slli_epi32(x, 16) | q;
    q = _mm256_mulhi_epu16(x, _mm256_set1_epi16(6554));
    return _mm256_sub_epi16(_mm256_slli_epi16(x, 8),
                            _mm256_mullo_epi16(q, _mm256_set1_epi16(10 * 256 - 1)));
}

AVX2 static void write_by_shuffles(const uint64_t *bits, const Digits *restrict d,
                                   Cells *restrict out) {
    __m128i sixteens[BATCH];
    for (size_t i = 0; i < BATCH; i += 4) {
        __m256i high = digit_bytes(_mm256_loadu_si256((const __m256i *)(d->high + i)));
        __m256i low = digit_bytes(_mm256_loadu_si256((const __m256i *)(d->low + i)));
        _mm256_storeu2_m128i(sixteens + i + 2, sixteens + i, _mm256_unpacklo_epi64(high, low));
        _mm256_storeu2_m128i(sixteens + i + 3, sixteens + i + 1, _mm256_unpackhi_epi64(high, low));
    }
    uint64_t chosen[BATCH];
    int exponents = choose_forms(bits, d, chosen);
    for (size_t i = 0; i < BATCH; i++) {
        const Form *form = &forms[chosen[i]];
        __m256i digits = _mm256_broadcastsi128_si256(sixteens[i]);
        __m256i text = _mm256_shuffle_epi8(digits, _mm256_load_si256((const __m256i *)form->order));
        text |= _mm256_setr_epi64x((long long)(d->first[i] << 8 * form->first), 0, 0, 0);
        _mm256_storeu_si256((__m256i *)(out->text + i * CELL),
                            text | _mm256_load_si256((const __m256i *)form->blank));
        unsigned not_zero =
            (unsigned)_mm_movemask_epi8(_mm_cmpgt_epi8(sixteens[i], _mm_setzero_si128()));
        out->length[i] = length_of(form, 64 - leading_zeros(2 * not_zero + 1));
    }
    if (exponents) add_exponents(d, out);
}
#endif

/* False if a value is infinite or NaN. */
int shortest_cells(int level, const uint64_t *values, size_t n, Cells *out) {
    uint64_t padded[BATCH];
    Digits digits;
    if (n < BATCH) {
        for (size_t i = 0; i < BATCH; i++) padded[i] = values[i < n ? i : 0];
        values = padded;
    }
    if (!find_digits(level, values, &digits)) return 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE)
        write_by_shuffles(values, &digits, out);
    else
#endif
        write_plainly(values, &digits, out);
    return 1;
}

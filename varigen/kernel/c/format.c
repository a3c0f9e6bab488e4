/* Rows of numbers as text, equal to Python's repr and %.Df.
 *
 * A batch of each column goes through three passes: find each value's decimal digits as an integer,
 * spell all the integers at once with vector instructions, then lay the rows out. */
#include "kernel.h"

#include <stdlib.h>

#define BATCH 64
#define FIELD 24 /* digits spelled for each value, right-aligned */
#define SHORTEST_START (FIELD - 17)
#define TEN_TO_16 UINT64_C(10000000000000000)

typedef struct {
    uint32_t groups[BATCH * 3]; /* eight digits each */
    int16_t point[BATCH];       /* shortest form: the value is 0.digits * 10^point */
    uint8_t negative[BATCH];
    char text[BATCH * FIELD + 2 * FIELD]; /* the fixed-size copies read past the last value */
} Batch;

INLINE uint64_t round_to_odd(uint128 power, uint64_t factor) {
    uint128 product = (power >> 64) * factor + ((uint128)(uint64_t)power * factor >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* Giulietti's Schubfach: the shortest digits * 10^k that reads back as c * 2^q, nearest to it. */
static uint64_t shortest_exactly(uint64_t c, int q, int *k) {
    int lopsided = c == FRACTION_MASK + 1 && q > -1074; /* the double below is nearer */
    *k = (q * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    int h = q + floor_log2_of_pow10(-*k) + 1;
    uint128 power = powers_of_ten[-*k - LEAST_POWER];
    uint64_t lower = round_to_odd(power, (4 * c - 2 + (unsigned)lopsided) << h) + (c & 1);
    uint64_t upper = round_to_odd(power, (4 * c + 2) << h) - (c & 1);
    uint64_t value = round_to_odd(power, 4 * c << h), s = value / 4, tens = s / 10 * 10;
    int down = lower <= 4 * tens, up = 4 * tens + 40 <= upper;
    if (s >= 10 && down != up) return tens + (up ? 10 : 0);
    down = lower <= 4 * s, up = 4 * s + 4 <= upper;
    if (down != up) return s + (unsigned)up;
    return s + (value > 4 * s + 2 || (value == 4 * s + 2 && (s & 1)));
}

/* The same choice from one product in fixed point. Zero when it is too close to call. */
INLINE uint64_t shortest_quickly(uint64_t c, int q, int *k) {
    *k = (q * 1262611) >> 22;
    int h = q + floor_log2_of_pow10(-*k) + 1;
    uint128 power = powers_of_ten[-*k - LEAST_POWER];
    uint128 value = (power >> 64) * (c << h) + ((uint128)(uint64_t)power * (c << h) >> 64);
    uint64_t s = (uint64_t)(value >> 64), fraction = (uint64_t)value, tens = s / 10 * 10;
    uint64_t past_tens = (s - tens) << 60 | fraction >> 4, ten = UINT64_C(10) << 60;
    uint64_t half_ulp = (uint64_t)(power >> 64) >> (5 - h);
    if (past_tens - half_ulp + 4 <= 8 || past_tens + half_ulp - ten + 4 <= 8 ||
        fraction - SIGN_BIT + 4 <= 8)
        return 0;
    uint64_t down = -(uint64_t)(past_tens < half_ulp), up = -(uint64_t)(past_tens + half_ulp > ten);
    return tens + (up & 10) + (~(down | up) & (s - tens + (fraction >> 63)));
}

INLINE void store(Batch *batch, size_t i, uint64_t digits, uint64_t negative) {
    uint64_t high = digits / 100000000, top = digits / TEN_TO_16;
    batch->groups[3 * i] = (uint32_t)top;
    batch->groups[3 * i + 1] = (uint32_t)(high - top * 100000000);
    batch->groups[3 * i + 2] = (uint32_t)(digits - high * 100000000);
    batch->negative[i] = (uint8_t)negative;
}

/* |x| = c * 2^q. Returns q, which is 972 for infinities and NaN. */
INLINE int decompose(uint64_t bits, uint64_t *c) {
    int biased = (int)(bits >> 52 & 0x7ff);
    *c = (bits & FRACTION_MASK) | (uint64_t)(biased != 0) << 52;
    return biased ? biased - 1075 : -1074;
}

static int store_shortest(Batch *batch, const uint64_t *values, size_t n) {
    for (size_t i = 0; i < n; i++) {
        uint64_t bits = values[i], fraction = bits & FRACTION_MASK, digits = 0;
        int biased = (int)(bits >> 52 & 0x7ff), k = -16;
        if (fraction && biased > 0 && biased < 0x7ff)
            digits = shortest_quickly(fraction | (FRACTION_MASK + 1), biased - 1075, &k);
        if (__builtin_expect(!digits, 0) && bits << 1) {
            uint64_t c;
            int q = decompose(bits, &c), exact_k;
            if (q == 972) return 0;
            digits = shortest_exactly(c, q, &exact_k);
            for (k = exact_k; digits < TEN_TO_16; k--) digits *= 10;
        }
        uint64_t one_short = digits - 1 < TEN_TO_16 - 1;
        store(batch, i, digits + (-one_short & digits * 9), bits >> 63);
        batch->point[i] = (int16_t)(k + 17 - (int)one_short);
    }
    return 1;
}

static int store_fixed(Batch *batch, const uint64_t *values, size_t n, int decimals) {
    uint64_t scale = 1, c;
    for (int i = 0; i < decimals; i++) scale *= 10;
    for (size_t i = 0; i < n; i++) {
        int shift = -decompose(values[i], &c);
        if (shift < 1) return 0;
        if (shift > 120) shift = 120; /* it rounds to zero either way */
        uint128 exact = (uint128)c * scale, half = (uint128)1 << (shift - 1);
        uint128 rounded = (exact + half - 1 + (exact >> shift & 1)) >> shift;
        if (rounded >> 64) return 0;
        store(batch, i, (uint64_t)rounded, values[i] >> 63);
    }
    return 1;
}

static void store_integers(Batch *batch, const uint64_t *values, size_t n, int is_signed) {
    for (size_t i = 0; i < n; i++) {
        uint64_t negative = is_signed ? values[i] >> 63 : 0;
        store(batch, i, (values[i] ^ -negative) + negative, negative);
    }
}

INLINE void spell(const uint32_t *restrict groups, char *restrict text) {
    uint16_t fours[BATCH * 6], twos[BATCH * 12], pairs[BATCH * 12];
    for (size_t i = 0; i < BATCH * 3; i++) {
        fours[2 * i] = (uint16_t)(groups[i] / 10000);
        fours[2 * i + 1] = (uint16_t)(groups[i] % 10000);
    }
    for (size_t i = 0; i < BATCH * 6; i++) {
        twos[2 * i] = fours[i] / 100;
        twos[2 * i + 1] = fours[i] % 100;
    }
    for (size_t i = 0; i < BATCH * 12; i++)
        pairs[i] = (uint16_t)((twos[i] << 8) - twos[i] / 10 * (10 * 256 - 1) + 0x3030);
    memcpy(text, pairs, sizeof pairs);
}

VECTORISED(spell, (const uint32_t *restrict groups, char *restrict text), (groups, text))

/* Eight digits, with a zero byte for each '0'. */
INLINE uint64_t digit_values(const char *text) {
    uint64_t word;
    memcpy(&word, text, sizeof word);
    return word ^ UINT64_C(0x3030303030303030);
}

/* Copies whole fields, which is faster than exact lengths; later output overwrites the excess. */
INLINE char *put(char *out, const char *digits, int before_point, int length) {
    memcpy(out, digits, FIELD);
    out[before_point] = '.';
    memcpy(out + before_point + 1, digits + before_point, FIELD);
    return out + length;
}

INLINE char *put_shortest(char *out, const char *field, int point) {
    uint64_t last = digit_values(field + 16), middle = digit_values(field + 8);
    int count = last ? 17 - __builtin_clzll(last) / 8 : middle ? 9 - __builtin_clzll(middle) / 8 : 1;
    if (point > -4 && point <= 16) {
        int whole = point > 1 ? point : 1, zeros = whole - point;
        int digits = zeros + count > whole ? zeros + count : whole + 1;
        return put(out, field + SHORTEST_START - zeros, whole, digits + 1);
    }
    out = put(out, field + SHORTEST_START, 1, count + (count > 1));
    int exponent = abs(point - 1);
    *out++ = 'e';
    *out++ = point > 0 ? '+' : '-';
    if (exponent >= 100) *out++ = (char)('0' + exponent / 100);
    *out++ = (char)('0' + exponent / 10 % 10);
    *out++ = (char)('0' + exponent % 10);
    return out;
}

INLINE char *put_fixed(char *out, const char *field, int decimals) {
    uint64_t top = digit_values(field), middle = digit_values(field + 8);
    uint64_t last = digit_values(field + 16) | SIGN_BIT;
    int zeros = top      ? __builtin_ctzll(top) / 8
                : middle ? 8 + __builtin_ctzll(middle) / 8
                         : 16 + __builtin_ctzll(last) / 8;
    int digits = FIELD - zeros > decimals ? FIELD - zeros : decimals + 1;
    return put(out, field + FIELD - digits, digits - decimals, digits + (decimals > 0));
}

INLINE char *put_text(char *out, const char *text, size_t size) {
    if (size == 1)
        *out = *text;
    else if (size)
        memcpy(out, text, size);
    return out + size;
}

INLINE char *put_value(char *out, const Column *column, const Batch *batch, size_t first, size_t i) {
    if (column->kind == LABELS) {
        const int64_t *span = column->offsets + ((const int64_t *)column->values)[first + i];
        return put_text(out, column->labels + span[0], (size_t)(span[1] - span[0]));
    }
    const char *field = batch->text + i * FIELD;
    *out = '-';
    out += batch->negative[i];
    if (column->kind != FLOATS) return put_fixed(out, field, 0);
    return column->decimals < 0 ? put_shortest(out, field, batch->point[i])
                                : put_fixed(out, field, column->decimals);
}

static int prepare(int level, const Column *column, Batch *batch, size_t first, size_t n) {
    const uint64_t *values = (const uint64_t *)column->values + first;
    if (column->kind == LABELS) return 1;
    if (column->kind != FLOATS)
        store_integers(batch, values, n, column->kind == INTEGERS);
    else if (column->decimals > MOST_DECIMALS ||
             !(column->decimals < 0 ? store_shortest(batch, values, n)
                                    : store_fixed(batch, values, n, column->decimals)))
        return 0;
    spell_at[level](batch->groups, batch->text);
    return 1;
}

/* The size of the text, or -1 for values left to the twin: infinities, NaN and long fixed forms. */
ptrdiff_t format_rows(int level, const Column *columns, size_t width, const char *end,
                      size_t end_size, size_t rows, char *out) {
    Batch *batches = calloc(width, sizeof(Batch));
    char *at = out;
    int handled = batches != NULL;
    for (size_t first = 0; handled && first < rows; first += BATCH) {
        size_t n = rows - first < BATCH ? rows - first : BATCH;
        for (size_t c = 0; c < width; c++) handled &= prepare(level, &columns[c], &batches[c], first, n);
        if (!handled) break;
        if (width == 1 && !columns->before_size && end_size == 1) { /* one value a line */
            const Column only = *columns;
            const char line_end = *end;
            for (size_t i = 0; i < n; i++) {
                at = put_value(at, &only, batches, first, i);
                *at++ = line_end;
            }
            continue;
        }
        for (size_t i = 0; i < n; i++) {
            for (size_t c = 0; c < width; c++) {
                at = put_text(at, columns[c].before, columns[c].before_size);
                at = put_value(at, &columns[c], &batches[c], first, i);
            }
            at = put_text(at, end, end_size);
        }
    }
    free(batches);
    return handled ? at - out : -1;
}

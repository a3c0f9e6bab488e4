/* Decimal text to doubles. */
#include "kernel.h"

#include <stdlib.h>

/* digits * 10^k, correctly rounded. False where 128 bits cannot tell, or the result is not normal.
 */
INLINE int scale_by_ten(uint64_t digits, int k, double *out) {
    if (k < LEAST_POWER || k > GREATEST_POWER) return 0;
    int zeros = leading_zeros(digits);
    Wide product = upper_product(power_of_ten(k), digits << zeros);
    int short_by = !(product.high >> 63);
    uint64_t top = product.high << short_by | (product.low >> 63 & (uint64_t)short_by);
    uint64_t low = product.low << short_by;
    /* The 75 bits to be dropped may be off by a few units, so near a half they decide nothing. */
    uint64_t dropped = top & 0x7ff, half = 0x400;
    if (RARELY(low + 8 <= 16 && dropped + (low >> 63) == half)) return 0;
    int exponent = floor_log2_of_pow10(k) - zeros - short_by + 64 + 1023;
    if (RARELY(exponent < 1 || exponent > 2045)) return 0;
    *out = from_bits(((uint64_t)(exponent - 1) << 52) + (top >> 11) + (dropped >= half));
    return 1;
}

INLINE int is_digit(char c) { return (unsigned)(c - '0') < 10; }

INLINE const char *take_digits(const char *p, uint64_t *digits) {
    for (; is_digit(*p); p++) *digits = *digits * 10 + (uint64_t)(*p - '0');
    return p;
}

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

/* The number whose eight digits are these bytes, the lowest first. */
INLINE uint64_t eight_digits(uint64_t bytes) {
    uint64_t pairs = (bytes * 10 + (bytes >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    uint64_t fours = (pairs * 100 + (pairs >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (fours * 10000 + (fours >> 32)) & UINT32_MAX;
}

/* The eight bytes at p, less '0'. Those that were no digits have their top bit set in *others. */
INLINE uint64_t load_digits(const char *p, uint64_t *others) {
    uint64_t bytes;
    memcpy(&bytes, p, sizeof bytes);
    bytes ^= EACH_BYTE('0');
    *others = ((bytes + EACH_BYTE(0x76)) | bytes) & EACH_BYTE(0x80);
    return bytes;
}

/* As take_digits. A number at full precision has 14 to 18 decimals, and the processor cannot
 * predict how many, so those after the twelfth are taken without a branch. */
INLINE const char *take_many_digits(const char *p, const char *end, uint64_t *digits) {
    static const uint64_t scale[8] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    uint64_t others;
    if (RARELY(end - p < 20)) return take_digits(p, digits);
    uint64_t first = load_digits(p, &others);
    if (others) return take_digits(p, digits);
    *digits = *digits * 100000000 + eight_digits(first);
    uint64_t second = load_digits(p + 8, &others);
    if (others & 0xffffffff) return take_digits(p + 8, digits);
    *digits = *digits * 10000 + eight_digits(second << 32);
    uint64_t last = load_digits(p + 12, &others);
    if (RARELY(!others)) return take_digits(p + 12, digits);
    int count = trailing_zeros(others) / 8;
    *digits = *digits * scale[count] + eight_digits(last << 8 << (56 - 8 * count));
    return p + 12 + count;
}

/* The end of the plain finite number at start, or NULL. A line end comes before `limit`. */
INLINE const char *parse_number(const char *start, const char *limit, double *out) {
    const char *first = start + (*start == '-'), *p;
    uint64_t digits = 0;
    ptrdiff_t count, exponent = 0;
    p = take_digits(first, &digits);
    if (!(count = p - first)) return NULL;
    if (*p == '.') {
        const char *fraction = p + 1;
        p = take_many_digits(fraction, limit, &digits);
        exponent = fraction - p;
        count -= exponent;
    }
    if ((*p | 32) == 'e') {
        const char *power_start = p + 1 + (p[1] == '-' || p[1] == '+');
        uint64_t power = 0;
        p = take_digits(power_start, &power);
        if (p == power_start || p - power_start > 4) return NULL;
        exponent += power_start[-1] == '-' ? -(ptrdiff_t)power : (ptrdiff_t)power;
    }
    if (count > 400) return NULL;
    for (const char *c = first; count > 19 && (*c == '0' || *c == '.'); c++) count -= *c == '0';
    if (count <= 19 && (!digits || scale_by_ten(digits, (int)exponent, out))) {
        *out = from_bits((digits ? bits_of(*out) : 0) | (uint64_t)(first - start) << 63);
        return p;
    }
    char *end; /* differs from p under a locale with a decimal comma */
    *out = strtod(start, &end);
    return end == p && *out - *out == 0 ? p : NULL;
}

/* One column of whole lines of `width` unquoted fields. The count of values, or -1 if any line is
 * otherwise: the caller then reads the text with care. */
ptrdiff_t parse_column(const char *text, size_t size, char delimiter, size_t column, size_t width,
                       double *out, size_t room) {
    const char *p = text, *end = text + size;
    size_t count = 0;
    if (size && end[-1] != '\n') return -1;
    for (; p < end; count++) {
        if (count == room || *p == '#') return -1;
        for (size_t field = 0; field < width; field++) {
            if (field != column)
                while (*p != delimiter && *p != '\n' && *p != '"') p++;
            else if (!(p = parse_number(p, end, &out[count])))
                return -1;
            if (*p++ != (field + 1 < width ? delimiter : '\n')) return -1;
        }
    }
    return (ptrdiff_t)count;
}

/* The table of powers of ten that reading and writing decimals share. */
Wide wide_powers_of_ten[GREATEST_POWER - LEAST_POWER + 1];

#define LIMBS 24 /* 2^1535 / 10^342 still has more than 128 bits */

static Wide leading_bits_rounded_up(const uint64_t *limbs, int inexact) {
    int top = LIMBS - 1;
    while (!limbs[top]) top--;
    uint64_t lift = UINT64_C(1) << leading_zeros(limbs[top]);
    Wide below = wide_product(limbs[top - 2], lift);
    inexact |= below.low != 0;
    for (int i = 0; i < top - 2; i++) inexact |= limbs[i] != 0;
    Wide outer = {limbs[top] * lift, below.high + (unsigned)inexact};
    return multiply_add(limbs[top - 1], lift, outer);
}

void fill_wide_powers_of_ten(void) {
    uint64_t up[LIMBS] = {[2] = 1}, down[LIMBS] = {[LIMBS - 1] = SIGN_BIT};
    for (int k = 0; k <= GREATEST_POWER; k++) {
        wide_powers_of_ten[k - LEAST_POWER] = leading_bits_rounded_up(up, 0);
        Wide sum = {0, 0};
        for (int i = 0; i < LIMBS; i++) {
            sum = multiply_add(up[i], 10, (Wide){0, sum.high});
            up[i] = sum.low;
        }
    }
    for (int k = -1; k >= LEAST_POWER; k--) {
        uint64_t rest = 0;
        for (int i = LIMBS - 1; i >= 0; i--) {
            uint64_t upper = rest << 32 | down[i] >> 32;
            uint64_t lower = upper % 10 << 32 | (down[i] & UINT32_MAX);
            down[i] = upper / 10 << 32 | lower / 10;
            rest = lower % 10;
        }
        wide_powers_of_ten[k - LEAST_POWER] = leading_bits_rounded_up(down, 1);
    }
}

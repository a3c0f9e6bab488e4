/* The table of powers of ten, and decimal text to doubles. */
#include "kernel.h"

#include <stdlib.h>

uint128 powers_of_ten[GREATEST_POWER - LEAST_POWER + 1];

#define LIMBS 24 /* 2^1535 / 10^342 still has more than 128 bits */

static uint128 leading_bits_rounded_up(const uint64_t *limbs, int inexact) {
    int top = LIMBS - 1;
    while (!limbs[top]) top--;
    int shift = __builtin_clzll(limbs[top]);
    uint128 below = (uint128)limbs[top - 2] << shift;
    inexact |= (uint64_t)below != 0;
    for (int i = 0; i < top - 2; i++) inexact |= limbs[i] != 0;
    return (((uint128)limbs[top] << 64 | limbs[top - 1]) << shift | below >> 64) +
           (unsigned)inexact;
}

void fill_powers_of_ten(void) {
    uint64_t up[LIMBS] = {[2] = 1}, down[LIMBS] = {[LIMBS - 1] = SIGN_BIT};
    for (int k = 0; k <= GREATEST_POWER; k++) {
        powers_of_ten[k - LEAST_POWER] = leading_bits_rounded_up(up, 0);
        uint128 carry = 0;
        for (int i = 0; i < LIMBS; i++, carry >>= 64)
            up[i] = (uint64_t)(carry += (uint128)up[i] * 10);
    }
    for (int k = -1; k >= LEAST_POWER; k--) {
        uint128 rest = 0;
        for (int i = LIMBS - 1; i >= 0; i--, rest %= 10) {
            rest = rest << 64 | down[i];
            down[i] = (uint64_t)(rest / 10);
        }
        powers_of_ten[k - LEAST_POWER] = leading_bits_rounded_up(down, 1);
    }
}

/* digits * 10^k, correctly rounded. False where 128 bits cannot tell, or the result is not normal.
 */
INLINE int scale_by_ten(uint64_t digits, int k, double *out) {
    if (k < LEAST_POWER || k > GREATEST_POWER) return 0;
    int zeros = __builtin_clzll(digits);
    uint128 power = powers_of_ten[k - LEAST_POWER];
    digits <<= zeros;
    uint128 product = (power >> 64) * digits + ((uint128)(uint64_t)power * digits >> 64);
    int short_by = !(product >> 127);
    product <<= short_by;
    uint128 dropped = product << 53 >> 53, half = (uint128)1 << 74;
    if (dropped - (half - 8) <= 16) return 0;
    int exponent = floor_log2_of_pow10(k) - zeros - short_by + 64 + 1023;
    if (exponent < 1 || exponent > 2045) return 0;
    *out =
        from_bits(((uint64_t)(exponent - 1) << 52) + (uint64_t)(product >> 75) + (dropped > half));
    return 1;
}

INLINE int is_digit(char c) { return (unsigned)(c - '0') < 10; }

INLINE const char *take_digits(const char *p, uint64_t *digits) {
    for (; is_digit(*p); p++) *digits = *digits * 10 + (uint64_t)(*p - '0');
    return p;
}

/* The end of the plain finite number at start, or NULL. A line end follows somewhere. */
INLINE const char *parse_number(const char *start, double *out) {
    const char *first = start + (*start == '-'), *p;
    uint64_t digits = 0;
    ptrdiff_t count, exponent = 0;
    p = take_digits(first, &digits);
    if (!(count = p - first)) return NULL;
    if (*p == '.') {
        const char *fraction = p + 1;
        p = take_digits(fraction, &digits);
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
            else if (!(p = parse_number(p, &out[count])))
                return -1;
            if (*p++ != (field + 1 < width ? delimiter : '\n')) return -1;
        }
    }
    return (ptrdiff_t)count;
}

/* The table of powers of ten that reading and writing decimals share. */
#include "kernel.h"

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

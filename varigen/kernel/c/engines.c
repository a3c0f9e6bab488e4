/* The mixing of seeds, and the recurrences of MRG32k3a and of any LCG, a block at a time. */
#include "kernel.h"

INLINE uint32_t hashed(uint32_t word, uint32_t *constant, uint32_t multiplier) {
    word ^= *constant;
    word *= *constant *= multiplier;
    return word ^ word >> 16;
}

/* Needs SEED_POOL words of entropy or more. */
void seed_words(const uint32_t *entropy, size_t size, uint32_t *out, size_t n) {
    uint32_t pool[SEED_POOL], taking = 0x43b0d7e5, giving = 0x8b51f9dd;
    for (size_t i = 0; i < SEED_POOL; i++) pool[i] = hashed(entropy[i], &taking, 0x931e8875);
    for (size_t source = 0; source < size; source++)
        for (size_t target = 0; target < SEED_POOL; target++) {
            if (source == target) continue;
            uint32_t word = source < SEED_POOL ? pool[source] : entropy[source];
            word = 0xca01f9dd * pool[target] - 0x4973f715 * hashed(word, &taking, 0x931e8875);
            pool[target] = word ^ word >> 16;
        }
    for (size_t i = 0; i < n; i++) out[i] = hashed(pool[i % SEED_POOL], &giving, 0x58f38ded);
}

#define M1 UINT64_C(4294967087)
#define M2 UINT64_C(4294944443)

/* state: the last three values of each component, oldest first. */
void mrg32k3a_integers(uint64_t state[6], uint64_t *out, size_t n) {
    uint64_t x0 = state[0], x1 = state[1], x2 = state[2];
    uint64_t y0 = state[3], y1 = state[4], y2 = state[5];
    for (size_t i = 0; i < n; i++) {
        uint64_t x = (1403580 * x1 + 810728 * (M1 - x0)) % M1;
        uint64_t y = (527612 * y2 + 1370589 * (M2 - y0)) % M2;
        x0 = x1, x1 = x2, x2 = x;
        y0 = y1, y1 = y2, y2 = y;
        out[i] = x - y + (M1 & all_if(x <= y));
    }
    state[0] = x0, state[1] = x1, state[2] = x2;
    state[3] = y0, state[4] = y1, state[5] = y2;
}

#define LANES 16

/* Long division of a number whose high word is below m. Only the set-up needs it. */
static uint64_t divided(Wide x, uint64_t m, uint64_t *remainder) {
    for (int bit = 0; bit < 64; bit++) {
        uint64_t carry = x.high >> 63;
        x = (Wide){x.high << 1 | x.low >> 63, x.low << 1};
        if (carry || x.high >= m) x.high -= m, x.low++;
    }
    *remainder = x.high;
    return x.low;
}

/* (a x + c) mod m, for a and c below m. */
static uint64_t lcg_step(uint64_t a, uint64_t x, uint64_t c, uint64_t m) {
    Wide sum = multiply_add(a, x, (Wide){0, c});
    if (m) divided(sum, m, &sum.low);
    return sum.low;
}

/* The n values after x; m = 0 stands for 2^64. Past the first LANES, each value comes from the one
 * LANES before it by the jump-ahead multiplier, so that neighbours do not wait for each other. */
void lcg_integers(uint64_t a, uint64_t c, uint64_t m, uint64_t x, uint64_t *out, size_t n) {
    uint64_t jump = 1, shift = 0, unused;
    for (size_t i = 0; i < LANES && i < n; i++) {
        out[i] = x = lcg_step(a, x, c, m);
        jump = lcg_step(a, jump, 0, m);
        shift = lcg_step(a, shift, c, m);
    }
    if ((m & (m - 1)) == 0) {
        for (size_t i = LANES; i < n; i++) out[i] = (jump * out[i - LANES] + shift) & (m - 1);
        return;
    }
    /* Shoup's multiplication: the quotient estimated from this ratio is short by at most one. */
    uint64_t ratio = divided((Wide){jump, 0}, m, &unused), gap = m - shift;
    for (size_t i = LANES; i < n; i++) {
        uint64_t v = out[i - LANES];
        Wide whole = wide_product(jump, v), taken = wide_product(wide_product(ratio, v).high, m);
        uint64_t r = whole.low - taken.low,
                 over = whole.high - taken.high - (whole.low < taken.low);
        r -= m & all_if((over != 0) | (r >= m));
        out[i] = r - gap + (m & all_if(r < gap));
    }
}

/* The engines' recurrences, a block at a time. */
#include "kernel.h"

#define PCG_MULTIPLIER ((uint128)UINT64_C(0x2360ed051fc65da4) << 64 | UINT64_C(0x4385df649fccf645))

INLINE double pcg_uniform(uint128 state) {
    uint64_t high = (uint64_t)(state >> 64), folded = high ^ (uint64_t)state, turn = high >> 58;
    uint64_t output = folded >> turn | folded << (-turn & 63);
    return (double)(int64_t)(output >> 11) * 0x1p-53;
}

/* state: the low and high words of the state, then those of the increment. */
void pcg64_uniforms(uint64_t state[4], double *out, size_t n) {
    uint128 x = (uint128)state[1] << 64 | state[0], step = (uint128)state[3] << 64 | state[2];
    uint128 double_step = step * PCG_MULTIPLIER + step;
    size_t i = 0;
    /* Two steps from one state halve the chain of dependent multiplications. */
    for (; i + 2 <= n; i += 2) {
        out[i] = pcg_uniform(x * PCG_MULTIPLIER + step);
        x = x * (PCG_MULTIPLIER * PCG_MULTIPLIER) + double_step;
        out[i + 1] = pcg_uniform(x);
    }
    if (i < n) out[i] = pcg_uniform(x = x * PCG_MULTIPLIER + step);
    state[0] = (uint64_t)x;
    state[1] = (uint64_t)(x >> 64);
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
        out[i] = x - y + (M1 & -(uint64_t)(x <= y));
    }
    state[0] = x0, state[1] = x1, state[2] = x2;
    state[3] = y0, state[4] = y1, state[5] = y2;
}

#define LANES 16

/* The n values after x; m = 0 stands for 2^64. Past the first LANES, each value comes from the one
 * LANES before it by the jump-ahead multiplier, so that neighbours do not wait for each other. */
void lcg_integers(uint64_t a, uint64_t c, uint64_t m, uint64_t x, uint64_t *out, size_t n) {
    uint128 modulus = m ? m : (uint128)1 << 64;
    uint64_t jump = 1, shift = 0;
    for (size_t i = 0; i < LANES && i < n; i++) {
        out[i] = x = (uint64_t)(((uint128)a * x + c) % modulus);
        jump = (uint64_t)((uint128)a * jump % modulus);
        shift = (uint64_t)(((uint128)a * shift + c) % modulus);
    }
    if ((m & (m - 1)) == 0) {
        for (size_t i = LANES; i < n; i++) out[i] = (jump * out[i - LANES] + shift) & (m - 1);
        return;
    }
    /* Shoup's multiplication: the quotient estimated from this ratio is short by at most one. */
    uint64_t ratio = (uint64_t)(((uint128)jump << 64) / m), gap = m - shift;
    for (size_t i = LANES; i < n; i++) {
        uint64_t v = out[i - LANES], quotient = (uint64_t)((uint128)ratio * v >> 64);
        uint128 wide = (uint128)jump * v - (uint128)quotient * m;
        uint64_t r = (uint64_t)wide - (m & -(uint64_t)(wide >= m));
        out[i] = r - gap + (m & -(uint64_t)(r < gap));
    }
}

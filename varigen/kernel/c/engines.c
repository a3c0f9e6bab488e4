/* The engines' recurrences, a block at a time. */
#include "kernel.h"

#define PCG_MULTIPLIER ((uint128)UINT64_C(0x2360ed051fc65da4) << 64 | UINT64_C(0x4385df649fccf645))

INLINE double pcg_uniform(uint128 state, double least) {
    uint64_t high = (uint64_t)(state >> 64), folded = high ^ (uint64_t)state, turn = high >> 58;
    uint64_t output = folded >> turn | folded << (-turn & 63);
    double u = (double)(int64_t)(output >> 11) * 0x1p-53;
    return u > least ? u : least;
}

#if defined(__x86_64__)
#include <immintrin.h>

#define PCG_LANES 32
typedef uint64_t Eight __attribute__((vector_size(64)));

/* Each lane jumps PCG_LANES steps at a time. Compilers do not find this 128-bit product in vectors
 * by themselves. Returns how many values it made, and leaves *x at the last of them. */
AVX512 static size_t pcg64_in_lanes(uint128 *x, uint128 step, double least, double *out, size_t n) {
    Eight low[PCG_LANES / 8] = {{0}}, high[PCG_LANES / 8] = {{0}};
    uint128 jump = 1, shift = 0;
    for (size_t i = 0; i < PCG_LANES; i++) {
        out[i] = pcg_uniform(*x = *x * PCG_MULTIPLIER + step, least);
        low[i / 8][i % 8] = (uint64_t)*x, high[i / 8][i % 8] = (uint64_t)(*x >> 64);
        jump *= PCG_MULTIPLIER, shift = shift * PCG_MULTIPLIER + step;
    }
#define EACH(word) ((Eight)_mm512_set1_epi64((long long)(uint64_t)(word)))
#define TIMES32(a, b) ((Eight)_mm512_mul_epu32((__m512i)(a), (__m512i)(b)))
    const Eight half = EACH(UINT32_MAX), j0 = EACH(jump), j1 = j0 >> 32, j_high = EACH(jump >> 64);
    const Eight s0 = EACH(shift) & half, s1 = EACH(shift) >> 32, s_high = EACH(shift >> 64);
    size_t done = PCG_LANES;
    for (; done + PCG_LANES <= n; done += PCG_LANES)
        for (size_t i = 0; i < PCG_LANES; i += 8) {
            Eight l = low[i / 8], h = high[i / 8];
            /* A product of two halves has room for two more halves, so no sum here overflows. */
            Eight first = TIMES32(l, j0) + s0, second = TIMES32(l >> 32, j0) + (first >> 32) + s1;
            Eight third = TIMES32(l, j1) + (second & half);
            h = TIMES32(l >> 32, j1) + (second >> 32) + (third >> 32) + s_high + l * j_high +
                h * j0;
            l = third << 32 | (first & half);
            low[i / 8] = l, high[i / 8] = h;
            Eight output = (Eight)_mm512_rorv_epi64((__m512i)(h ^ l), (__m512i)(h >> 58));
            __m512d u = _mm512_cvtepi64_pd((__m512i)(output >> 11)) * 0x1p-53;
            _mm512_storeu_pd(out + done + i, _mm512_max_pd(u, _mm512_set1_pd(least)));
        }
    *x = (uint128)high[PCG_LANES / 8 - 1][7] << 64 | low[PCG_LANES / 8 - 1][7];
    return done;
}
#endif

/* state: the low and high words of the state, then those of the increment. No uniform is
 * below `least`. */
void pcg64_uniforms(int level, uint64_t state[4], double least, double *out, size_t n) {
    uint128 x = (uint128)state[1] << 64 | state[0], step = (uint128)state[3] << 64 | state[2];
    uint128 double_step = step * PCG_MULTIPLIER + step;
    size_t i = 0;
#if defined(__x86_64__)
    if (level == LEVEL_AVX512 && n >= 4 * PCG_LANES) i = pcg64_in_lanes(&x, step, least, out, n);
#endif
    (void)level;
    /* Two steps from one state halve the chain of dependent multiplications. */
    for (; i + 2 <= n; i += 2) {
        out[i] = pcg_uniform(x * PCG_MULTIPLIER + step, least);
        x = x * (PCG_MULTIPLIER * PCG_MULTIPLIER) + double_step;
        out[i + 1] = pcg_uniform(x, least);
    }
    if (i < n) out[i] = pcg_uniform(x = x * PCG_MULTIPLIER + step, least);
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

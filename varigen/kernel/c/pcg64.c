/* PCG64. Its step x -> a x + c is one long chain of multiplications. But with d the difference that
 * the first step makes, j steps lead to x + (1 + a + ... + a^(j-1)) d. So all the states of a
 * stride come from x, d and a table, and none waits for another. */
#include "words.h"

#define STRIDE 64
static const Wide MULTIPLIER = {UINT64_C(0x2360ed051fc65da4), UINT64_C(0x4385df649fccf645)};

/* The sums of 1 to STRIDE powers of a, also as halves of their words. Filled once, then only read.
 */
static struct {
    _Alignas(64) uint64_t low[STRIDE];
    uint64_t high[STRIDE], low_upper[STRIDE];
} sums;

/* a b + c, modulo 2^128. */
INLINE Wide affine(Wide a, Wide b, Wide c) {
    Wide sum = multiply_add(a.low, b.low, c);
    sum.high += a.low * b.high + a.high * b.low;
    return sum;
}

void fill_pcg64_strides(void) {
    Wide sum = {0, 0};
    for (int j = 0; j < STRIDE; j++) {
        sum = affine(MULTIPLIER, sum, (Wide){0, 1});
        sums.low[j] = sum.low, sums.high[j] = sum.high, sums.low_upper[j] = sum.low >> 32;
    }
}

INLINE Wide state_after(size_t steps, Wide x, Wide d) {
    return affine((Wide){sums.high[steps - 1], sums.low[steps - 1]}, d, x);
}

static void stride_plainly(Wide x, Wide d, double least, double *out, size_t n) {
    for (size_t j = 0; j < n; j++) {
        Wide y = state_after(j + 1, x, d);
        uint64_t folded = y.high ^ y.low, turn = y.high >> 58;
        store_one(out + j, folded >> turn | folded << ((64 - turn) & 63), least);
    }
}

#if defined(X86_LEVELS)
/* Compilers do not find the 128-bit product in vectors by themselves. A product of two halves has
 * room for two more halves, so no sum for the low word overflows. */
#define STATES_IN_VECTORS(Vector, TIMES32, TIMES64)                                    \
    Vector s0, s1, s_high, zero = {0};                                                 \
    memcpy(&s0, sums.low + j, sizeof s0), memcpy(&s1, sums.low_upper + j, sizeof s1);  \
    memcpy(&s_high, sums.high + j, sizeof s_high);                                     \
    Vector d0 = zero + d.low, d1 = d0 >> 32, d_high = zero + d.high;                   \
    Vector first = TIMES32(s0, d0) + (x.low & UINT32_MAX);                             \
    Vector second = TIMES32(s1, d0) + (first >> 32) + (x.low >> 32);                   \
    Vector third = TIMES32(s0, d1) + (second & UINT32_MAX);                            \
    Vector high = TIMES32(s1, d1) + (second >> 32) + (third >> 32) + x.high + TIMES64; \
    Vector folded = high ^ (third << 32 | (first & UINT32_MAX)), turn = high >> 58

#define TIMES32_AVX2(a, b) ((Four)_mm256_mul_epu32((__m256i)(a), (__m256i)(b)))

/* a b + c e, modulo 2^64. */
AVX2 INLINE Four two_products(Four a, Four b, Four c, Four e) {
    __m256i crossed =
        _mm256_add_epi32(_mm256_mullo_epi32((__m256i)a, _mm256_shuffle_epi32((__m256i)b, 0xb1)),
                         _mm256_mullo_epi32((__m256i)c, _mm256_shuffle_epi32((__m256i)e, 0xb1)));
    Four both = (Four)crossed + ((Four)crossed << 32);
    return TIMES32_AVX2(a, b) + TIMES32_AVX2(c, e) + (both & ~(uint64_t)UINT32_MAX);
}

AVX2 static void stride_by_fours(Wide x, Wide d, double least, double *out) {
    for (size_t j = 0; j < STRIDE; j += 4) {
        STATES_IN_VECTORS(Four, TIMES32_AVX2, two_products(s0, d_high, s_high, d0));
        Four word = folded >> turn | (Four)_mm256_sllv_epi64((__m256i)folded, (__m256i)(64 - turn));
        store_four(out + j, word, least);
    }
}

#define TIMES32_AVX512(a, b) ((Eight)_mm512_mul_epu32((__m512i)(a), (__m512i)(b)))

AVX512 static void stride_by_eights(Wide x, Wide d, double least, double *out) {
    for (size_t j = 0; j < STRIDE; j += 8) {
        STATES_IN_VECTORS(Eight, TIMES32_AVX512, s0 * d_high + s_high * d0);
        Eight word = (Eight)_mm512_rorv_epi64((__m512i)folded, (__m512i)turn);
        store_eight(out + j, word, least);
    }
}
#endif

/* state: the low and high words of the state, then those of the increment. */
void pcg64_fill(int level, uint64_t state[4], double least, double *out, size_t n) {
    const Wide less_one = {MULTIPLIER.high, MULTIPLIER.low - 1}, increment = {state[3], state[2]};
    Wide x = {state[1], state[0]};
    (void)level;
    for (size_t done = 0; done < n; done += STRIDE) {
        size_t count = least_of(n - done, STRIDE);
        Wide d = affine(less_one, x, increment);
#if defined(X86_LEVELS)
        if (count == STRIDE && level == LEVEL_AVX512)
            stride_by_eights(x, d, least, out + done);
        else if (count == STRIDE && level == LEVEL_AVX2)
            stride_by_fours(x, d, least, out + done);
        else
#endif
            stride_plainly(x, d, least, out + done, count);
        x = state_after(count, x, d);
    }
    state[0] = x.low, state[1] = x.high;
}

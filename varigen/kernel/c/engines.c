/* The mixing of seeds, and the recurrence of each engine, a block at a time. */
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
void mrg32k3a_integers(uint64_t state[6], double *out, size_t n) {
    uint64_t x0 = state[0], x1 = state[1], x2 = state[2];
    uint64_t y0 = state[3], y1 = state[4], y2 = state[5];
    for (size_t i = 0; i < n; i++) {
        uint64_t x = (1403580 * x1 + 810728 * (M1 - x0)) % M1;
        uint64_t y = (527612 * y2 + 1370589 * (M2 - y0)) % M2;
        x0 = x1, x1 = x2, x2 = x;
        y0 = y1, y1 = y2, y2 = y;
        out[i] = (double)(int64_t)(x - y + (M1 & all_if(x <= y)));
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

/* How an engine stores its 64-bit words: as they are if `least` is AS_WORDS, or else as uniforms
 * from their leading 53 bits, none below `least`. */
INLINE void store_one(double *out, uint64_t word, double least) {
    double u = (double)(int64_t)(word >> 11) * 0x1p-53;
    if (least != AS_WORDS) word = bits_of(u > least ? u : least);
    memcpy(out, &word, sizeof word);
}

#if defined(X86_LEVELS)
#include <immintrin.h>

/* AVX2 cannot convert such integers. So 52 bits fill a double from 1 to 2, and the 53rd says
 * whether to take 1 from it, or the double just below 1. */
AVX2 INLINE void store_four(double *out, Four words, double least) {
    __m256d one = _mm256_set1_pd(1), below_one = _mm256_set1_pd(1 - 0x1p-53);
    __m256d u = (__m256d)(words >> 12 | ONE_BITS) -
                _mm256_blendv_pd(one, below_one, (__m256d)(words << 52));
    if (least > 0) u = _mm256_max_pd(u, _mm256_set1_pd(least));
    _mm256_storeu_pd(out, least == AS_WORDS ? (__m256d)words : u);
}

AVX512 INLINE void store_eight(double *out, Eight words, double least) {
    __m512d u = _mm512_cvtepi64_pd((__m512i)(words >> 11)) * 0x1p-53;
    _mm512_storeu_pd(out,
                     least == AS_WORDS ? (__m512d)words : _mm512_max_pd(u, _mm512_set1_pd(least)));
}
#endif

/* PCG64. Its step x -> a x + c is one long chain of multiplications. But with d the difference that
 * the first step makes, j steps lead to x + (1 + a + ... + a^(j-1)) d. So all the states of a
 * stride come from x, d and a table, and none waits for another. */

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

void pcg64_skip(uint64_t state[4], uint64_t steps) {
    Wide x = {state[1], state[0]}, a = MULTIPLIER, c = {state[3], state[2]};
    for (; steps; steps >>= 1) { /* (a, c) takes 1, 2, 4 ... steps at once */
        if (steps & 1) x = affine(a, x, c);
        c = affine(a, c, c), a = affine(a, a, (Wide){0, 0});
    }
    state[0] = x.low, state[1] = x.high;
}

/* Eight xoshiro256++ generators, the lanes, that give their words in turn. state[w][lane] is a
 * lane's word w. The lane whose turn it is always stands first. */

/* For words or vectors of them. */
#define ROTATED(x, turn) ((x) << (turn) | (x) >> (64 - (turn)))
#define OUTPUT(a, d) (ROTATED((a) + (d), 23) + (a))
#define STEP(Word, a, b, c, d)                                            \
    do {                                                                  \
        Word shifted = b << 17;                                           \
        c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted, d = ROTATED(d, 45); \
    } while (0)

INLINE uint64_t next_word(Xoshiro state, size_t lane) {
    uint64_t word = OUTPUT(state[0][lane], state[3][lane]);
    STEP(uint64_t, state[0][lane], state[1][lane], state[2][lane], state[3][lane]);
    return word;
}

/* Each lane starts 2^128 steps after the one before it, by the authors' jump polynomial. */
void xoshiro_spread(Xoshiro state) {
    static const uint64_t JUMP[] = {UINT64_C(0x180ec6d33cfd0aba), UINT64_C(0xd5a61266f0c9392c),
                                    UINT64_C(0xa9582618e03fc9aa), UINT64_C(0x39abdc4529b1661c)};
    for (size_t lane = 1; lane < XOSHIRO_LANES; lane++) {
        uint64_t s[4], sum[4] = {0};
        for (int w = 0; w < 4; w++) s[w] = state[w][lane - 1];
        for (int bit = 0; bit < 256; bit++) {
            for (int w = 0; w < 4; w++) sum[w] ^= s[w] & all_if(JUMP[bit / 64] >> bit % 64 & 1);
            STEP(uint64_t, s[0], s[1], s[2], s[3]);
        }
        for (int w = 0; w < 4; w++) state[w][lane] = sum[w];
    }
}

static void rounds_plainly(Xoshiro state, double least, double *restrict out, size_t n) {
    Xoshiro s;
    memcpy(s, state, sizeof s);
    for (size_t i = 0; i < n; i += XOSHIRO_LANES)
        for (size_t lane = 0; lane < XOSHIRO_LANES; lane++)
            store_one(out + i + lane, next_word(s, lane), least);
    memcpy(state, s, sizeof s);
}

#if defined(X86_LEVELS)
AVX2 INLINE void four_at_a_time(Xoshiro state, double least, double *out, size_t n) {
    Four s[4][2];
    memcpy(s, state, sizeof s);
    for (size_t i = 0; i < n; i += XOSHIRO_LANES)
        for (size_t half = 0; half < 2; half++) {
            store_four(out + i + 4 * half, OUTPUT(s[0][half], s[3][half]), least);
            STEP(Four, s[0][half], s[1][half], s[2][half], s[3][half]);
        }
    memcpy(state, s, sizeof s);
}

/* With `least` a constant, the loop loses its branches. */
AVX2 static void rounds_by_fours(Xoshiro state, double least, double *out, size_t n) {
    if (least == AS_WORDS)
        four_at_a_time(state, AS_WORDS, out, n);
    else if (least == 0)
        four_at_a_time(state, 0, out, n);
    else
        four_at_a_time(state, least, out, n);
}

AVX512 static void rounds_by_eights(Xoshiro state, double least, double *out, size_t n) {
    Eight s[4];
    memcpy(s, state, sizeof s);
    for (size_t i = 0; i < n; i += XOSHIRO_LANES) {
        store_eight(out + i, OUTPUT(s[0], s[3]), least);
        STEP(Eight, s[0], s[1], s[2], s[3]);
    }
    memcpy(state, s, sizeof s);
}
#endif

void xoshiro_fill(int level, Xoshiro state, double least, double *out, size_t n) {
    size_t ahead = n % XOSHIRO_LANES, whole = n - ahead; /* the first few take one step more */
#if defined(X86_LEVELS)
    if (level == LEVEL_AVX512)
        rounds_by_eights(state, least, out, whole);
    else if (level == LEVEL_AVX2)
        rounds_by_fours(state, least, out, whole);
    else
#endif
        rounds_plainly(state, least, out, whole);
    (void)level;
    if (!ahead) return;
    Xoshiro s;
    memcpy(s, state, sizeof s);
    for (size_t lane = 0; lane < ahead; lane++)
        store_one(out + whole + lane, next_word(s, lane), least);
    for (size_t lane = 0; lane < XOSHIRO_LANES; lane++)
        for (int w = 0; w < 4; w++) state[w][lane] = s[w][(lane + ahead) % XOSHIRO_LANES];
}

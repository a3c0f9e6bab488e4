/* Eight xoshiro256++ generators, the lanes, that give their words in turn. state[w][lane] is a
 * lane's word w. The lane whose turn it is always stands first. */
#include "words.h"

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

void xoshiro_words(Xoshiro state, uint64_t *restrict out, size_t n) {
    Xoshiro own;
    memcpy(own, state, sizeof own);
    for (; n >= XOSHIRO_LANES; n -= XOSHIRO_LANES, out += XOSHIRO_LANES)
        for (size_t lane = 0; lane < XOSHIRO_LANES; lane++) out[lane] = next_word(own, lane);
    for (size_t lane = 0; lane < n; lane++) out[lane] = next_word(own, lane);
    for (size_t lane = 0; lane < XOSHIRO_LANES; lane++)
        for (int w = 0; w < 4; w++) state[w][lane] = own[w][(lane + n) % XOSHIRO_LANES];
}

#if defined(X86_LEVELS)
AVX2 static void rounds_by_fours(Xoshiro state, double least, double *out, size_t n) {
    Four s[4][2];
    memcpy(s, state, sizeof s);
    for (size_t i = 0; i < n; i += XOSHIRO_LANES)
        for (size_t half = 0; half < 2; half++) {
            Four words = OUTPUT(s[0][half], s[3][half]);
            _mm256_storeu_pd(out + i + 4 * half, four_uniforms(words, least));
            STEP(Four, s[0][half], s[1][half], s[2][half], s[3][half]);
        }
    memcpy(state, s, sizeof s);
}

AVX512 static void rounds_by_eights(Xoshiro state, double least, double *out, size_t n) {
    Eight s[4];
    memcpy(s, state, sizeof s);
    for (size_t i = 0; i < n; i += XOSHIRO_LANES) {
        _mm512_storeu_pd(out + i, eight_uniforms(OUTPUT(s[0], s[3]), least));
        STEP(Eight, s[0], s[1], s[2], s[3]);
    }
    memcpy(state, s, sizeof s);
}
#endif

#define CHUNK 512

void xoshiro_uniforms(int level, Xoshiro state, double least, double *out, size_t n) {
    size_t done = 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE) done = n - n % XOSHIRO_LANES;
    if (level == LEVEL_AVX2) rounds_by_fours(state, least, out, done);
    if (level == LEVEL_AVX512) rounds_by_eights(state, least, out, done);
#endif
    (void)level;
    for (; done < n; done += CHUNK) {
        uint64_t words[CHUNK];
        size_t count = least_of(n - done, CHUNK);
        xoshiro_words(state, words, count);
        for (size_t i = 0; i < count; i++) out[done + i] = uniform_of(words[i], least);
    }
}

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
    Xoshiro s;
    memcpy(s, state, sizeof s);
    for (size_t lane = 0; lane < ahead; lane++)
        store_one(out + whole + lane, next_word(s, lane), least);
    for (size_t lane = 0; lane < XOSHIRO_LANES; lane++)
        for (int w = 0; w < 4; w++) state[w][lane] = s[w][(lane + ahead) % XOSHIRO_LANES];
}

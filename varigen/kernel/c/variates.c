/* The inner steps of the ziggurat and of Marsaglia and Tsang's method; variates.py defines them. */
#include "kernel.h"

#include <math.h>

/* A word's bits after those of the layer fill a double from 1 to 2. Taking one of these from that
 * leaves the place along the layer, at the middle of its step. */
typedef struct {
    int layer_bits;
    uint64_t place_mask;
    double from_left, from_right; /* for a word whose leading bit is 0, and 1 */
} Cut;

INLINE Cut cut_for(int two_sided) {
    double half_step = two_sided ? 0x1p-43 : 0x1p-44;
    int layer_bits = 10 + two_sided;
    uint64_t mask = FRACTION_MASK >> (layer_bits - 1) << (layer_bits - 1);
    return (Cut){layer_bits, mask, 1 + two_sided - half_step, 1 - half_step};
}

INLINE uint64_t word_at(const double *x) {
    uint64_t word;
    memcpy(&word, x, sizeof word);
    return word;
}

INLINE size_t place_plainly(Layers *z, Cut cut, double *x, size_t n) {
    const double *widths = z->widths, from[] = {cut.from_left, cut.from_right};
    for (size_t i = 0; i < n; i++) {
        uint64_t word = word_at(x + i), bits = word >> (12 - cut.layer_bits) & cut.place_mask;
        double place = from_bits(bits | ONE_BITS) - from[word >> 63];
        double width = widths[word >> (64 - cut.layer_bits)];
        if (!RARELY(width == 0))
            x[i] = place * width;
        else if (z->spent < z->spares)
            x[i] = copysign(z->spare[z->spent++], place);
        else
            return i;
    }
    return n;
}

#if defined(X86_LEVELS)
#include <immintrin.h>

/* Stops early where the spares might not last. Four loads are faster than one gather. */
AVX2 INLINE size_t place_by_fours(Layers *z, Cut cut, double *x, size_t n) {
    const double *widths = z->widths;
    const __m256d left = _mm256_set1_pd(cut.from_left), right = _mm256_set1_pd(cut.from_right);
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        Four words = (Four)_mm256_loadu_pd(x + i),
             bits = words >> (12 - cut.layer_bits) & cut.place_mask;
        __m256d place = (__m256d)(bits | ONE_BITS) - _mm256_blendv_pd(left, right, (__m256d)words);
#define WIDTH(k) widths[word_at(x + i + k) >> (64 - cut.layer_bits)]
        __m256d width = {WIDTH(0), WIDTH(1), WIDTH(2), WIDTH(3)};
        unsigned misses = (unsigned)_mm256_movemask_pd((__m256d)(width == 0));
        if (RARELY(misses) && z->spares - z->spent < 4) break;
        _mm256_storeu_pd(x + i, place * width);
        for (; RARELY(misses); misses &= misses - 1) {
            double *missed = x + i + trailing_zeros(misses); /* a zero with the side's sign */
            *missed = copysign(z->spare[z->spent++], *missed);
        }
    }
    return i;
}

AVX2 static size_t place_in_vectors(Layers *z, double *x, size_t n) {
    return z->two_sided ? place_by_fours(z, cut_for(1), x, n) : place_by_fours(z, cut_for(0), x, n);
}
#endif

/* Turns words into values, in place. Returns how many: fewer than n if the spares run out. */
size_t old_layers(int level, Layers *z, double *x, size_t n) {
    size_t done = 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE) done = place_in_vectors(z, x, n);
#endif
    (void)level;
    return done + place_plainly(z, cut_for(z->two_sided), x + done, n - done);
}

#define SPAN 1024

INLINE void cube(int level, const double *restrict z, const double *restrict u, double d,
                 double *restrict x, uint8_t *restrict kept, size_t n) {
    const double c = 1 / (3 * sqrt(d)), squeeze = 0.0221 / d;
    double w[SPAN], log_w[SPAN], log_u[SPAN];
    uint64_t place[SPAN];
    uint8_t doubtful[SPAN];
    for (size_t i = 0; i < n; i++) {
        double square = z[i] * z[i], root = z[i] * c + 1;
        kept[i] = (uint8_t)(bits_of((square * square * squeeze + u[i]) - 1) >> 63);
        x[i] = root * root * root * d;
    }
    for (size_t i = 0; i < n; i++) doubtful[i] = !kept[i];
    size_t count = sift(level, NULL, doubtful, n, place);
    for (size_t i = 0; i < count; i++) w[i] = z[place[i]] * c, log_u[i] = u[place[i]];
    apply(level, LOG1P, w, NULL, 0, log_w, count);
    apply(level, LOG, log_u, NULL, 0, log_u, count);
    for (size_t i = 0; i < count; i++)
        log_w[i] = 3 * d * ((log_w[i] - w[i]) + w[i] * w[i] * (0.5 - w[i] / 3));
    for (size_t i = 0; i < count; i++) kept[place[i]] = log_u[i] < log_w[i];
}

VECTORISED(cube,
           (int level, const double *restrict z, const double *restrict u, double d,
            double *restrict x, uint8_t *restrict kept, size_t n),
           (level, z, u, d, x, kept, n))

void gamma_candidates(int level, const double *z, const double *u, double d, double *x,
                      uint8_t *kept, size_t n) {
    for (size_t i = 0; i < n; i += SPAN)
        cube_at[level](level, z + i, u + i, d, x + i, kept + i, least_of(n - i, SPAN));
}

/* The inner steps of the ziggurat and of Marsaglia and Tsang's method; variates.py defines them. */
#include "words.h"

#include <math.h>

static size_t place_plainly(Layers *z, double *x, size_t n) {
    const double centre = z->centre, scale = z->scale, nudge = z->nudge;
    for (size_t i = 0; i < n; i++) {
        double t = fabs(x[i] - centre) * scale, size;
        int layer = t < LAYERS ? (int)t : LAYERS;
        if (!RARELY(z->widths[layer] == 0))
            size = ((t - layer) + nudge) * z->widths[layer];
        else if (z->spent < z->spares)
            size = z->spare[z->spent++];
        else
            return i;
        x[i] = copysign(size, x[i] - centre);
    }
    return n;
}

#if defined(X86_LEVELS)
/* Stops before the first four that have a miss. Four loads are faster than one gather. */
AVX2 static size_t place_by_fours(const Layers *z, double *x, size_t n) {
    const double centre = z->centre, scale = z->scale, nudge = z->nudge, *widths = z->widths;
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        __m256d offset = _mm256_loadu_pd(x + i) - centre;
        __m256d t =
            _mm256_min_pd((__m256d)((Four)offset & ~SIGN_BIT) * scale, _mm256_set1_pd(LAYERS));
        __m128i layers = _mm256_cvttpd_epi32(t);
        uint64_t first = (uint64_t)layers[0], second = (uint64_t)layers[1];
        __m256d width = {widths[(uint32_t)first], widths[first >> 32], widths[(uint32_t)second],
                         widths[second >> 32]};
        if (RARELY(_mm256_movemask_pd((__m256d)(width == 0)))) break;
        __m256d size = ((t - _mm256_cvtepi32_pd(layers)) + nudge) * width;
        _mm256_storeu_pd(x + i, (__m256d)((Four)size | ((Four)offset & SIGN_BIT)));
    }
    return i;
}
#endif

/* Turns uniforms into values, in place. Returns how many: fewer than n if the spares run out. */
size_t place_in_layers(int level, Layers *z, double *x, size_t n) {
    size_t done = 0;
#if defined(X86_LEVELS)
    while (level > LEVEL_BASE && n - done >= 4 && z->spares - z->spent >= 4) {
        done += place_by_fours(z, x + done, n - done);
        done += place_plainly(z, x + done, least_of(n - done, 4));
    }
#endif
    (void)level;
    return done + place_plainly(z, x + done, n - done);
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

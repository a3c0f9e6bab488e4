/* Picking values out of arrays: by flags, by search, and by running totals. */
#include "kernel.h"

#if defined(X86_LEVELS)
#include <immintrin.h>

AVX512 static size_t sift_by_eights(const uint64_t *values, const uint8_t *flags, size_t n,
                                    uint64_t *out) {
    size_t count = 0;
    __m512i places = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    for (size_t i = 0; i < n; i += 8, places += 8) {
        __m128i bytes = _mm_loadl_epi64((const __m128i *)(flags + i));
        __mmask8 mask = (__mmask8)_mm_test_epi8_mask(bytes, bytes);
        __m512i source = values ? _mm512_loadu_si512(values + i) : places;
        _mm512_storeu_si512(out + count, _mm512_maskz_compress_epi64(mask, source));
        count += (size_t)__builtin_popcount(mask);
    }
    return count;
}

#define PICK(a, b, c, d) \
    { 2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1 }

/* For each set of four flags, the halves of the words that are kept, moved to the front. */
static const int32_t PICKS[16][8] = {
    PICK(0, 0, 0, 0), PICK(0, 0, 0, 0), PICK(1, 0, 0, 0), PICK(0, 1, 0, 0),
    PICK(2, 0, 0, 0), PICK(0, 2, 0, 0), PICK(1, 2, 0, 0), PICK(0, 1, 2, 0),
    PICK(3, 0, 0, 0), PICK(0, 3, 0, 0), PICK(1, 3, 0, 0), PICK(0, 1, 3, 0),
    PICK(2, 3, 0, 0), PICK(0, 2, 3, 0), PICK(1, 2, 3, 0), PICK(0, 1, 2, 3)};

AVX2 static size_t sift_by_fours(const uint64_t *values, const uint8_t *flags, size_t n,
                                 uint64_t *out) {
    size_t count = 0;
    __m256i places = _mm256_setr_epi64x(0, 1, 2, 3);
    for (size_t i = 0; i < n; i += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(flags + i));
        unsigned mask = ~(unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_setzero_si128()));
        for (size_t j = i; j < i + 16; j += 4, mask >>= 4, places += 4) {
            __m256i source = values ? _mm256_loadu_si256((const __m256i *)(values + j)) : places;
            __m256i pick = _mm256_loadu_si256((const __m256i *)PICKS[mask & 15]);
            _mm256_storeu_si256((__m256i *)(out + count),
                                _mm256_permutevar8x32_epi32(source, pick));
            count += (size_t)__builtin_popcount(mask & 15);
        }
    }
    return count;
}
#endif

/* The values whose flags are set, or with no values their places. `out` has room for n. */
size_t sift(int level, const void *values, const uint8_t *flags, size_t n, void *out) {
    size_t i = 0, count = 0;
#if defined(X86_LEVELS)
    if (level == LEVEL_AVX512) count = sift_by_eights(values, flags, i = n / 8 * 8, out);
    if (level == LEVEL_AVX2) count = sift_by_fours(values, flags, i = n / 16 * 16, out);
#endif
    (void)level;
    for (; i < n; i++) {
        uint64_t word = i;
        if (values) memcpy(&word, (const char *)values + 8 * i, 8);
        memcpy((char *)out + 8 * count, &word, 8);
        count += flags[i] != 0;
    }
    return count;
}

#define CHUNK 512

/* The end cells reach the ends of the table, and so serve any u beyond 0 and 1. */
void fill_guide(const double *cdf, size_t size, int32_t *guide, size_t cells) {
    size_t at = 0;
    guide[0] = 0, guide[cells] = (int32_t)size;
    for (size_t j = 1; j < cells; j++) {
        while (at < size && cdf[at] * (double)cells < (double)j) at++;
        guide[j] = (int32_t)at;
    }
}

/* The first entry of cdf that is at least u. guide[j] is the answer for u = j/cells, j <= cells;
 * where two neighbours agree, so does every u between them. */
void search(const double *cdf, size_t size, const int32_t *guide, size_t cells, const double *u,
            int64_t *out, size_t n) {
    int32_t cell[CHUNK];
    double scale = (double)cells, last = scale - 1;
    for (; n; u += CHUNK, out += CHUNK, n -= CHUNK) {
        size_t count = least_of(n, CHUNK);
        for (size_t i = 0; i < count; i++) {
            double place = u[i] * scale;
            place = place < last ? place : last;
            cell[i] = (int32_t)(place > 0 ? place : 0);
        }
        for (size_t i = 0; i < count; i++) {
            const int32_t *ends = guide + cell[i];
            int64_t at = ends[0];
            if (RARELY(at != ends[1]))
                while ((size_t)at < size && !(cdf[at] >= u[i])) at++;
            out[i] = at;
        }
        if (count < CHUNK) break;
    }
}

/* How many terms each run has before the one that takes its sum over the limit, or its product
 * under it. `out` has room for n. */
size_t counts_within(const double *terms, size_t n, double limit, int multiply, int64_t *out) {
    size_t found = 0;
    int64_t count = 0;
    double total = multiply;
    for (size_t i = 0; i < n; i++, count++) {
        total = multiply ? total * terms[i] : total + terms[i];
        if (multiply ? total < limit : total > limit) {
            out[found++] = count;
            count = -1, total = multiply;
        }
    }
    return found;
}

INLINE double evaluate(const Piece *piece, double u) {
    const double *c = piece->terms;
    double t = ((u - piece->origin) - piece->level) * piece->rate;
    if (RARELY(!(t >= 0 && t <= 1))) t = t > 1;
    t = (t + 64) - 64;
    double t2 = t * t;
    double first = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2;
    double second = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2;
    double share = t * (first + second * (t2 * t2));
    return piece->start + piece->width * (share < 1 ? share : 1);
}

void evaluate_pieces(const Piece *pieces, const double *ends, size_t count, const int32_t *guide,
                     size_t cells, const double *u, double *out, size_t n) {
    int64_t places[CHUNK];
    for (size_t done = 0; done < n; done += CHUNK) {
        size_t size = n - done < CHUNK ? n - done : CHUNK;
        search(ends, count - 1, guide, cells, u + done, places, size);
        for (size_t i = 0; i < size; i++) out[done + i] = evaluate(pieces + places[i], u[done + i]);
    }
}

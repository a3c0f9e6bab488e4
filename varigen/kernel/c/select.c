/* Picking values out of arrays: by flags, by search, and by running totals. */
#include "kernel.h"

#if defined(X86_LEVELS)
#include <immintrin.h>

AVX512 static size_t sift_by_eights(const uint64_t *values, const uint64_t *bits, size_t n,
                                    uint64_t *out) {
    size_t count = 0;
    __m512i places = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    for (size_t i = 0; i < n; i += 8, places += 8) {
        __mmask8 mask = (__mmask8)(bits[i / 64] >> i % 64);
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

AVX2 static size_t sift_by_fours(const uint64_t *values, const uint64_t *bits, size_t n,
                                 uint64_t *out) {
    const uint64_t *start = out;
    for (size_t i = 0; i < n; i += 64) {
        uint64_t mask = bits[i / 64];
#pragma GCC unroll 16
        for (size_t j = 0; j < 64; j += 4, mask >>= 4) {
            __m256i source = _mm256_loadu_si256((const __m256i *)(values + i + j));
            __m256i pick = _mm256_loadu_si256((const __m256i *)PICKS[mask & 15]);
            _mm256_storeu_si256((__m256i *)out, _mm256_permutevar8x32_epi32(source, pick));
            out += __builtin_popcount(mask & 15);
        }
    }
    return (size_t)(out - start);
}

/* Writes eight places at a time whether or not they are wanted, since the end of a loop over the
 * bits of a word cannot be predicted. */
AVX2 static size_t places_by_bits(const uint64_t *bits, size_t n, uint64_t *out) {
    const uint64_t *start = out;
    for (size_t i = 0; i < n; i += 64) {
        uint64_t mask = bits[i / 64], *at = out;
        out += __builtin_popcountll(mask);
        do {
#pragma GCC unroll 8
            for (int j = 0; j < 8; j++, mask &= mask - 1) {
                uint64_t place = i + _tzcnt_u64(mask);
                memcpy(at++, &place, sizeof place);
            }
        } while (mask);
    }
    return (size_t)(out - start);
}
#endif

INLINE uint64_t word_at(const void *words, size_t i) {
    uint64_t word;
    memcpy(&word, (const char *)words + 8 * i, sizeof word);
    return word;
}

/* The values whose bits are set, or with no values their places. `out` has room for n. */
size_t sift(int level, const void *values, const uint64_t *bits, size_t n, void *out) {
    size_t i = 0, count = 0;
#if defined(X86_LEVELS)
    if (level == LEVEL_AVX512)
        count = sift_by_eights(values, bits, i = n / 8 * 8, out);
    else if (level == LEVEL_AVX2 && values)
        count = sift_by_fours(values, bits, i = n / 64 * 64, out);
    else if (level == LEVEL_AVX2)
        count = places_by_bits(bits, i = n / 64 * 64, out);
#endif
    (void)level;
    for (; i < n; i++) {
        uint64_t word = values ? word_at(values, i) : i;
        memcpy((char *)out + 8 * count, &word, 8);
        count += bits[i / 64] >> i % 64 & 1;
    }
    return count;
}

#if defined(X86_LEVELS)
AVX2 static void pack_by_fours(const uint64_t *flags, size_t n, uint64_t *bits) {
    for (size_t i = 0; i < n; i += 32) {
        uint64_t half = 0;
#pragma GCC unroll 4
        for (size_t j = 0; j < 32; j += 8) {
            const float *at = (const float *)(flags + i + j);
            __m256 mixed = _mm256_shuffle_ps(_mm256_loadu_ps(at), _mm256_loadu_ps(at + 8), 0xdd);
            mixed = (__m256)_mm256_permute4x64_pd((__m256d)mixed, 0xd8);
            half |= (uint64_t)_mm256_movemask_ps(mixed) << j;
        }
        bits[i / 64] = i % 64 ? bits[i / 64] | half << 32 : half;
    }
}
#endif

/* The sign bits of the flags, 64 to a word. */
void pack_flags(int level, const void *flags, size_t n, uint64_t *bits) {
    size_t i = 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE) pack_by_fours(flags, i = n / 32 * 32, bits);
#endif
    (void)level;
    for (; i < n; i++) {
        uint64_t sign = word_at(flags, i) >> 63;
        bits[i / 64] = i % 64 ? bits[i / 64] | sign << i % 64 : sign;
    }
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
    double scale = (double)(int32_t)cells, last = scale - 1;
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

#if defined(X86_LEVELS)
AVX2 INLINE __m256d two_pairs(const double *low, const double *high) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

/* Fields k and k + 1 of four pieces, each as a vector. */
AVX2 INLINE void two_fields(const double *const piece[4], int k, __m256d *first, __m256d *second) {
    __m256d even = two_pairs(piece[0] + k, piece[2] + k);
    __m256d odd = two_pairs(piece[1] + k, piece[3] + k);
    *first = _mm256_unpacklo_pd(even, odd), *second = _mm256_unpackhi_pd(even, odd);
}

/* As `evaluate`, step for step. */
AVX2 static void evaluate_by_fours(const Piece *pieces, size_t last, const int64_t *places,
                                   const double *u, double *out, size_t n) {
    const __m256d one = _mm256_set1_pd(1);
    for (size_t i = 0; i < n; i += 4) {
        const double *piece[4];
        __m256d origin, level, rate, start, width, c[8];
        for (size_t j = 0; j < 4; j++)
            piece[j] = (const double *)(pieces + least_of((size_t)places[i + j], last));
        two_fields(piece, 0, &origin, &level);
        two_fields(piece, 2, &rate, &start);
        two_fields(piece, 3, &start, &width);
        for (int k = 0; k < 8; k += 2) two_fields(piece, 5 + k, c + k, c + k + 1);
        __m256d t = ((_mm256_loadu_pd(u + i) - origin) - level) * rate;
        t = (_mm256_min_pd(_mm256_max_pd(t, _mm256_setzero_pd()), one) + 64) - 64;
        __m256d t2 = t * t;
        __m256d first = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2;
        __m256d second = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2;
        __m256d share = t * (first + second * (t2 * t2));
        _mm256_storeu_pd(out + i, start + width * _mm256_min_pd(share, one));
    }
}
#endif

void evaluate_pieces(int level, const Piece *pieces, const double *ends, size_t count,
                     const int32_t *guide, size_t cells, const double *u, double *out, size_t n) {
    int64_t places[CHUNK];
    for (size_t size; n; u += size, out += size, n -= size) {
        size_t i = 0;
        size = least_of(n, CHUNK);
        search(ends, count - 1, guide, cells, u, places, size);
#if defined(X86_LEVELS)
        if (level > LEVEL_BASE)
            evaluate_by_fours(pieces, count - 1, places, u, out, i = size / 4 * 4);
#endif
        (void)level;
        for (; i < size; i++)
            out[i] = evaluate(pieces + least_of((size_t)places[i], count - 1), u[i]);
    }
}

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

INLINE size_t place_plainly(const double *widths, Cut cut, const uint64_t *words, double *x,
                            size_t first, size_t n, uint64_t *missed) {
    const double from[] = {cut.from_left, cut.from_right};
    size_t misses = 0;
    for (size_t i = first; i < n; i++) {
        uint64_t word = words[i], bits = word >> (12 - cut.layer_bits) & cut.place_mask;
        x[i] =
            (from_bits(bits | ONE_BITS) - from[word >> 63]) * widths[word >> (64 - cut.layer_bits)];
        if (RARELY(x[i] == 0)) missed[misses++] = i;
    }
    return misses;
}

#if defined(X86_LEVELS)
/* Four loads are faster than one gather. The misses of 64 lanes are gathered as bits, which spares
 * a branch that cannot be predicted. */
AVX2 INLINE size_t place_by_fours(const double *widths, Cut cut, const uint64_t *words, double *x,
                                  size_t n, uint64_t *missed) {
    const __m256d left = _mm256_set1_pd(cut.from_left), right = _mm256_set1_pd(cut.from_right);
    size_t misses = 0;
    for (size_t first = 0; first < n; first += 64) {
        uint64_t zeros = 0;
#pragma GCC unroll 16
        for (size_t j = 0; j < 64; j += 4) {
            const uint64_t *at = words + first + j;
            Four four = (Four)_mm256_loadu_si256((const __m256i *)at);
            Four bits = four >> (12 - cut.layer_bits) & cut.place_mask;
            __m256d place =
                (__m256d)(bits | ONE_BITS) - _mm256_blendv_pd(left, right, (__m256d)four);
#define WIDTH(k) widths[at[k] >> (64 - cut.layer_bits)]
            __m256d value = place * (__m256d){WIDTH(0), WIDTH(1), WIDTH(2), WIDTH(3)};
            _mm256_storeu_pd(x + first + j, value);
            zeros |= (uint64_t)_mm256_movemask_pd((__m256d)(value == 0)) << j;
        }
        missed[misses] = first + (uint64_t)trailing_zeros(zeros | SIGN_BIT), misses += zeros != 0;
        while (RARELY(zeros &= zeros - 1))
            missed[misses++] = first + (uint64_t)trailing_zeros(zeros);
    }
    return misses;
}

AVX2 static size_t place_in_vectors(const double *widths, int two_sided, const uint64_t *words,
                                    double *x, size_t n, uint64_t *missed) {
    return two_sided ? place_by_fours(widths, cut_for(1), words, x, n, missed)
                     : place_by_fours(widths, cut_for(0), words, x, n, missed);
}
#endif

/* Turns words into the values of a ziggurat. Gives the places of the misses, and their count. */
size_t place_in_layers(int level, const double *widths, int two_sided, const uint64_t *words,
                       double *x, size_t n, uint64_t *missed) {
    size_t done = 0, misses = 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE)
        misses = place_in_vectors(widths, two_sided, words, x, done = n / 64 * 64, missed);
#endif
    (void)level;
    return misses + place_plainly(widths, cut_for(two_sided), words, x, done, n, missed + misses);
}

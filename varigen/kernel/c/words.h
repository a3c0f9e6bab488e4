/* How an engine stores its 64-bit words: as they are if `least` is AS_WORDS, or else as uniforms
 * from their leading 53 bits, none below `least`. */
#ifndef VARIGEN_WORDS_H
#define VARIGEN_WORDS_H

#include "kernel.h"

INLINE void store_one(double *out, uint64_t word, double least) {
    double u = (double)(int64_t)(word >> 11) * 0x1p-53;
    if (least != AS_WORDS) word = bits_of(u > least ? u : least);
    memcpy(out, &word, sizeof word);
}

#if defined(X86_LEVELS)
#include <immintrin.h>

typedef uint64_t Four __attribute__((vector_size(32)));
typedef uint64_t Eight __attribute__((vector_size(64)));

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

#endif

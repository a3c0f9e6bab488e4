/* From an engine's 64-bit words to uniforms: the leading 53 bits, and no less than `least`. */
#ifndef VARIGEN_WORDS_H
#define VARIGEN_WORDS_H

#include "kernel.h"

INLINE double uniform_of(uint64_t word, double least) {
    double u = (double)(int64_t)(word >> 11) * 0x1p-53;
    return u > least ? u : least;
}

#if defined(X86_LEVELS)
#include <immintrin.h>

typedef uint64_t Four __attribute__((vector_size(32)));
typedef uint64_t Eight __attribute__((vector_size(64)));

/* AVX2 cannot convert such integers. So 52 bits fill a double from 1 to 2, and the 53rd says
 * whether to take 1 from it, or the double just below 1. */
AVX2 INLINE __m256d four_uniforms(Four words, double least) {
    __m256d one = _mm256_set1_pd(1), below_one = _mm256_set1_pd(1 - 0x1p-53);
    __m256d offset = _mm256_blendv_pd(one, below_one, (__m256d)(words << 52));
    __m256d u = (__m256d)(words >> 12 | ONE_BITS) - offset;
    return least > 0 ? _mm256_max_pd(u, _mm256_set1_pd(least)) : u;
}

AVX512 INLINE __m512d eight_uniforms(Eight words, double least) {
    return _mm512_max_pd(_mm512_cvtepi64_pd((__m512i)(words >> 11)) * 0x1p-53,
                         _mm512_set1_pd(least));
}
#endif

#endif

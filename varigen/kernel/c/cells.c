/* From the shortest digits of doubles to the text that Python's repr gives. */
#include "shortest.h"

#include <stdlib.h>

#if defined(X86_LEVELS)
#include <immintrin.h>
#endif

enum { LEAST_POINT = -3, POINTS = 20 }; /* a point elsewhere is written with an exponent */

/* How to write a value with one sign and one place of the point. Filled once, then only read. */
typedef struct {
    _Alignas(64) char order[CELL]; /* which of the last sixteen digits stands here, or else -128 */
    char blank[CELL];              /* the text if all digits are 0 */
    uint8_t first, dot;            /* the places of the first digit and of the point */
    uint8_t moved, again;          /* the digits from `moved` on go to `again`, after the point */
    uint8_t extra, least;          /* the length: so much more than the digits, but no less */
} Form;

static Form forms[2 * POINTS];

/* Whole fields are copied, which is faster than exact lengths. */
INLINE void write_digits(char *cell, const Form *form, const char *sixteen) {
    memcpy(cell + form->first + 1, sixteen, 16);
    memcpy(cell + form->again, sixteen + form->moved, 16);
}

void fill_forms(void) {
    char places[2 * CELL], order[2 * CELL];
    for (int i = 0; i < 2 * CELL; i++) places[i] = (char)(i < 16 ? i : 128);
    for (int point = LEAST_POINT; point < LEAST_POINT + POINTS; point++)
        for (int sign = 0; sign < 2; sign++) {
            Form *form = &forms[2 * (point - LEAST_POINT) + sign];
            int whole = point > 1 ? point : 1, zeros = point < 1 ? 2 - point : 0;
            form->first = (uint8_t)(sign + zeros), form->dot = (uint8_t)(sign + whole);
            form->extra = (uint8_t)(sign + (zeros ? zeros : 1));
            form->moved = (uint8_t)(whole - 1), form->again = (uint8_t)(form->extra + whole);
            form->least = (uint8_t)(form->dot + 2);
            memset(form->blank, '0', CELL), memset(order, 128, sizeof order);
            write_digits(order, form, places);
            order[form->dot] = (char)128, form->blank[form->dot] = '.';
            memcpy(form->order, order, CELL);
            if (sign) form->blank[0] = '-';
        }
}

/* It answers in the sign bit, so that an OR gathers it in vectors. */
INLINE int64_t needs_exponent(int64_t point) {
    return (point - LEAST_POINT) | (LEAST_POINT + POINTS - 1 - point);
}

/* Returns whether any needs an exponent. Those are first written with the point after one digit. */
INLINE int choose_forms(const uint64_t *bits, const Digits *d, uint64_t *restrict chosen) {
    int64_t any = 0;
    for (size_t i = 0; i < BATCH; i++) {
        int64_t point = needs_exponent(d->point[i]) < 0 ? 1 : d->point[i];
        chosen[i] = 2 * (uint64_t)(point - LEAST_POINT) + (bits[i] >> 63);
        any |= needs_exponent(d->point[i]);
    }
    return any < 0;
}

/* `count` leaves out the zeros that end the digits. */
INLINE uint8_t length_of(const Form *form, int count) {
    return (uint8_t)(count + form->extra > form->least ? count + form->extra : form->least);
}

static void add_exponents(const Digits *d, Cells *out) {
    for (size_t i = 0; i < BATCH; i++) {
        if (needs_exponent(d->point[i]) >= 0) continue;
        char *cell = out->text + i * CELL, *end = cell + out->length[i];
        int exponent = (int)d->point[i] - 1, size = abs(exponent);
        if (end[-1] == '0') end -= 2; /* 1e+20, not 1.0e+20 */
        *end++ = 'e';
        *end++ = exponent > 0 ? '+' : '-';
        if (size >= 100) *end++ = (char)('0' + size / 100);
        *end++ = (char)('0' + size / 10 % 10);
        *end++ = (char)('0' + size % 10);
        out->length[i] = (uint8_t)(end - cell);
    }
}

static void write_plainly(const uint64_t *bits, const Digits *restrict d, Cells *restrict out) {
    uint32_t eights[2 * BATCH];
    char text[16 * BATCH + 16];
    for (size_t i = 0; i < BATCH; i++)
        eights[2 * i] = (uint32_t)d->high[i], eights[2 * i + 1] = (uint32_t)d->low[i];
    spell_eights(eights, text, 2 * BATCH);
    memset(text + 16 * BATCH, '0', 16);
    uint64_t chosen[BATCH];
    int exponents = choose_forms(bits, d, chosen);
    for (size_t i = 0; i < BATCH; i++) {
        const Form *form = &forms[chosen[i]];
        char *cell = out->text + i * CELL;
        memcpy(cell, form->blank, 8);
        write_digits(cell, form, text + 16 * i);
        cell[form->first] = (char)('0' + d->first[i]), cell[form->dot] = '.';
        uint64_t high = digit_values(text + 16 * i), low = digit_values(text + 16 * i + 8);
        int count = low ? 17 - leading_zeros(low) / 8 : high ? 9 - leading_zeros(high) / 8 : 1;
        out->length[i] = length_of(form, count);
    }
    if (exponents) add_exponents(d, out);
}

#if defined(X86_LEVELS)
/* Numbers below 1e8 as a byte for each digit. Every step puts a quotient by a power of ten in the
 * lower half of a lane, and the remainder in the upper. */
AVX2 INLINE __m256i digit_bytes(__m256i x) {
    __m256i q = _mm256_srli_epi64(_mm256_mul_epu32(x, _mm256_set1_epi64x(109951163)), 40);
    x = _mm256_sub_epi64(x, _mm256_mul_epu32(q, _mm256_set1_epi64x(10000)));
    x = _mm256_slli_epi64(x, 32) | q;
    q = _mm256_srli_epi16(_mm256_mulhi_epu16(x, _mm256_set1_epi32(5243)), 3);
    x = _mm256_sub_epi16(x, _mm256_mullo_epi16(q, _mm256_set1_epi32(100)));
    x = _mm256_slli_epi32(x, 16) | q;
    q = _mm256_mulhi_epu16(x, _mm256_set1_epi16(6554));
    return _mm256_sub_epi16(_mm256_slli_epi16(x, 8),
                            _mm256_mullo_epi16(q, _mm256_set1_epi16(10 * 256 - 1)));
}

AVX2 static void write_by_shuffles(const uint64_t *bits, const Digits *restrict d,
                                   Cells *restrict out) {
    __m128i sixteens[BATCH];
    for (size_t i = 0; i < BATCH; i += 4) {
        __m256i high = digit_bytes(_mm256_loadu_si256((const __m256i *)(d->high + i)));
        __m256i low = digit_bytes(_mm256_loadu_si256((const __m256i *)(d->low + i)));
        _mm256_storeu2_m128i(sixteens + i + 2, sixteens + i, _mm256_unpacklo_epi64(high, low));
        _mm256_storeu2_m128i(sixteens + i + 3, sixteens + i + 1, _mm256_unpackhi_epi64(high, low));
    }
    uint64_t chosen[BATCH];
    int exponents = choose_forms(bits, d, chosen);
    for (size_t i = 0; i < BATCH; i++) {
        const Form *form = &forms[chosen[i]];
        __m256i digits = _mm256_broadcastsi128_si256(sixteens[i]);
        __m256i text = _mm256_shuffle_epi8(digits, _mm256_load_si256((const __m256i *)form->order));
        text |= _mm256_setr_epi64x((long long)(d->first[i] << 8 * form->first), 0, 0, 0);
        _mm256_storeu_si256((__m256i *)(out->text + i * CELL),
                            text | _mm256_load_si256((const __m256i *)form->blank));
        unsigned not_zero =
            (unsigned)_mm_movemask_epi8(_mm_cmpgt_epi8(sixteens[i], _mm_setzero_si128()));
        out->length[i] = length_of(form, 64 - leading_zeros(2 * not_zero + 1));
    }
    if (exponents) add_exponents(d, out);
}
#endif

/* False if a value is infinite or NaN. */
int shortest_cells(int level, const uint64_t *values, size_t n, Cells *out) {
    uint64_t padded[BATCH];
    Digits digits;
    if (n < BATCH) {
        for (size_t i = 0; i < BATCH; i++) padded[i] = values[i < n ? i : 0];
        values = padded;
    }
    if (!find_digits(level, values, &digits)) return 0;
#if defined(X86_LEVELS)
    if (level > LEVEL_BASE)
        write_by_shuffles(values, &digits, out);
    else
#endif
        write_plainly(values, &digits, out);
    return 1;
}

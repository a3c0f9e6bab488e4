/* The shortest text that reads back as a double, for a batch of doubles at once. */
#ifndef VARIGEN_SHORTEST_H
#define VARIGEN_SHORTEST_H

#include "format.h"

enum { BATCH = 64, CELL = 32, LONGEST_SHORTEST = 24 };

/* Each value's text starts a cell of its own. What lies beyond its length is of no meaning. */
typedef struct {
    char text[(BATCH + 1) * CELL];
    uint8_t length[BATCH];
} Cells;

/* Seventeen digits, the first not 0 unless the value is: one, eight and eight. The point stands
 * after `point` of them, which may be none or fewer. */
typedef struct {
    _Alignas(64) uint64_t first[BATCH];
    uint64_t high[BATCH], low[BATCH];
    int64_t point[BATCH];
} Digits;

/* Call these once, after fill_wide_powers_of_ten. */
void fill_spacings(void);
void fill_forms(void);

int shortest_cells(int level, const uint64_t *values, size_t n, Cells *out);

/* Numbers below 1e8 as eight characters each. */
INLINE void spell_eights(const uint32_t *restrict eights, char *restrict text, size_t count) {
    uint32_t fours[BATCH * 6];
    union {
        uint32_t both[BATCH * 6];
        uint16_t each[BATCH * 12];
    } twos;
    for (size_t i = 0; i < count; i++) {
        fours[2 * i] = eights[i] / 10000;
        fours[2 * i + 1] = eights[i] % 10000;
    }
    for (size_t i = 0; i < 2 * count; i++)
        twos.both[i] = (fours[i] << 16) - (fours[i] * 5243 >> 19) * (100 * 65536 - 1);
    for (size_t i = 0; i < 4 * count; i++) {
        uint16_t two = twos.each[i],
                 pair = (uint16_t)((two << 8) - two / 10 * (10 * 256 - 1) + 0x3030);
        memcpy(text + 2 * i, &pair, sizeof pair);
    }
}

/* Eight digits, with a zero byte for each '0'. */
INLINE uint64_t digit_values(const char *text) {
    uint64_t word;
    memcpy(&word, text, sizeof word);
    return word ^ UINT64_C(0x3030303030303030);
}

#endif

/* The shortest digits that read back as a double, for a batch of doubles at once. */
#ifndef VARIGEN_SHORTEST_H
#define VARIGEN_SHORTEST_H

#include "kernel.h"

#define BATCH 64

/* Each value is d.dddd dddd dddd dddd * 10^(point - 1), and prints as follows: `opening` holds the
 * sign, any zeros and the first digit; the other sixteen go to `lead`; and those from `moved` on go
 * again after the point at `dot`. What lies beyond `length` is overwritten later. */
typedef struct {
    uint64_t opening[BATCH];
    int16_t lead[BATCH], dot[BATCH], moved[BATCH], again[BATCH], length[BATCH];
    int16_t exponent[BATCH]; /* 0 for none */
    char digits[16 * BATCH + 16];
} Shortest;

/* False if a value is infinite or NaN. */
int find_shortest(int level, const uint64_t *values, size_t n, Shortest *out);

/* Numbers below 10000 as four characters each. */
INLINE void spell_fours(const uint32_t *restrict fours, char *restrict text, size_t count) {
    union {
        uint32_t both[BATCH * 6];
        uint16_t each[BATCH * 12];
    } twos;
    for (size_t i = 0; i < count; i++)
        twos.both[i] = (fours[i] << 16) - (fours[i] * 5243 >> 19) * (100 * 65536 - 1);
    for (size_t i = 0; i < 2 * count; i++) {
        uint16_t two = twos.each[i],
                 pair = (uint16_t)((two << 8) - two / 10 * (10 * 256 - 1) + 0x3030);
        memcpy(text + 2 * i, &pair, sizeof pair);
    }
}

#endif

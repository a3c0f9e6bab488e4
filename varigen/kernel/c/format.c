/* Rows of numbers as text, equal to Python's repr and %.Df.
 *
 * A batch of each column goes through three passes: find each value's decimal digits as an integer,
 * spell all the integers at once with vector instructions, then lay the rows out. */
#include "shortest.h"

#include <stdlib.h>

#define FIELD 24 /* digits spelled for each whole number, right-aligned */

typedef union {
    Cells shortest;
    struct {
        uint32_t groups[BATCH * 3]; /* eight digits each */
        uint8_t negative[BATCH];
        char text[BATCH * FIELD + 2 * FIELD]; /* the fixed-size copies read past the last value */
    };
} Batch;

INLINE void store(Batch *batch, size_t i, uint64_t digits, uint64_t negative) {
    uint64_t high = digits / 100000000, top = high / 100000000;
    batch->groups[3 * i] = (uint32_t)top;
    batch->groups[3 * i + 1] = (uint32_t)(high - top * 100000000);
    batch->groups[3 * i + 2] = (uint32_t)(digits - high * 100000000);
    batch->negative[i] = (uint8_t)negative;
}

static int store_fixed(Batch *batch, const uint64_t *values, size_t n, int decimals) {
    uint64_t scale = 1, c;
    for (int i = 0; i < decimals; i++) scale *= 10;
    for (size_t i = 0; i < n; i++) {
        int shift = -decompose(values[i], &c);
        if (shift < 1) return 0;
        if (shift > 120) shift = 120; /* it rounds to zero either way */
        Wide exact = wide_product(c, scale);
        if (shift > 63) { /* of the bits that go first, it matters only whether any is set */
            int first = shift - 63;
            uint64_t sticky = exact.low << (64 - first) != 0;
            exact.low = exact.high << (64 - first) | exact.low >> first | sticky;
            exact.high >>= first, shift = 63;
        }
        uint64_t whole = exact.high << (64 - shift) | exact.low >> shift;
        if (exact.high >> shift || whole == UINT64_MAX) return 0;
        uint64_t fraction = exact.low << (64 - shift);
        store(batch, i, whole + ((fraction | (whole & 1)) > SIGN_BIT), values[i] >> 63);
    }
    return 1;
}

static void store_integers(Batch *batch, const uint64_t *values, size_t n, int is_signed) {
    for (size_t i = 0; i < n; i++) {
        uint64_t negative = is_signed ? values[i] >> 63 : 0;
        store(batch, i, (values[i] ^ (0 - negative)) + negative, negative);
    }
}

INLINE void spell(const uint32_t *restrict groups, char *restrict text) {
    spell_eights(groups, text, BATCH * 3);
}

VECTORISED(spell, (const uint32_t *restrict groups, char *restrict text), (groups, text))

/* These copy whole fields, which is faster than exact lengths; later output covers the excess. */
INLINE char *put_shortest(char *out, const Cells *restrict cells, size_t i) {
    memcpy(out, cells->text + i * CELL, LONGEST_SHORTEST);
    return out + cells->length[i];
}

/* Eight lengths are read at once, since some processors hold a load back until they know where the
 * stores before it go. */
static char *put_lines(char *out, const Cells *restrict cells, size_t n, char end) {
    for (size_t first = 0; first < n; first += 8) {
        uint64_t lengths;
        memcpy(&lengths, cells->length + first, sizeof lengths);
        for (size_t i = first; i < least_of(first + 8, n); i++, lengths >>= 8) {
            memcpy(out, cells->text + i * CELL, LONGEST_SHORTEST);
            out += lengths & 255;
            *out++ = end;
        }
    }
    return out;
}

INLINE char *put_fixed(char *out, const char *field, int decimals) {
    uint64_t top = digit_values(field), middle = digit_values(field + 8);
    uint64_t last = digit_values(field + 16) | SIGN_BIT;
    int zeros = top      ? trailing_zeros(top) / 8
                : middle ? 8 + trailing_zeros(middle) / 8
                         : 16 + trailing_zeros(last) / 8;
    int digits = FIELD - zeros > decimals ? FIELD - zeros : decimals + 1;
    memcpy(out, field + FIELD - digits, FIELD);
    if (!decimals) return out + digits;
    out[digits - decimals] = '.';
    memcpy(out + digits - decimals + 1, field + FIELD - decimals, FIELD);
    return out + digits + 1;
}

INLINE char *put_text(char *out, const char *text, size_t size) {
    if (size == 1)
        *out = *text;
    else if (size)
        memcpy(out, text, size);
    return out + size;
}

INLINE int is_shortest(const Column *column) {
    return column->kind == FLOATS && column->decimals < 0;
}

INLINE char *put_value(char *out, const Column *column, const Batch *batch, size_t first,
                       size_t i) {
    if (column->kind == LABELS) {
        const int64_t *span = column->offsets + ((const int64_t *)column->values)[first + i];
        return put_text(out, column->labels + span[0], (size_t)(span[1] - span[0]));
    }
    if (is_shortest(column)) return put_shortest(out, &batch->shortest, i);
    *out = '-';
    return put_fixed(out + batch->negative[i], batch->text + i * FIELD,
                     column->kind == FLOATS ? column->decimals : 0);
}

static int prepare(int level, const Column *column, Batch *batch, size_t first, size_t n) {
    const uint64_t *values = (const uint64_t *)column->values + first;
    if (column->kind == LABELS) return 1;
    if (is_shortest(column)) return shortest_cells(level, values, n, &batch->shortest);
    if (column->kind != FLOATS)
        store_integers(batch, values, n, column->kind == INTEGERS);
    else if (column->decimals > MOST_DECIMALS || !store_fixed(batch, values, n, column->decimals))
        return 0;
    spell_at[level](batch->groups, batch->text);
    return 1;
}

/* The size of the text, or -1 for values left to the twin: infinities, NaN and long fixed forms. */
ptrdiff_t format_rows(int level, const Column *columns, size_t width, const char *end,
                      size_t end_size, size_t rows, char *out) {
    Batch *batches = calloc(width, sizeof(Batch));
    char *at = out;
    int handled = batches != NULL;
    for (size_t first = 0; handled && first < rows; first += BATCH) {
        size_t n = rows - first < BATCH ? rows - first : BATCH;
        for (size_t c = 0; c < width; c++)
            handled &= prepare(level, &columns[c], &batches[c], first, n);
        if (!handled) break;
        if (width == 1 && !columns->before_size && end_size == 1) { /* one value a line */
            const Column only = *columns;
            const char line_end = *end;
            if (is_shortest(&only))
                at = put_lines(at, &batches->shortest, n, line_end);
            else
                for (size_t i = 0; i < n; i++)
                    at = put_text(put_value(at, &only, batches, first, i), &line_end, 1);
            continue;
        }
        for (size_t i = 0; i < n; i++) {
            for (size_t c = 0; c < width; c++) {
                at = put_text(at, columns[c].before, columns[c].before_size);
                at = put_value(at, &columns[c], &batches[c], first, i);
            }
            at = put_text(at, end, end_size);
        }
    }
    free(batches);
    return handled ? at - out : -1;
}

/* Rows of cells as text, whose numbers equal Python's repr and %.Df.
 *
 * A batch of each column goes through three passes: find each value's decimal digits as an integer,
 * spell all the integers at once with vector instructions, then lay the rows out. */
#include "format.h"
#include "shortest.h"

#include <stdlib.h>

#define FIELD 24                  /* digits spelled for each whole number, right-aligned */
#define DAY UINT64_C(86400000000) /* in microseconds */

enum { NUMBER_WIDTH = 25, MOMENT_WIDTH = 28 + LONGEST_OFFSET, SLACK = 64 };
enum { DAYS_TO_1970 = 719162, DAYS_TO_10000 = 3652059 };

typedef union {
    Cells cells; /* shortest forms */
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

INLINE char *put_text(char *out, Span span) {
    if (span.size == 1)
        *out = *span.text;
    else if (span.size)
        memcpy(out, span.text, span.size);
    return out + span.size;
}

INLINE const char *item(Items items, size_t row) {
    return items.first + (ptrdiff_t)row * items.stride;
}

INLINE int is_missing(const Field *field, size_t row) {
    return field->missing.first && *item(field->missing, row);
}

/* A number of eight bytes, or a boolean of one. */
INLINE uint64_t word_at(const Field *field, size_t row) {
    uint64_t word;
    if (field->values.item_size == 1) return *item(field->values, row) != 0;
    memcpy(&word, item(field->values, row), sizeof word);
    return word;
}

INLINE char *put_two(char *out, uint32_t number, char next) {
    out[0] = (char)('0' + number / 10), out[1] = (char)('0' + number % 10), out[2] = next;
    return out + 3;
}

/* Days count from 0001-01-01. Years are reckoned from March, so that a leap day ends one. */
INLINE char *put_date(char *out, uint32_t days) {
    uint32_t quarters = 4 * (days + 306) + 3, century = quarters / 146097;
    quarters = quarters % 146097 | 3;
    uint32_t day = quarters % 1461 / 4, month = (5 * day + 2) / 153;
    uint32_t year = 100 * century + quarters / 1461 + (month >= 10);
    out = put_two(put_two(out, year / 100, 0) - 1, year % 100, '-');
    out = put_two(out, month < 10 ? month + 3 : month - 9, '-');
    return put_two(out, day - (153 * month + 2) / 5 + 1, 'T') - 1;
}

INLINE char *put_time(char *out, const Field *field, uint64_t microseconds) {
    uint32_t seconds = (uint32_t)(microseconds % DAY / 1000000);
    out = put_date(out, (uint32_t)(microseconds / DAY)) + 1;
    out = put_two(put_two(out, seconds / 3600, ':'), seconds / 60 % 60, ':');
    out = put_two(out, seconds % 60, '.');
    if (field->decimals > 0) {
        uint32_t fraction = (uint32_t)(microseconds % 1000000);
        put_two(out, fraction / 10000, 0);
        put_two(out + 2, fraction / 100 % 100, 0);
        put_two(out + 4, fraction % 100, 0);
    }
    return put_text(field->decimals > 0 ? out + field->decimals : out - 1, field->offset);
}

/* NULL outside the years 1 to 9999. */
static char *put_moment(char *out, const Field *field, uint64_t value) {
    uint64_t unit = field->kind == TIMES ? DAY : 1;
    value += (uint64_t)field->shift + DAYS_TO_1970 * unit;
    if (value >= DAYS_TO_10000 * unit) return NULL;
    if (field->quoting == JSON) *out++ = '"';
    out = field->kind == TIMES ? put_time(out, field, value) : put_date(out, (uint32_t)value);
    if (field->quoting == JSON) *out++ = '"';
    return out;
}

/* Zeros go after a sign, and spaces before it. */
static char *fill_to_width(char *start, char *end, const Field *field) {
    size_t gap = field->width - (size_t)(end - start);
    start += field->fill == '0' && *start == '-';
    memmove(start + gap, start, (size_t)(end - start));
    memset(start, field->fill, gap);
    return end + gap;
}

INLINE int is_shortest(const Field *field) { return field->kind == FLOATS && field->decimals < 0; }

INLINE char *put_number(char *out, const Field *field, const Batch *batch, size_t i) {
    if (is_shortest(field)) return put_shortest(out, &batch->cells, i);
    *out = '-';
    char *end = put_fixed(out + batch->negative[i], batch->text + i * FIELD, field->decimals);
    return RARELY((size_t)(end - out) < field->width) ? fill_to_width(out, end, field) : end;
}

INLINE char *put_cell(char *out, const Field *field, const Batch *batch, size_t row, int is_alone) {
    if (is_missing(field, row)) return put_text(out, field->null);
    if (field->kind <= INTEGERS) return put_number(out, field, batch, row % BATCH);
    if (field->kind == LABELS) {
        const int64_t *start = field->starts + word_at(field, row);
        return put_text(out, (Span){field->labels.text + start[0], (size_t)(start[1] - start[0])});
    }
    if (field->kind == DATES || field->kind == TIMES)
        return put_moment(out, field, word_at(field, row));
    if (field->kind == BYTES) {
        memcpy(out, item(field->values, row), 8);
        return out + 8;
    }
    Span cell = {item(field->values, row), field->values.item_size};
    while (cell.size && !cell.text[cell.size - 1]) cell.size--;
    return put_quoted(out, cell, field->quoting, field->delimiter, is_alone);
}

/* Finds the digits of a batch of numbers. False for infinities, NaN and long fixed forms. */
static int prepare(int level, const Field *field, Batch *batch, size_t first, size_t n) {
    if (field->kind > INTEGERS) return 1;
    if (field->decimals > MOST_DECIMALS) return 0;
    uint64_t gathered[BATCH];
    const uint64_t *values = gathered;
    if (field->values.stride == 8 && field->values.item_size == 8 && !field->missing.first &&
        (uintptr_t)field->values.first % 8 == 0)
        values = (const uint64_t *)(const void *)item(field->values, first);
    else
        for (size_t i = 0; i < n; i++)
            gathered[i] = is_missing(field, first + i) ? 0 : word_at(field, first + i);
    if (is_shortest(field)) return shortest_cells(level, values, n, &batch->cells);
    if (field->kind == INTEGERS)
        store_integers(batch, values, n, !field->is_unsigned);
    else if (!store_fixed(batch, values, n, field->decimals))
        return 0;
    spell_at[level](batch->groups, batch->text);
    return 1;
}

/* The most bytes that a cell takes, or -1 if a code has no label. */
static ptrdiff_t widest_cell(const Field *field, size_t rows) {
    if (field->kind <= INTEGERS) return (ptrdiff_t)(NUMBER_WIDTH + field->width);
    if (field->kind == TEXTS) return (ptrdiff_t)(2 * field->values.item_size + 3);
    if (field->kind != LABELS) return field->kind == BYTES ? 8 : MOMENT_WIDTH;
    int64_t widest = 0;
    for (size_t row = 0; row < rows; row++) {
        if (is_missing(field, row)) continue;
        uint64_t code = word_at(field, row);
        if (code >= field->label_count) return -1;
        int64_t start = field->starts[code], stop = field->starts[code + 1];
        if (start < 0 || stop < start || (size_t)stop > field->labels.size) return -1;
        if (stop - start > widest) widest = stop - start;
    }
    return (ptrdiff_t)widest;
}

ptrdiff_t room_for_rows(const Field *fields, size_t width, Span end, size_t rows) {
    size_t row_size = end.size;
    for (const Field *field = fields; field < fields + width; field++) {
        ptrdiff_t widest = widest_cell(field, rows);
        if (widest < 0) return -1;
        row_size += field->before.size + field->null.size + (size_t)widest;
    }
    if (rows && row_size > (PTRDIFF_MAX - SLACK) / rows) return -1;
    return (ptrdiff_t)(row_size * rows + SLACK);
}

static char *put_rows(char *out, const Field *fields, size_t width, Span end, const Batch *batches,
                      size_t first, size_t n) {
    if (width == 1 && fields->kind <= INTEGERS && !fields->missing.first && !fields->before.size &&
        end.size == 1) { /* one number a line */
        const Field only = *fields;
        const char line_end = *end.text;
        if (is_shortest(&only)) return put_lines(out, &batches->cells, n, line_end);
        for (size_t i = 0; i < n; i++)
            out = put_text(put_number(out, &only, batches, i), (Span){&line_end, 1});
        return out;
    }
    for (size_t row = first; row < first + n; row++) {
        for (size_t c = 0; c < width; c++) {
            out = put_text(out, fields[c].before);
            out = put_cell(out, &fields[c], &batches[c], row, width == 1);
            if (RARELY(!out)) return NULL;
        }
        out = put_text(out, end);
    }
    return out;
}

ptrdiff_t format_rows(int level, const Field *fields, size_t width, Span end, size_t rows,
                      char *out) {
    Batch *batches = calloc(width, sizeof(Batch));
    char *at = batches ? out : NULL;
    for (size_t first = 0; at && first < rows; first += BATCH) {
        size_t n = least_of(rows - first, BATCH);
        for (size_t c = 0; at && c < width; c++)
            if (!prepare(level, &fields[c], &batches[c], first, n)) at = NULL;
        if (at) at = put_rows(at, fields, width, end, batches, first, n);
    }
    free(batches);
    return at ? at - out : -1;
}

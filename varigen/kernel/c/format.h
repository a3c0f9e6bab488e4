/* Blocks of columns as rows of bytes. kernel/text.py has the twin, and says what each part means.
 */
#ifndef VARIGEN_FORMAT_H
#define VARIGEN_FORMAT_H

#include "kernel.h"

enum { FLOATS, INTEGERS, LABELS, TEXTS, DATES, TIMES, BYTES, KINDS };
enum { BARE, QUOTED, GUARDED, JSON };
enum { MOST_DECIMALS = 19, LONGEST_OFFSET = 9 };

typedef struct {
    const char *text;
    size_t size;
} Span;

/* An array whose items lie `stride` bytes apart. */
typedef struct {
    const char *first;
    ptrdiff_t stride;
    size_t item_size;
} Items;

typedef struct {
    int kind, quoting;
    int decimals; /* negative for the shortest exact form of FLOATS */
    int is_unsigned;
    char delimiter, fill;
    size_t width;  /* a shorter number is filled to it */
    int64_t shift; /* microseconds from UTC to the clock */
    Span before, null, offset;
    Span labels; /* label i runs from starts[i] up to starts[i + 1] */
    const int64_t *starts;
    size_t label_count;
    Items values, missing; /* missing.first is NULL if no cell is */
} Field;

/* Enough bytes for format_rows, or -1 if a code has no label. */
ptrdiff_t room_for_rows(const Field *fields, size_t width, Span end, size_t rows);
/* The size of the text, or -1 if a value is left to the twin. */
ptrdiff_t format_rows(int level, const Field *fields, size_t width, Span end, size_t rows,
                      char *out);

/* quoting.c. NULL if the text is left to the twin. */
char *put_quoted(char *out, Span cell, int quoting, char delimiter, int is_alone);

#endif

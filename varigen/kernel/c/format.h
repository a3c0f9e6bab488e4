/* Rows of values as text. */
#pragma once

#include "kernel.h"

enum { FLOATS, INTEGERS, UNSIGNED, LABELS };
enum { NUMBER_WIDTH = 25, FORMAT_SLACK = 64, MOST_DECIMALS = 19 };
typedef struct {
    int kind;
    int decimals; /* of FLOATS; negative for the shortest exact form */
    const void *values;
    const char *labels; /* LABELS: value i prints labels[offsets[i]] up to labels[offsets[i + 1]] */
    const int64_t *offsets;
    const char *before; /* text printed ahead of each value */
    size_t before_size;
} Column;
ptrdiff_t format_rows(int level, const Column *columns, size_t width, const char *end,
                      size_t end_size, size_t rows, char *out);

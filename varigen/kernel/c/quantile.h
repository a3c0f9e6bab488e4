/* A rising function in polynomial pieces; kernel/quantile.py explains it. */
#pragma once

#include "kernel.h"

typedef struct {
    double origin, level, rate, start, width, terms[8];
} Piece;

/* Returns 0, with `out` unfinished, if a place is not that of a piece. */
int evaluate_pieces(const Piece *pieces, size_t count, const int64_t *places, const double *u,
                    double *out, size_t n);

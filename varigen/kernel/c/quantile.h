/* A rising function in polynomial pieces; kernel/quantile.py explains it. */
#pragma once

#include "kernel.h"

typedef struct {
    double origin, level, rate, start, width, terms[8];
} Piece;

/* `ends` holds the greatest uniform of each piece but the last, and `guide` is as for search. */
void evaluate_pieces(const Piece *pieces, const double *ends, size_t count, const int32_t *guide,
                     size_t cells, const double *u, double *out, size_t n);

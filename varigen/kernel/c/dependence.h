/* The primitives behind copulas, series and permutations; dependence.py has their twins. */
#pragma once

#include "kernel.h"

enum { PIECE_TERMS = 8, FEISTEL_ROUNDS = 8 };

void matrix_product(int level, const double *left, const double *right, double *out, size_t height,
                    size_t inner, size_t width);
void symmetric_cdf(const double *table, size_t pieces, const double *x, double *out, size_t n);
void autoregress(const double *shocks, double memory, double last, double *out, size_t n);
void feistel(int level, const uint64_t *keys, int bits, const uint64_t *x, uint64_t *out, size_t n);

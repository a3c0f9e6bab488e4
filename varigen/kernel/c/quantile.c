#include "quantile.h"

#define CHUNK 512

INLINE double evaluate(const Piece *piece, double u) {
    const double *c = piece->terms;
    double t = ((u - piece->origin) - piece->level) * piece->rate;
    if (RARELY(!(t >= 0 && t <= 1))) t = t > 1;
    t = (t + 64) - 64;
    double t2 = t * t;
    double first = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2;
    double second = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2;
    double share = t * (first + second * (t2 * t2));
    return piece->start + piece->width * (share < 1 ? share : 1);
}

void evaluate_pieces(const Piece *pieces, const double *ends, size_t count, const int32_t *guide,
                     size_t cells, const double *u, double *out, size_t n) {
    int64_t places[CHUNK];
    for (size_t done = 0; done < n; done += CHUNK) {
        size_t size = n - done < CHUNK ? n - done : CHUNK;
        search(ends, count - 1, guide, cells, u + done, places, size);
        for (size_t i = 0; i < size; i++) out[done + i] = evaluate(pieces + places[i], u[done + i]);
    }
}

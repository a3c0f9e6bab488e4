#include "quantile.h"

int evaluate_pieces(const Piece *pieces, size_t count, const int64_t *places, const double *u,
                    double *out, size_t n) {
    for (size_t i = 0; i < n; i++) {
        if (RARELY((uint64_t)places[i] >= count)) return 0;
        const Piece *piece = pieces + places[i];
        const double *c = piece->terms;
        double t = ((u[i] - piece->origin) - piece->level) * piece->rate;
        if (RARELY(!(t >= 0 && t <= 1))) t = t > 1;
        t = (t + 64) - 64;
        double t2 = t * t;
        double first = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2;
        double second = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2;
        double share = t * (first + second * (t2 * t2));
        out[i] = piece->start + piece->width * (share < 1 ? share : 1);
    }
    return 1;
}

"""From Spearman's rank correlation to the correlation of a copula's scores, and back."""

from __future__ import annotations

import math
from functools import lru_cache

from varigen import kernel
from varigen.lazy import Array, np
from varigen.methods.recipe import ordered_sum

_STEPS = 96


@lru_cache(8)
def _t_curve(df: float) -> tuple[Array, Array]:
    """Correlations r of the scores from 0 to 1, and the rank correlations that they give.

    Spearman's is (6/pi) E asin(r c), where c^2 = G1/(G + G1) G2/(G + G2) for independent gammas
    of shape df/2. The mean is taken by the trapezoid rule over x = ln(G1/G) and y = ln(G2/G), whose
    density is proportional to (e^(x + y) / (1 + e^x + e^y)^3)^(df/2).
    """
    step = 1 / math.sqrt(1 + df / 2)
    reach = math.ceil((44 / df + 14 / math.sqrt(df)) / step)
    x, y = ((side - reach) * step for side in np.tril_indices(2 * reach + 1))
    grown_x, grown_y = kernel.expm1(x), kernel.expm1(y)
    weights = kernel.exp(df / 2 * (x + y - 3 * kernel.log1p((grown_x + grown_y) / 3)))
    weights[x != y] *= 2  # for the half of the plane that is left out
    kept = weights > 1e-10
    c = np.sqrt(1 / ((1 + kernel.exp(-x[kept])) * (1 + kernel.exp(-y[kept]))))
    scores = kernel.sinpi(np.arange(_STEPS + 1) / (2 * _STEPS))  # dense near 1, where it bends
    sines = c[:, None] * scores
    angles = kernel.atan(sines / (1 + np.sqrt(1 - sines * sines)))  # half of the arcsine
    means = ordered_sum(weights[kept, None] * angles)
    return scores, means / means[-1]


def _interpolated(xs: Array, ys: Array, x: Array) -> Array:
    """The cubic through the four nearest points."""
    first = np.clip(np.searchsorted(xs, x) - 2, 0, len(xs) - 4)
    total = np.zeros(x.shape)
    for own in range(4):
        term = ys[first + own]
        for other in (other for other in range(4) if other != own):
            term = term * ((x - xs[first + other]) / (xs[first + own] - xs[first + other]))
        total += term
    return total


def score_correlation(spearman: Array, df: float) -> Array:
    """What the scores of a t copula need, or with infinite df those of a normal one."""
    size = np.abs(spearman)
    if df == math.inf:
        needed = 2 * kernel.sinpi(size / 6)
    else:
        scores, ranks = _t_curve(df)
        needed = _interpolated(ranks, scores, size)
    return np.copysign(np.where(size == 1, 1, np.minimum(needed, 1)), spearman)


def rank_correlation(score: Array, df: float) -> Array:
    """The inverse of score_correlation."""
    if df == math.inf:
        return 6 / math.pi * kernel.atan(score / np.sqrt(4 - score * score))
    return np.copysign(_interpolated(*_t_curve(df), np.abs(score)), score)

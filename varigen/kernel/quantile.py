"""A rising function of a uniform, in polynomial pieces. c/quantile.c gives the same bits.

A piece turns u into t = ((u - origin) - level) rate, which runs from 0 to 1, and gives
start + width t (c1 + c2 t + ... + c8 t^7). The origin is 0 or 1, so both tails keep their digits.
"""

from __future__ import annotations

from varigen.kernel import backend
from varigen.lazy import Array, np

TERMS = 8


def rises(terms: Array) -> Array:
    """Whether the polynomial in each column of `terms` rises even as the doubles compute it.

    t moves in steps of 2^-46, so a slope of 1/2 gains 2^-47 a step. Terms whose sizes add up to at
    most 2 are rounded by less than half of that.
    """
    least_slope, size = terms[0], np.abs(terms[0])
    for power, term in enumerate(terms[1:], 2):
        least_slope, size = least_slope + power * np.minimum(term, 0), size + np.abs(term)
    return (least_slope >= 0.5) & (size <= 2)


def evaluate_pieces(pieces: Array, places: Array, u: Array) -> Array:
    """Each u by the piece at its place. A row is origin, level, rate, start, width, c1 ... c8."""
    if backend.native:
        x = np.empty(len(u))
        backend.native.evaluate_pieces(pieces, places, np.ascontiguousarray(u), x)
        return x
    from varigen.kernel.twin import polynomial

    origin, level, rate, start, width, *terms = pieces[places].T
    t = (((u - origin) - level) * rate).clip(0, 1)
    t = (t + 64) - 64
    return start + width * np.minimum(t * polynomial(terms, t), 1)

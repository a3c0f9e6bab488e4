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


class Pieces:
    def __init__(self, rows: Array, ends: Array) -> None:
        """A row is origin, level, rate, start, width, c1 ... c8. `ends` holds the greatest uniform
        of each piece but the last."""
        self.rows, self.ends = np.ascontiguousarray(rows), np.ascontiguousarray(ends)
        cells = 16 << len(ends).bit_length()  # so many that few hold the end of a piece
        self._guide = np.searchsorted(ends, np.arange(cells + 1) / cells).astype(np.int32)

    def __call__(self, u: Array) -> Array:
        if backend.native:
            u, x = np.ascontiguousarray(u, np.float64), np.empty(len(u))
            backend.native.evaluate_pieces(self.rows, self.ends, self._guide, u, x)
            return x
        from varigen.kernel.twin import polynomial

        origin, level, rate, start, width, *terms = self.rows[np.searchsorted(self.ends, u)].T
        t = (((u - origin) - level) * rate).clip(0, 1)
        t = (t + 64) - 64
        return start + width * np.minimum(t * polynomial(terms, t), 1)

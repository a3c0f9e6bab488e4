"""The correlations that make a normal copula give the rank correlations that were seen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from varigen.lazy import Array, np, special

_DECIMALS = 3
_TRIFLING = 0.01
_TERMS = 200
_MOST_JUMPS = 400
_GRID = 2001
_LEAST_EIGENVALUE = 1e-4


def _hermite_series(x: Array) -> Array:
    """Of the column's rank as a function of a standard normal, scaled to a variance of 1.

    With ties that function is a staircase. Its coefficient of order k is the sum, over its
    jumps at z, of the jump times phi(z) He[k - 1](z) / sqrt(k!).
    """
    levels = np.cumsum(np.unique(x[~np.isnan(x)], return_counts=True)[1])
    levels = levels / levels[-1]
    if len(levels) > _MOST_JUMPS:
        marks = np.searchsorted(levels, np.linspace(0, 1, _MOST_JUMPS))
        levels = np.unique(levels[np.append(marks, (marks - 1).clip(0))])
    shares = np.diff(levels, prepend=0)
    ranks, z = levels - shares / 2, special.ndtri(levels[:-1])
    earlier, term = 0 * z, np.diff(ranks) * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    series = np.empty(_TERMS)
    for k in range(1, _TERMS + 1):
        series[k - 1] = term.sum() / math.sqrt(k)
        earlier, term = term, (z * term - math.sqrt(k - 1) * earlier) / math.sqrt(k)
    return series / math.sqrt(shares @ (ranks - 0.5) ** 2)


def _repaired(normal: Array, least: float) -> Array:
    """Pairs that were settled one by one need not be possible all together."""
    values, vectors = np.linalg.eigh(normal)
    if values[0] >= least:
        return normal
    matrix = (vectors * values.clip(least)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return matrix / np.outer(scale, scale)


def copula_correlations(columns: Sequence[Array], wanted: Array) -> tuple[Array, Array]:
    """What to write after `correlate`, and the rank correlations that this will give.

    Ties weaken a correlation, so a copula needs a stronger one than the columns are to show.
    """
    series = [_hermite_series(x) for x in columns]
    grid = np.sin(np.linspace(-math.pi / 2, math.pi / 2, _GRID))
    powers = grid[:, None] ** np.arange(1, _TERMS + 1)
    pairs = list(combinations(range(len(columns)), 2))

    def curve(i: int, j: int) -> Array:
        """The rank correlation at each normal correlation of the grid."""
        return np.maximum.accumulate(powers @ (series[i] * series[j]))

    normal = np.eye(len(columns))
    for i, j in pairs:
        if wanted[i, j]:
            normal[i, j] = normal[j, i] = np.interp(wanted[i, j], curve(i, j), grid)
    least = _LEAST_EIGENVALUE
    while True:  # until it is possible even as it is written
        written = (6 / math.pi * np.arcsin(_repaired(normal, least) / 2)).round(_DECIMALS)
        written[np.abs(written) < _TRIFLING] = 0
        implied = 2 * np.sin(math.pi / 6 * written)
        if np.linalg.eigvalsh(implied)[0] >= _LEAST_EIGENVALUE / 2:
            break
        least *= 2
    reached = np.eye(len(columns))
    for i, j in pairs:
        if written[i, j]:
            reached[i, j] = reached[j, i] = np.interp(implied[i, j], grid, curve(i, j))
    return written, reached

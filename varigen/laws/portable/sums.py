"""Sums in a fixed order, which neither BLAS nor np.sum promises."""

from __future__ import annotations

from varigen.lazy import Array, np


def running_sums(terms: Array) -> Array:
    """0, then each partial sum, corrected by what the additions before it rounded away."""
    sums = np.append(0.0, np.cumsum(terms))
    added = sums[1:] - sums[:-1]
    lost = (sums[:-1] - (sums[1:] - added)) + (terms - added)
    sums[1:] += np.cumsum(lost)
    return np.maximum.accumulate(sums)


def product(matrix: Array, rows: Array) -> Array:
    """matrix @ rows"""
    total = matrix[:, :1] * rows[0]
    for k in range(1, len(rows)):
        total += matrix[:, k : k + 1] * rows[k]
    return total

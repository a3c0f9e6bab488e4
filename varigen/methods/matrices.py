"""Factoring and repairing correlation matrices, with the same bits on every machine."""

from __future__ import annotations

import math

from varigen.kernel import matrix_product
from varigen.lazy import Array, np
from varigen.methods.looped import ordered_sum

LARGEST_REPAIR = 300  # rows; the time grows as their cube
_NO_VARIANCE = 1e-12  # less than this, left of a variance of 1, is taken for rounding
_SLACK = 1e-10  # by which a valid matrix may differ from the product of its factor


def _eliminate(matrix: Array, pivoting: bool) -> Array | None:
    """Cholesky's method. A variable that the earlier ones determine gets a column of zeros."""
    size = len(matrix)
    transposed, unexplained = np.zeros((size, size)), np.ones(size)
    for step in range(size):
        pivot = int(unexplained.argmax()) if pivoting else step
        if unexplained[pivot] > _NO_VARIANCE:
            known = transposed[: step + 1]
            column = matrix[pivot] - matrix_product(known[None, :, pivot], known)[0]
            column[np.isneginf(unexplained)] = 0
            sd = math.sqrt(unexplained[pivot])
            column[pivot] = unexplained[pivot]
            if np.abs(column).max() > 2 * sd:  # no entry of a true factor is above 1
                return None
            transposed[step] = column = column / sd
            unexplained -= column * column
        unexplained[pivot] = -np.inf
    root = np.ascontiguousarray(transposed.T)
    return root if np.abs(matrix_product(root, transposed) - matrix).max() <= _SLACK else None


def leaders_of(matrix: Array) -> tuple[Array, Array, Array]:
    """Variables whose correlation is 1 or -1 are one variable. Gives the first of each such group,
    and for every variable the number of its group and its sign."""
    first = ((np.abs(matrix) == 1) | np.eye(len(matrix), dtype=bool)).argmax(axis=1)
    leaders, group = np.unique(first, return_inverse=True)
    return leaders, group, np.where(matrix[np.arange(len(matrix)), first] < 0, -1.0, 1.0)


def factor(matrix: Array) -> Array | None:
    """L such that L L' is this symmetric matrix with ones on its diagonal, if there is one.

    L is lower triangular, so that no variable depends on a later one, unless the matrix is so near
    to singular that only taking the largest pivot first is accurate.
    """
    root = _eliminate(matrix, pivoting=False)
    if root is None and (root := _eliminate(matrix, pivoting=True)) is None:
        return None
    leaders, group, signs = leaders_of(matrix)
    return root[leaders[group]] * signs[:, None]


def _positive_part(matrix: Array) -> Array:
    """The matrix with its negative eigenvalues made 0: (A + A sign A)/2, the sign by the
    Newton-Schulz iteration. An eigenvalue too small to converge is too small to matter."""
    sign = matrix / np.add.accumulate(np.abs(matrix))[-1].max()
    for _ in range(48):
        step = 0.5 * (sign - matrix_product(matrix_product(sign, sign), sign))
        sign += 0.5 * (step + step.T)
        if np.abs(step).max() < 1e-9:
            break
    size = matrix_product(matrix, sign)
    return 0.5 * matrix + 0.25 * (size + size.T)


def _projected(matrix: Array, tolerance: float) -> Array:
    """Shifts the diagonal until the positive part has ones on its own. These are Higham's
    alternating projections (2002), with momentum."""
    shift = last = np.zeros(len(matrix))
    steps = 0
    for _ in range(200):
        valid = _positive_part(matrix + np.diag(shift))
        shortfall = 1 - valid.diagonal()
        if np.abs(shortfall).max() < tolerance:
            break
        ahead = shift + shortfall
        steps = steps + 1 if ordered_sum(shortfall * (ahead - last)) > 0 else 0
        shift, last = ahead + steps / (steps + 3) * (ahead - last), ahead
    sds = np.sqrt(valid.diagonal())
    return valid / (sds[:, None] * sds)


def nearest(matrix: Array, decimals: int) -> Array:
    """The valid correlation matrix with the least sum of squared changes. It is rounded, and drawn
    towards 0 as far as it then needs to stay valid."""
    unit, shrinkage = float(10**decimals), 0.0
    valid = _projected(matrix, 0.02 / unit)
    leaders, group, signs = leaders_of(np.rint(valid * unit) / unit)
    while True:
        rounded = np.rint(valid[np.ix_(leaders, leaders)] * max(unit - shrinkage, 0)) / unit
        np.fill_diagonal(rounded, 1)
        if factor(rounded) is not None:
            return rounded[np.ix_(group, group)] * (signs[:, None] * signs) + 0.0
        shrinkage = 2 * shrinkage or 0.5

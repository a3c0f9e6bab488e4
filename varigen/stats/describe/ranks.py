"""Ranks, and Spearman's correlation between the columns of a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

from varigen.lazy import Array, np


def places(x: Array) -> Array:
    """Each value's place among the distinct values, from 0. A NaN gets -1."""
    order = np.argsort(x)
    ordered = x[order]
    rising = np.zeros(len(x), np.int32 if len(x) < 2**31 else np.int64)
    np.cumsum(ordered[1:] != ordered[:-1], out=rising[1:])
    rising[np.searchsorted(ordered, np.nan) :] = -1
    found = np.empty_like(rising)
    found[order] = rising
    return found


def centred_ranks(place: Array, weights: Array | None = None) -> Array:
    """Ranks less their mean, from `places`. Tied values share the mean of their ranks."""
    if weights is None and place.max() == len(place) - 1:  # no ties
        return place - (len(place) - 1) / 2
    times = np.bincount(place, weights)
    ranks = np.cumsum(times, dtype=np.float64)
    ranks -= (times + ranks[-1]) / 2
    return ranks[place]


def _unit_ranks(place: Array, weights: Array | None) -> Array:
    """Scaled so that the product of two is their correlation. NaN if the values are all one."""
    ranks = centred_ranks(place, weights)
    if weights is not None:
        ranks *= np.sqrt(weights)
    ranks /= math.sqrt(ranks @ ranks) or math.nan
    return ranks


def rank_correlations(columns: Sequence[Array], weights: Array | None = None) -> Array:
    """Each pair is taken over the rows where neither is NaN. NaN where either does not vary."""
    matrix = np.full((len(columns), len(columns)), np.nan)
    complete = {
        j: _unit_ranks(places(x), weights) for j, x in enumerate(columns) if not np.isnan(x).any()
    }
    place = [places(x) for x in columns] if len(complete) < len(columns) else []
    for i, j in combinations(range(len(columns)), 2):
        if i in complete and j in complete:
            matrix[i, j] = matrix[j, i] = complete[i] @ complete[j]
        elif (both := (place[i] >= 0) & (place[j] >= 0)).any():
            own = None if weights is None else weights[both]
            first, second = (_unit_ranks(place[k][both], own) for k in (i, j))
            matrix[i, j] = matrix[j, i] = first @ second
    varies = [np.fmin.reduce(x) < np.fmax.reduce(x) for x in columns]
    np.fill_diagonal(matrix, np.where(varies, 1.0, np.nan))
    return matrix.round(14).clip(-1, 1) + 0.0  # so that equal ranks give exactly 1

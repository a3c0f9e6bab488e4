"""The Anderson-Darling test, which weighs the tails."""

from __future__ import annotations

import math

from varigen.lazy import Array, np
from varigen.stats.result import Outcome
from varigen.stats.tally import Tally

_LEAST_SIZE = 5
_FLOOR = 1e-300  # a value on an end of the support would make the statistic infinite
_TAIL_START = 7.0


def _polynomial(x: float, *coefficients: float) -> float:
    return sum(c * x**power for power, c in enumerate(coefficients))


def _limit(z: float) -> float:
    if z < 2:
        terms = 2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691
        return math.exp(-1.2337141 / z) / math.sqrt(z) * _polynomial(z, *terms)
    terms = 1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146
    return math.exp(-math.exp(_polynomial(z, *terms)))


def _correction(x: float, n: int) -> float:
    if x > 0.8:
        terms = -130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844
        return _polynomial(x, *terms) / n
    knee = 0.01265 + 0.1757 / n
    if x < knee:
        t = x / knee
        return math.sqrt(t) * (1 - t) * (49 * t - 102) * _polynomial(1 / n, 0, 6e-5, 7.8e-4, 3.7e-3)
    terms = -0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864
    return _polynomial((x - knee) / (0.8 - knee), *terms) * _polynomial(1 / n, 0, 0.04213, 0.01365)


def p_value(z: float, n: int) -> float:
    """Marsaglia and Marsaglia's approximation (2004). It levels off in the far tail, so there the
    limiting law's decay, exp(-z)/sqrt(z), takes over."""
    if z > _TAIL_START:
        return p_value(_TAIL_START, n) * math.exp(_TAIL_START - z) * math.sqrt(_TAIL_START / z)
    limit = _limit(max(z, 1e-3))
    return min(max(1 - limit - _correction(limit, n), 0.0), 1.0)


def _outcome(statistic: float, n: int) -> Outcome:
    return Outcome(statistic, p_value(statistic, n), p_method="approximation")


def ad_test(u: Array, top_tail: Array) -> Outcome:
    """From sorted uniforms. `top_tail` is 1 - u for the last few, without the cancellation."""
    n, total, size = len(u), 0.0, 1 << 16
    if n < _LEAST_SIZE:
        return Outcome(skipped=f"it needs {_LEAST_SIZE} values")
    for start in range(0, n, size):
        part = u[start : start + size]
        rank, tail = np.arange(start, start + len(part)), 1 - part
        exact = np.flatnonzero(rank >= n - len(top_tail))
        tail[exact] = top_tail[rank[exact] - n]
        weight = (2 * rank + 1) / n
        logs = weight * np.log(part.clip(_FLOOR)) + (2 - weight) * np.log(tail.clip(_FLOOR))
        total -= float((logs + 1).sum())
    return _outcome(total, n)


def coarse_ad_test(tally: Tally) -> Outcome:
    """The defining integral, over the edges of fine cells."""
    levels = tally.upto[:-1]
    gaps = tally.running[:-1] / tally.n - levels
    return _outcome(tally.n * float((gaps * gaps / (levels * (1 - levels))).mean()), tally.n)

"""Whether observations depend on those before them, and how strongly."""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen import kernel
from varigen.errors import option
from varigen.lazy import Array, np
from varigen.stats.accumulators import Moments

NOT_INDEPENDENT = "The observations are not independent"
_PIECE = 1 << 14  # values, which stay in the processor's cache
_BATCHES = 20
_MOST_JUMPS = 400
_HERMITE_TERMS = 200
_LEAST_VARYING = 19  # values other than the commonest
_MOST_RANKED = 1_000_000
# The upper 1% points of chi-square, from 1 degree of freedom. SciPy takes longer to load than
# `describe` takes to run.
CRITICAL = (6.6349, 9.2103, 11.3449, 13.2767, 15.0863, 16.8119, 18.4753, 20.0902, 21.666, 23.2093)
_STRENGTHS = (0.1, "very weak"), (0.3, "weak"), (0.6, "moderate"), (math.inf, "strong")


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


def autocorrelation(x: Array, moments: Moments | None, lags: int) -> Array:
    """At lags from 1. Without `moments`, x has a mean of 0 already.

    In rows of that length, a value meets all its partners in its own row and the next, so two
    matrix products do the work of one pass for each lag.
    """
    n, size = len(x), _PIECE // lags * lags
    pairs = np.zeros((lags, 2 * lags))
    for start in range(0, n, size):
        z = x[start : start + size + lags]
        z = moments.deviations(z) if moments else z
        if len(z) < size + lags:
            z = np.append(z, np.zeros(min(size + lags - len(z), lags + -len(z) % lags)))
        rows = z.reshape(-1, lags)
        pairs[:, :lags] += rows[:-1].T @ rows[:-1]
        pairs[:, lags:] += rows[:-1].T @ rows[1:]
    # The diagonals of `pairs` are the columns of this.
    skewed = np.append(pairs, np.zeros(lags)).reshape(lags, 2 * lags + 1)
    products = skewed[:, : lags + 1].sum(axis=0)
    return products[1:] / (n - np.arange(1, lags + 1)) / (products[0] / (n - 1))


def batch_standard_error(x: Array, moments: Moments) -> float:
    """Of the mean, from the means of long stretches, which are nearly independent."""
    size = len(x) // _BATCHES
    means = [moments.deviations(x[k * size : (k + 1) * size]).mean() for k in range(_BATCHES)]
    return Moments(np.array(means)).sd * moments.unit / math.sqrt(_BATCHES)


class Dependence(NamedTuple):
    independent: bool | None = None  # None if there are too few values, or too few that differ
    correlations: tuple[float, ...] = ()  # of the ranks, from lag 1
    noise: float = 0.0  # the standard error of each, if the values are independent
    in_order: bool = False  # the values only rise, or only fall
    before_ties: float | None = None  # what --autocorrelate needs, since ties will weaken it

    @property
    def lag_one(self) -> float:
        return self.correlations[0] if self.correlations else math.nan

    @property
    def is_series(self) -> bool:
        """Whether they depend on each other, other than by having been sorted."""
        return self.independent is False and not self.in_order

    @property
    def telling_lag(self) -> int:
        """1, unless a later lag has far more correlation, as in a cycle."""
        sizes = np.abs(self.correlations)
        return 1 if sizes[0] >= max(sizes.max() / 2, 2 * self.noise) else int(sizes.argmax()) + 1

    def strength(self) -> str:
        r = self.correlations[self.telling_lag - 1]
        word = next(word for limit, word in _STRENGTHS if abs(r) < limit)
        return f"{word}: {correlation_text(r)} at lag {self.telling_lag}"

    def warning(self) -> str:
        if self.in_order:
            return (
                f"{NOT_INDEPENDENT}: they are in order of size. That is harmless if they were "
                f"sorted. If they are the times of events, use {option('differences')} or "
                f"fit {option('arrivals')}."
            )
        remedy = f"{option('autocorrelate')} acts only through lag 1."
        if self.telling_lag == 1:
            needed = self.lag_one if self.before_ties is None else self.before_ties
            purpose = "To keep it" if self.before_ties is None else "Ties weaken it, so to keep it"
            remedy = f"{purpose}, add {option('autocorrelate', correlation_text(needed))}."
        return (
            f"{NOT_INDEPENDENT}, though p-values assume it. "
            f"Their rank correlation is {self.strength()}. {remedy}"
        )


def correlation_text(r: float) -> str:
    """Two digits that tell: of r itself, or of its distance from 1. It stays short of 1."""
    nearest = min(abs(r), 1 - abs(r))
    decimals = 2 if nearest >= 0.05 else 3
    return f"{min(max(round(r, decimals), -0.999), 0.999):g}"


def _hermite_series(counts: Array) -> Array:
    """Of a column's rank as a function of a standard normal, scaled to a variance of 1. `counts`
    are those of its distinct values, in order. Under a normal correlation r, two columns have the
    rank correlation that is the sum of their terms of order k times r^k.

    With ties that function is a staircase. Its term of order k is the sum, over its jumps at z, of
    the jump times phi(z) He[k - 1](z) / sqrt(k!).
    """
    levels = np.cumsum(counts) / counts.sum()
    if len(levels) > _MOST_JUMPS:
        marks = np.searchsorted(levels, np.linspace(0, 1, _MOST_JUMPS))
        levels = np.unique(levels[np.append(marks, (marks - 1).clip(0))])
    shares = np.diff(levels, prepend=0)
    ranks, z = levels - shares / 2, kernel.normal_quantile(levels[:-1])
    earlier, term = 0 * z, np.diff(ranks) * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    series = np.empty(_HERMITE_TERMS)
    for k in range(1, _HERMITE_TERMS + 1):
        series[k - 1] = term.sum() / math.sqrt(k)
        earlier, term = term, (z * term - math.sqrt(k - 1) * earlier) / math.sqrt(k)
    return series / math.sqrt(shares @ (ranks - 0.5) ** 2)


def _before_ties(counts: Array, lag_one: float) -> float | None:
    """The rank correlation that a series must have to show this one once it is tied."""
    if ((counts / counts.sum()) ** 3).sum() < 1e-3:  # the share of the ranks' variance that is lost
        return None
    normal = np.sin(np.linspace(-math.pi / 2, math.pi / 2, 401))
    shown = np.polyval(np.append(_hermite_series(counts)[::-1] ** 2, 0), normal)
    return 6 / math.pi * math.asin(np.interp(lag_one, np.maximum.accumulate(shown), normal) / 2)


def serial_dependence(x: Array) -> Dependence:
    """A portmanteau test at 1%, on ranks so that heavy tails cannot raise a false alarm."""
    place = places(x[:_MOST_RANKED])
    n = len(place)
    if place.max() < _LEAST_VARYING and n - np.bincount(place).max() < _LEAST_VARYING:
        return Dependence()
    r = autocorrelation(centred_ranks(place), None, min(len(CRITICAL), n // 10))
    statistic = (n - np.arange(1, len(r) + 1)) @ r**2
    steps, independent = np.diff(place), bool(statistic <= CRITICAL[len(r) - 1])
    return Dependence(
        independent=independent,
        correlations=tuple(r.clip(-1, 1).tolist()),
        noise=1 / math.sqrt(n),
        in_order=bool(steps.min() >= 0 or steps.max() <= 0),
        before_ties=None if independent else _before_ties(np.bincount(place), r[0]),
    )


def dependence_notes(x: Array) -> list[str]:
    """The warning, if the values need one."""
    dependence = serial_dependence(x)
    return [dependence.warning()] if dependence.independent is False else []

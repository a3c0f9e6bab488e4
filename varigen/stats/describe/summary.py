"""Summary statistics, and what each suggests about the family to fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from varigen.lazy import Array, np, special
from varigen.stats.histogram import Histogram, histogram, thinned
from varigen.stats.result import Result
from varigen.stats.tally import distinct

_LEAST_FOR_INDEPENDENCE = 20
_MOST_RANKED = 1_000_000
DEPENDENT = (
    "The observations are not independent: each is correlated with those before it. A fitted "
    "distribution will not reproduce that, and p-values are not to be trusted."
)


@dataclass
class Description(Result):
    source: str
    n: int
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    mean: float
    variance: float
    sd: float
    skewness: float
    cv: float
    lexis: float
    counts: bool  # whole numbers, none negative
    autocorrelation: list[float]  # from lag 1
    autocorrelation_band: list[float]  # independent values stay within it 95 times in 100
    independent: bool | None  # None if there are too few values to say
    suggestions: dict[str, str]
    histogram: Histogram = field(repr=False)
    order_statistics: Array = field(repr=False)


def _autocorrelation(z: Array) -> Array:
    """Of values with mean 0."""
    n, variance = len(z), z @ z / (len(z) - 1)
    lags = range(1, min(n - 1, max(10, min(20, n // 4))) + 1)
    return np.array([z[:-lag] @ z[lag:] / ((n - lag) * variance) for lag in lags])


def looks_independent(x: Array) -> bool | None:
    """A portmanteau test at 1%, on ranks so that heavy tails cannot raise a false alarm."""
    _, place, times = np.unique(x[:_MOST_RANKED], return_inverse=True, return_counts=True)
    if len(place) - times.max() < _LEAST_FOR_INDEPENDENCE - 1:
        return None
    ranks = (np.cumsum(times) - times / 2)[place]
    r = _autocorrelation(ranks - ranks.mean())[: max(min(10, len(ranks) // 10), 1)]
    statistic = (len(ranks) - np.arange(1, len(r) + 1)) @ r**2
    return bool(special.chdtrc(len(r), statistic) >= 0.01)


# What each statistic suggests when it is under, near or over its telling value.
_HINTS = {
    "median": (
        "below the mean: a longer right tail",
        "near the mean: suggests symmetry",
        "above the mean: a longer left tail",
    ),
    "skewness": (
        "skewed to the left: Weibull, beta or triangular",
        "near 0: normal, logistic or uniform",
        "skewed to the right: gamma, Weibull or lognormal",
    ),
    "cv": (
        "below 1: gamma or Weibull with a shape above 1",
        "near 1: exponential",
        "above 1: lognormal, or gamma or Weibull with a shape below 1",
    ),
    "lexis": ("below 1: binomial", "near 1: Poisson", "above 1: negative binomial or geometric"),
}


def _suggestions(d: Description) -> dict[str, str]:
    if not d.sd > 0:
        return {}
    noise = 2 / math.sqrt(d.n)
    margins_away = {
        "median": (d.median - d.mean) / d.sd / max(0.75 * noise, 0.04),
        "skewness": d.skewness / max(noise * math.sqrt(6), 0.1),
        "cv": (d.cv - 1) / min(max(noise, 0.03), 0.25),
        "lexis": (d.lexis - 1) / min(max(noise * math.sqrt(2), 0.02), 0.5)
        if d.counts
        else math.nan,
    }
    hints = {
        name: _HINTS[name][1 + (away > 1) - (away < -1)]
        for name, away in margins_away.items()
        if not math.isnan(away)
    }
    if d.minimum < 0:
        hints["cv"] = "says little, since some values are negative"
    return hints


def describe_sample(x: Array, source: str) -> Description:
    n, ordered = len(x), np.sort(x)
    low, high = ordered[[0, -1]].tolist()
    unit = math.ldexp(0.5, math.frexp(high - low)[1])  # a power of two, so that scaling is exact
    with np.errstate(all="ignore"):
        z = (x - ordered[n // 2]) / unit
        mean = ordered[n // 2] + z.mean() * unit
        z -= z.mean()
        spread = np.sqrt(z @ z / (n - 1))
        sd, varies = spread * unit, high > low
        skewness = (z * z) @ z / spread**3 * n / (n - 1) / (n - 2) if n > 2 else math.nan
        correlations = _autocorrelation(z) if varies else np.empty(0)
        values, running = distinct(ordered)
        quartiles = np.quantile(ordered, [0.25, 0.5, 0.75]).tolist()
        description = Description(
            source,
            n,
            low,
            quartiles[0],
            quartiles[1],
            quartiles[2],
            high,
            mean=float(mean),
            variance=float(sd * sd),
            sd=float(sd),
            skewness=float(skewness),
            cv=float(sd / mean),
            lexis=float(sd / mean * sd),
            counts=low >= 0 and high < 2**53 and bool((values == np.floor(values)).all()),
            autocorrelation=correlations.tolist(),
            autocorrelation_band=(1.96 / np.sqrt(n - np.arange(1, len(correlations) + 1))).tolist(),
            independent=looks_independent(x),
            suggestions={},
            histogram=histogram(values, running, discrete=len(values) * 5 <= n),
            order_statistics=thinned(values, running),
        )
    description.suggestions = _suggestions(description)
    return description

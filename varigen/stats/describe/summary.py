"""The summary of one column of numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from varigen.lazy import Array, np
from varigen.stats.describe.hints import suggestions
from varigen.stats.describe.moments import Deviations, Moments
from varigen.stats.describe.serial import Dependence, serial_dependence
from varigen.stats.histogram import (
    Histogram,
    few_distinct,
    histogram,
    order_statistics,
    sample_size,
    thinned,
)
from varigen.stats.ordered import sort_in_place
from varigen.stats.result import Result
from varigen.threads import in_order

_MOST_DISTINCT = 24  # values that may have a bar each
_MANY = 1_000_000  # values, which are worth a second thread


@dataclass
class Percentile(Result):
    percent: float
    value: float


@dataclass
class Description(Result):
    source: str
    kind: str  # numbers, or timestamps, which count as seconds since 1970
    unit: str
    n: int
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    percentiles: list[Percentile]
    mean: float
    standard_error: float  # of the mean, if the values are independent
    batch_standard_error: float | None  # allowing for dependence, where that was found
    variance: float
    sd: float
    skewness: float
    cv: float
    lexis: float
    counts: bool  # whole numbers, none negative
    autocorrelation: list[float]  # from lag 1
    autocorrelation_band: list[float]  # independent values stay within it 95 times in 100
    rank_autocorrelation: float  # at lag 1
    independent: bool | None  # None if there are too few values to say, or they have no order
    suggestions: dict[str, str]
    utc_offset: float = field(repr=False)  # of the first timestamp, in seconds
    dependence: Dependence | None = field(repr=False)  # None for a tally, which has no order
    histogram: Histogram = field(repr=False)  # of timestamps, on their own clock
    order_statistics: Array = field(repr=False)


def percentiles(values: Array, running: Array | None, percents: Sequence[float]) -> list[float]:
    """Linear between the order statistics."""
    n = sample_size(values, running)
    place = (n - 1) * (np.array(percents) / 100)
    before = np.floor(place)
    low, high = (order_statistics(values, running, np.minimum(before + k, n)) for k in (1, 2))
    t, gap = place - before, high - low
    return list(np.where(t < 0.5, low + gap * t, high - gap * (1 - t)).tolist())


def _put_in_order(x: Array, weights: Array | None) -> tuple[Array, Array | None]:
    if weights is None:
        sort_in_place(x)
        return x, None
    order = np.argsort(x)
    return x[order], np.cumsum(weights[order])


def _unsorted(
    x: Array, weights: Array | None
) -> tuple[Moments, Array, Dependence | None, float | None]:
    """The moments, and what needs the order: autocorrelations, dependence and the batch error."""
    if weights is not None:
        return Deviations(x, weights).moments(), np.empty(0), None, None

    def from_values() -> tuple[Deviations, Moments, Array]:
        with np.errstate(all="ignore"):  # each thread has its own
            deviations = Deviations(x)
            moments = deviations.moments()
            lags = min(len(x) - 1, max(10, min(20, len(x) // 4)))
            return (
                deviations,
                moments,
                deviations.autocorrelation(lags) if moments.sd > 0 else x[:0],
            )

    tasks: list[Callable[[], Any]] = [from_values, lambda: serial_dependence(x)]
    (deviations, moments, correlations), dependence = in_order(tasks, 1 + (len(x) > _MANY))
    needs_batches = dependence.independent is False and not dependence.in_order
    batch_error = deviations.batch_standard_error() if needs_batches else None
    return moments, correlations, dependence, batch_error


def describe_sample(
    x: Array,
    source: str,
    percents: Sequence[float] = (),
    weights: Array | None = None,
    unit: str = "",
    utc_offset: float | None = None,
) -> Description:
    """It may sort `x` in place. `weights` say how many times each value was seen: once or more.
    Only timestamps have a `utc_offset`."""
    with np.errstate(all="ignore"):
        (mean, sd, skewness), correlations, dependence, batch_error = _unsorted(x, weights)
        values, running = _put_in_order(x, weights)
        n = sample_size(values, running)
        repeating = few_distinct(values, min(n // 5, _MOST_DISTINCT)) is not None
        shown = values + utc_offset if utc_offset else values
        cells = histogram(shown, running, discrete=repeating, clock=utc_offset is not None)
        low, lower, median, upper, high, *asked = percentiles(
            values, running, [0, 25, 50, 75, 100, *percents]
        )
        counts, cv = cells.whole and low >= 0 and utc_offset is None, float(np.divide(sd, mean))
    hints = suggestions(n, low, median, mean, sd, skewness, counts)
    return Description(
        source=source,
        kind="numbers" if utc_offset is None else "timestamps",
        unit=unit,
        n=n,
        minimum=low,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        maximum=high,
        percentiles=list(map(Percentile, percents, asked)),
        mean=mean,
        standard_error=sd / math.sqrt(n),
        batch_standard_error=batch_error,
        variance=sd * sd,
        sd=sd,
        skewness=skewness,
        cv=cv,
        lexis=cv * sd,
        counts=counts,
        autocorrelation=correlations.tolist(),
        autocorrelation_band=(1.96 / np.sqrt(n - np.arange(1, len(correlations) + 1))).tolist(),
        rank_autocorrelation=dependence.lag_one if dependence else math.nan,
        independent=dependence.independent if dependence else None,
        suggestions=hints if utc_offset is None else {},
        utc_offset=utc_offset or 0.0,
        dependence=dependence,
        histogram=cells,
        order_statistics=thinned(values, running),
    )

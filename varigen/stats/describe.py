"""The summary of a column of numbers, with what it suggests; and of a table, with its rank
correlations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from varigen.column import DAY, DOUBLE, Column, Type
from varigen.errors import warn
from varigen.lazy import Array, np
from varigen.stats.accumulators import Moments, effective_weights
from varigen.stats.ordered import (
    Histogram,
    few_distinct,
    histogram,
    percentiles,
    sorted_with_counts,
    thinned,
)
from varigen.stats.result import Result
from varigen.stats.serial import (
    Dependence,
    autocorrelation,
    batch_standard_error,
    centred_ranks,
    places,
    serial_dependence,
)
from varigen.threads import in_order

_MOST_DISTINCT = 24  # values that may have a bar each
_MANY = 1_000_000  # values, which are worth a second thread
_ROWS_KEPT = 20_000
_MOST_PAIRS = 5000  # with missing cells, that are each ranked afresh

UNDER, NEAR, OVER = -1, 0, 1
_SMALL_COUNTS = 30  # whole numbers with a greater mean are as likely to be measurements
_AGAINST_ONE = {UNDER: "below 1", NEAR: "near 1", OVER: "above 1"}
_MEDIAN = {OVER: "below the mean", NEAR: "near the mean", UNDER: "above the mean"}
_SKEWNESS = {UNDER: "skewed to the left", NEAR: "near 0", OVER: "skewed to the right"}
_SHAPE = {UNDER: "a longer left tail", NEAR: "suggests symmetry", OVER: "a longer right tail"}
_FAMILIES = {
    "skewness": {
        UNDER: "Weibull, beta or triangular",
        NEAR: "normal, logistic or uniform",
        OVER: "Gumbel or skew-normal",
    },
    "cv": {
        UNDER: "gamma, Weibull or lognormal",
        NEAR: "exponential",
        OVER: "lognormal, or gamma with a shape below 1",
    },
    "lexis": {UNDER: "binomial", NEAR: "Poisson", OVER: "negative binomial or geometric"},
}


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
    type: str = field(default="time", repr=False)  # of timestamps: time or date
    effective_n: float | None = None  # how many equal observations the weighted ones are worth


def _in_sequence(x: Array) -> tuple[Moments, Array, Dependence, float | None]:
    """The moments, and what needs the order: autocorrelations, dependence and the batch error."""

    def from_values() -> tuple[Moments, Array]:
        moments, lags = Moments(x), min(len(x) - 1, max(10, min(20, len(x) // 4)))
        return moments, autocorrelation(x, moments, lags) if moments.sd > 0 else np.empty(0)

    tasks: list[Callable[[], Any]] = [from_values, lambda: serial_dependence(x)]
    (moments, correlations), dependence = in_order(tasks, 2 if len(x) > _MANY else 1)
    batch_error = batch_standard_error(x, moments) if dependence.is_series else None
    return moments, correlations, dependence, batch_error


def describe_sample(
    x: Array,
    source: str,
    percents: Sequence[float] = (),
    weights: Array | None = None,
    unit: str = "",
    utc_offset: float | None = None,
    type: Type = DOUBLE,
) -> Description:
    """It may sort `x` in place. Whole `weights` say how many times each value was seen, and doubles
    only how much it counts. Only timestamps have a `utc_offset`."""
    weighted = weights is not None and weights.dtype.kind == "f"
    if weights is not None and weighted:
        weights = effective_weights(weights)
    with np.errstate(all="ignore"):
        moments, correlations, dependence, batch_error = (
            _in_sequence(x) if weights is None else (Moments(x, weights), np.empty(0), None, None)
        )
        mean, sd, skewness = moments.mean, moments.sd, moments.skewness
        values, running = sorted_with_counts(x, weights)
        n, size = moments.n, len(x) if weighted else moments.n
        few = min(size // 5, _MOST_DISTINCT)
        repeating = few_distinct(values, few) is not None
        shown = values + utc_offset if utc_offset else values
        step = DAY if type.kind == "date" else 0
        cells = histogram(shown, running, 0, step, repeating, clock=utc_offset is not None)
        lower, median, upper, *asked = percentiles(values, running, [25, 50, 75, *percents])
        low, high = moments.minimum, moments.maximum
        counts, cv = cells.whole and low >= 0 and utc_offset is None, float(np.divide(sd, mean))
    hints = suggestions(n, low, median, mean, sd, skewness, counts)
    return Description(
        source=source,
        kind="numbers" if utc_offset is None else "timestamps",
        unit=unit,
        n=size,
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
        type=type.kind,
        effective_n=n if weighted else None,
    )


def _side(distance: float, margin: float) -> int:
    return (distance > margin) - (distance < -margin)


def suggestions(
    n: int, minimum: float, median: float, mean: float, sd: float, skewness: float, counts: bool
) -> dict[str, str]:
    """They cannot contradict each other, because the median and the skewness settle on one shape
    together, and only the one statistic that tells most about that shape names families."""
    if not sd > 0:
        return {}
    noise = 2 / math.sqrt(n)
    sides = {"median": _side((mean - median) / sd, max(0.75 * noise, 0.04))}
    hints = {"median": _MEDIAN[sides["median"]]}
    if not math.isnan(skewness):
        sides["skewness"] = _side(skewness, max(noise * math.sqrt(6), 0.1))
        hints["skewness"] = _SKEWNESS[sides["skewness"]]
    by_median, by_skewness = sides["median"], sides.get("skewness", NEAR)
    if minimum < 0 or not mean:
        hints["cv"] = "says little, since some values are negative"
    else:
        sides["cv"] = _side(sd / mean - 1, min(max(noise, 0.03), 0.25))
        hints["cv"] = _AGAINST_ONE[sides["cv"]]
    if counts:
        margin = min(max(noise * math.sqrt(2), 0.02), 0.5)
        sides["lexis"] = _side(sd / mean * sd - 1, margin)
        hints["lexis"] = _AGAINST_ONE[sides["lexis"]]
    counting = counts and (mean <= _SMALL_COUNTS or sides["lexis"] == NEAR)
    if counting:  # the median of small counts moves in whole steps, so it tells nothing of shape
        by_median = by_skewness
    shape = by_skewness or by_median
    if by_median == -shape != NEAR:
        hints["skewness"] = "disagrees with the median: look for outliers or humps"
        return hints
    if sides["median"] == shape:
        hints["median"] += f": {_SHAPE[shape]}"
    if counting:
        telling = "lexis" if shape != UNDER or sides["lexis"] == UNDER else ""
    elif shape == OVER and "cv" in sides:
        telling = "cv"
    else:
        telling = "skewness" if sides.get("skewness") == shape else ""
    if telling:
        hints[telling] += f": {_FAMILIES[telling][sides[telling]]}"
    return hints


@dataclass
class LabelCounts(Result):
    kind: str = field(default="labels", init=False)
    n: int
    counts: dict[str, float]  # the commonest first; whole, unless they are sums of weights


@dataclass
class TableDescription(Result):
    source: str
    n: int  # rows
    columns: dict[str, Description | LabelCounts]
    missing: dict[str, int]
    correlation: dict[str, dict[str, float]]  # Spearman's, between the columns of numbers
    some_rows: list[Column] = field(repr=False)  # enough for a figure
    matrix: Array | None = field(default=None, repr=False, compare=False)  # of `correlation`


def _unit_ranks(place: Array, weights: Array | None) -> Array:
    """Scaled so that the product of two is their correlation. NaN if the values are all one."""
    ranks = centred_ranks(place, weights)
    if weights is not None:
        ranks *= np.sqrt(weights)
    ranks /= math.sqrt(ranks @ ranks) or math.nan
    return ranks


def _ranked_once(place: Sequence[Array], weights: Array | None) -> Array:
    """For all pairs at once, over the rows that they share, but with each column's own ranks."""
    present = np.array([own >= 0 for own in place])
    ranks = np.zeros(present.shape)
    for row, own, there in zip(ranks, place, present, strict=True):
        if there.any():
            row[there] = centred_ranks(own[there], None if weights is None else weights[there])
    counted = present * (1.0 if weights is None else weights.astype(np.float64))
    with np.errstate(all="ignore"):
        n, sums, squares = (x @ counted.T for x in (present, ranks, ranks * ranks))
        spread = squares - sums * sums / n
        spread[spread <= 1e-12 * squares] = np.nan  # the shared rows hold one value
        return ((ranks * counted) @ ranks.T - sums * sums.T / n) / np.sqrt(spread * spread.T)


def rank_correlations(columns: Sequence[Array], weights: Array | None = None) -> Array:
    """Each pair is taken over the rows where neither is NaN. NaN where either does not vary."""
    matrix = np.full((len(columns), len(columns)), np.nan)
    gaps = [bool(np.isnan(x).any()) for x in columns]
    if complete := [j for j, has_gaps in enumerate(gaps) if not has_gaps]:
        ranks = np.empty((len(complete), len(columns[0])))
        for row, j in enumerate(complete):
            ranks[row] = _unit_ranks(places(columns[j]), weights)
        matrix[np.ix_(complete, complete)] = ranks @ ranks.T
    place = [places(x) for x in columns] if any(gaps) else []
    if math.comb(len(columns), 2) - math.comb(len(complete), 2) > _MOST_PAIRS:
        warn(
            "with so many columns and missing cells, each column is ranked once and not again for "
            "each pair, so the rank correlations are approximate"
        )
        matrix, place = _ranked_once(place, weights), []
    for i, j in combinations(range(len(place)), 2):
        if (gaps[i] or gaps[j]) and (both := (place[i] >= 0) & (place[j] >= 0)).any():
            own = None if weights is None else weights[both]
            first, second = (_unit_ranks(place[k][both], own) for k in (i, j))
            matrix[i, j] = matrix[j, i] = first @ second
    varies = [np.fmin.reduce(x) < np.fmax.reduce(x) for x in columns]
    np.fill_diagonal(matrix, np.where(varies, 1.0, np.nan))
    return matrix.round(14).clip(-1, 1) + 0.0  # so that equal ranks give exactly 1


def _observations(column: Column, weights: Array | None) -> int:
    """Whole weights are counts, and others leave each row one observation."""
    return column.size if weights is None or weights.dtype.kind == "f" else int(weights.sum())


def some_rows(columns: Sequence[Column], weights: Array | None = None) -> list[Column]:
    """A copy of all rows, or of a seeded random choice of them."""
    n = _observations(columns[0], weights)
    rows = (
        np.arange(n) if n <= _ROWS_KEPT else np.random.default_rng(0).integers(n, size=_ROWS_KEPT)
    )
    if weights is not None:
        running = np.cumsum(weights)
        rows = np.searchsorted(running, (rows + 0.5) * (running[-1] / n)).clip(max=len(weights) - 1)
    return [column.rows(rows) for column in columns]


def correlation_table(names: Sequence[str], matrix: Array) -> dict[str, dict[str, float]]:
    return {
        name: dict(zip(names, row, strict=True))
        for name, row in zip(names, matrix.tolist(), strict=True)
    }


def describe_column(
    column: Column, source: str, percents: Sequence[float], weights: Array | None
) -> Description | LabelCounts:
    """Of the cells that are present. It may sort the column's values in place."""
    if column.missing is not None:
        present = ~column.missing
        column, weights = column.rows(present), None if weights is None else weights[present]
    if column.type.is_label:
        counts, labels = np.bincount(column.values, weights), column.type.labels or []
        counts = counts.astype(np.int64 if weights is None else weights.dtype)
        seen = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        found = dict(zip((labels[k] for k in seen.tolist()), counts[seen].tolist(), strict=True))
        return LabelCounts(_observations(column, weights), found)
    offset = None
    if column.type.is_time:
        offset = float(column.type.offset or 0 if column.offsets is None else column.offsets[0])
    x = column.seconds()
    return describe_sample(x, source, percents, weights, column.unit, offset, column.type)


def describe_table(
    columns: Sequence[Column], source: str, percents: Sequence[float], weights: Array | None
) -> TableDescription:
    """It may sort each column's values in place."""
    n = _observations(columns[0], weights)
    numeric = [column for column in columns if not column.type.is_label]
    matrix = rank_correlations([column.numbers() for column in numeric], weights)
    kept = some_rows(columns, weights)
    summaries = {c.name: describe_column(c, source, percents, weights) for c in columns}
    return TableDescription(
        source=source,
        n=n,
        columns=summaries,
        missing={name: n - summary.n for name, summary in summaries.items()},
        correlation=correlation_table([column.name for column in numeric], matrix),
        some_rows=kept,
        matrix=matrix,
    )

"""The observations beside a fitted law: as percentiles, and as a histogram."""

from __future__ import annotations

import math
from dataclasses import dataclass

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.curve import Curve
from varigen.stats.fit.sample import Sample
from varigen.stats.histogram import Histogram, histogram
from varigen.stats.result import Result

_THIN = 0.08
_PERCENTS = 5, 25, 50, 75, 95
_PERCENTS_OF_MANY = 5, 25, 50, 90, 99


@dataclass
class Percentile(Result):
    percent: float
    observed: float  # NaN where censoring hides it
    between: tuple[float, float]  # the least and the greatest that it can be
    fitted: float


def percentiles(curve: Curve, n: int, law: Law) -> list[Percentile]:
    percents = _PERCENTS_OF_MANY if n >= 500 else _PERCENTS
    levels = np.array(percents) / 100
    columns = (column.tolist() for column in (*curve.quantile(levels), law.quantile(levels)))
    return [
        Percentile(percent, low if low == high else math.nan, (low, high), fitted)
        for percent, low, high, fitted in zip(percents, *columns, strict=True)
    ]


def _implied(curve: Curve, n: int, edges: Array, whole: bool) -> Histogram:
    """With the counts that the curve implies."""
    levels = np.nan_to_num(curve.below(edges), nan=curve.before[-1])
    counts = np.diff(np.rint(np.concatenate([[0], levels, [1]]) * n)).astype(np.int64)
    edges = np.append(edges[:-1], float(f"{edges[-1]:.14g}"))
    starts, ends = np.append(-np.inf, edges), np.append(edges, np.inf)
    shown = (counts > 0) | np.isfinite(ends - starts)
    return Histogram(starts[shown], ends[shown], counts[shown], whole)


def _of_censored(sample: Sample, curve: Curve, bars: int, discrete: bool) -> Histogram:
    if discrete:  # a cell runs from its first whole number up to the one after its last
        low = np.floor(curve.low) + (curve.low < curve.high)
        curve = Curve(low, np.floor(curve.high) + 1, curve.levels)
    edges = np.unique([curve.low, curve.high])
    edges = edges[np.isfinite(edges)]
    if len(edges) > 2 * bars or (len(sample.x) > 1 and not discrete):
        even = np.linspace(edges[0], edges[-1], 4 * bars) + 0.0
        starts = histogram(even, None, bars, max(sample.step, discrete)).starts
        last = edges[-1] if np.isinf(curve.high[-1]) else np.inf
        if last in sample.x[-1:]:  # values that were rounded to the limit get their own cell
            last += sample.step * (not discrete)
        inner = starts[np.isfinite(curve.below(starts)) & (starts > edges[0]) & (starts < last)]
        first = edges[0] if np.isinf(curve.low[0]) else starts[0]
        beyond = np.nextafter(last, np.inf) if last < np.inf else 2 * starts[-1] - starts[-2]
        edges = np.unique([first, *inner, beyond])
    return _implied(curve, sample.n, edges, discrete)


def observed_histogram(sample: Sample, curve: Curve, bars: int, discrete: bool) -> Histogram:
    if sample.censored:
        return _of_censored(sample, curve, bars, discrete)
    running = np.cumsum(sample.weights).astype(np.int64)
    return histogram(sample.x, running, bars, sample.step, discrete or sample.coarse)


def with_tails_merged(cells: Histogram, rows: int) -> Histogram:
    """Towards so many rows, as far as thin cells at the ends can be joined into open ones."""
    starts, ends, counts = cells.starts.copy(), cells.ends.copy(), cells.counts.copy()
    while len(counts) > rows and min(counts[:2].sum(), counts[-2:].sum()) <= _THIN * counts.sum():
        if counts[:2].sum() < counts[-2:].sum():
            starts[1], ends[1], counts[1] = -np.inf, starts[2], counts[:2].sum()
            starts, ends, counts = starts[1:], ends[1:], counts[1:]
        else:
            ends[-2], counts[-2] = np.inf, counts[-2:].sum()
            starts, ends, counts = starts[:-1], ends[:-1], counts[:-1]
    return Histogram(starts, ends, counts, cells.whole)


def expecting(cells: Histogram, sample: Sample, law: Law) -> Histogram:
    """A rounded value is counted in a cell with all that rounds to it."""
    rounding = None if law.kind == "discrete" or sample.censored else sample.telling_rounding

    def below(x: Array) -> Array:
        if not rounding:
            return law.below(x - 0.5 * (cells.whole and law.kind != "discrete"))
        nearest = rounding.snap(x)
        start, end = rounding.cell(nearest)
        return law.cdf(np.where(nearest >= x - 1e-6 * (end - start) - rounding.noise, start, end))

    def upto(x: Array) -> Array:
        if not rounding:
            return law.cdf(x + 0.5 * (cells.whole and law.kind != "discrete"))
        return law.cdf(rounding.cell(rounding.snap(x))[1])

    return cells.expecting(below, upto)

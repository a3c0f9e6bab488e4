"""The distribution function that the observations show by themselves, censored or not."""

from __future__ import annotations

from typing import NamedTuple

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.sample import Sample
from varigen.stats.rounding import Rounding
from varigen.stats.tally import distinct

_STRIDE = 64
_MOST_ROUNDS = 2000


class Curve(NamedTuple):
    """It climbs to levels[i] somewhere in (low[i], high[i]], or at that point if they are equal."""

    low: Array
    high: Array
    levels: Array

    @classmethod
    def of_values(cls, ordered: Array, rounding: Rounding | None = None) -> Curve:
        x, running = distinct(rounding.snap(ordered) if rounding else ordered)
        return cls(x, x, running / len(ordered))

    @property
    def before(self) -> Array:
        return np.append(0, self.levels[:-1])

    def quantile(self, p: Array) -> tuple[Array, Array]:
        """The ends of the interval in which each lies."""
        row = np.searchsorted(self.levels, p - 1e-12).clip(None, len(self.levels) - 1)
        return self.low[row], self.high[row]

    def below(self, x: Array) -> Array:
        """The share under each x, straight across an interval; NaN inside an open one."""
        row = np.searchsorted(self.high, x).clip(None, len(self.levels) - 1)
        low, high, before = self.low[row], self.high[row], self.before[row]
        share = np.where(np.isfinite(high - low), (x - low) / (high - low), np.nan)
        share = np.where(x <= low, 0, np.where(x >= high, 1, share))
        return before + share * (self.levels[row] - before)

    def _gaps(self, law: Law, rounding: Rounding | None, rows: Array) -> Array:
        """How far the curve is above the law after each of these climbs, and under it before."""
        low, high = self.low[rows], self.high[rows]
        point = low == high
        if rounding and law.kind != "discrete":
            low[point], high[point] = rounding.cell(low[point])
        upto = law.cdf(high)
        smooth = law.kind == "continuous" and (low == high).all()
        start = upto if smooth else law.cdf(low)
        if law.kind != "continuous":
            start = np.where(low == high, law.below(low), start)
        before = np.where(rows, self.levels[rows - 1], 0)
        return np.maximum(self.levels[rows] - upto, start - before)

    def distance(self, law: Law, rounding: Rounding | None) -> tuple[float, float]:
        """The Kolmogorov-Smirnov distance from the law, and where it is."""
        rows = np.arange(len(self.levels))
        if len(rows) > 200 * _STRIDE:
            # Both rise, so between two probes the gap grows by no more than the curve does.
            probes = np.append(rows[::_STRIDE], rows[-1])
            gaps = self._gaps(law, rounding, probes)
            bounds = np.maximum(gaps[:-1], gaps[1:]) + np.diff(self.levels[probes])
            rows = rows[np.repeat(~(bounds < gaps.max()), _STRIDE)[: len(rows)]]
        gaps = self._gaps(law, rounding, rows)
        worst = rows[gaps.argmax()]
        at = self.high[worst] if np.isfinite(self.high[worst]) else self.low[worst]
        return float(gaps.max()), float(at)


def _kaplan_meier(sample: Sample) -> Curve:
    x, order = sample.x, np.argsort(sample.low)
    gone = np.append(0, np.cumsum(sample.counts[order]))[np.searchsorted(sample.low[order], x)]
    at_risk = sample.n - gone - (np.cumsum(sample.weights) - sample.weights)
    levels = 1 - np.cumprod(1 - sample.weights / at_risk)
    if sample.low.max() < x[-1]:
        return Curve(x, x, levels)
    return Curve(np.append(x, sample.low.max()), np.append(x, np.inf), np.append(levels, 1))


def _turnbull(sample: Sample) -> Curve:
    """Turnbull's (1976) estimate: mass only where a lower end is next followed by an upper one."""
    low, high = np.append(sample.x, sample.low), np.append(sample.x, sample.high)
    rows = len(low)
    # At one number, what is under a detection limit closes, then an exact value opens, then all
    # that end there close, then intervals open.
    turn = np.concatenate([np.where(low == high, 0, 2), np.where(np.isinf(low), -1, 1)])
    ends = np.append(low, high)
    order = np.lexsort((turn, ends))
    opens = order < rows
    innermost = np.flatnonzero(opens[:-1] & ~opens[1:])
    first, after = np.searchsorted(innermost, np.argsort(order)).reshape(2, rows)
    size, shares = len(innermost), sample.all_weights / sample.n
    masses = np.full(size, 1 / size)
    for _ in range(min(_MOST_ROUNDS, 50 + 20_000_000 // rows)):
        levels = np.append(0, np.cumsum(masses))
        pull = shares / (levels[after] - levels[first])
        growth = np.cumsum(np.bincount(first, pull, size + 1) - np.bincount(after, pull, size + 1))
        masses *= growth[:-1].clip(0)
        if growth.max() < 1 + 1e-5:
            break
    kept = innermost[masses > 1e-9 / size]
    levels = np.cumsum(masses[masses > 1e-9 / size])
    return Curve(ends[order[kept]], ends[order[kept + 1]], levels / levels[-1])


def observed_curve(sample: Sample) -> Curve:
    if sample.censored:
        return _kaplan_meier(sample) if np.isinf(sample.high).all() else _turnbull(sample)
    rounding = sample.telling_rounding
    last = distinct(rounding.snap(sample.x) if rounding else sample.x)[1] - 1
    return Curve(sample.x[last], sample.x[last], np.cumsum(sample.weights)[last] / sample.n)

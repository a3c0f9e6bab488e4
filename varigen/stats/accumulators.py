"""The moments and the quantiles of a sample of any size, in constant memory."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from varigen.lazy import Array, np
from varigen.stats.ordered import (
    counted_before,
    distinct,
    order_statistics,
    percentiles,
    sample_size,
    sorted_with_counts,
)

MOST_EXACT = 1 << 17  # distinct values
_KNOTS = 2048
_PIECE = 1 << 15  # values, which stay in the processor's cache


def total(x: Array) -> float:
    """A pairwise sum. Unlike a dot product, it does not depend on the processor."""
    return float(np.add.reduceat(x, [0])[0]) if len(x) else 0.0


def unit_near(size: float) -> float:
    """A power of two, by which values can be scaled exactly."""
    return math.ldexp(0.5, math.frexp(min(size, 1e308))[1])


class Moments:
    """Takes values a block at a time. They are measured from an `origin` among the first of them,
    in a `unit` near their range, so that no power overflows and none cancels."""

    def __init__(self, x: Array | None = None, weights: Array | None = None) -> None:
        self.n: Any = 0  # the sum of the weights, which is whole if they are
        self.minimum, self.maximum = math.inf, -math.inf
        self.origin, self.unit = 0.0, 0.0
        self.offset = 0.0  # the mean, in those terms
        self.squares = self.cubes = 0.0  # the sums of those powers of the deviations from it
        if x is not None:
            self.add(x, weights)

    def add(self, x: Array, weights: Array | None = None) -> None:
        if not len(x):
            return
        self.minimum = min(self.minimum, float(x.min()))
        self.maximum = max(self.maximum, float(x.max()))
        if not self.n:
            some = np.sort(x[:: len(x) // 100 + 1])
            self.origin = float(some[len(some) // 2] if weights is None else x[weights.argmax()])
        self._widen(unit_near(self.maximum - self.minimum or 5e-324))
        with np.errstate(all="ignore"):
            for start in range(0, len(x), _PIECE):
                piece = slice(start, start + _PIECE)
                self._pool(x[piece], None if weights is None else weights[piece])

    def _widen(self, unit: float) -> None:
        ratio, self.unit = self.unit / unit, unit
        self.offset *= ratio
        self.squares *= ratio * ratio
        self.cubes *= ratio * ratio * ratio

    def _pool(self, x: Array, weights: Array | None) -> None:
        """By the updating formulas of Chan, Golub and LeVeque, and their like for cubes."""
        size = len(x) if weights is None else weights.sum().item()
        if not size:
            return
        z = x - self.origin
        z /= self.unit
        mean = total(z if weights is None else z * weights) / size
        z -= mean
        powers = z * z if weights is None else z * z * weights
        squares = total(powers)
        powers *= z
        shift, n = mean - self.offset, self.n + size
        old, new = self.n / n, size / n
        between = shift * shift * n * old * new
        self.cubes += total(powers) + shift * between * (old - new)
        self.cubes += 3 * shift * (old * squares - new * self.squares)
        self.squares += squares + between
        self.n, self.offset = n, self.offset + shift * new

    def deviations(self, x: Array) -> Array:
        """From the mean, in the `unit`."""
        z = x - self.origin
        z /= self.unit
        z -= self.offset
        return z

    @property
    def mean(self) -> float:
        return self.origin + self.offset * self.unit if self.n else math.nan

    @property
    def sd(self) -> float:
        return math.sqrt(self.squares / (self.n - 1)) * self.unit if self.n > 1 else math.nan

    @property
    def variance(self) -> float:
        return self.squares / (self.n - 1) * self.unit * self.unit if self.n > 1 else math.nan

    @property
    def skewness(self) -> float:
        """The adjusted Fisher-Pearson coefficient."""
        if self.n <= 2 or not self.squares:
            return math.nan
        n: float = self.n
        return self.cubes / self.squares / math.sqrt(self.squares / (n - 1)) * n / (n - 2)


def effective_weights(weights: Array) -> Array:
    """Weights that have no scale, made to add up to Kish's effective size, (sum w)^2 / sum w^2.
    They then serve as counts do."""
    weights = weights / weights.max()
    return weights * (total(weights) / total(weights * weights))


def _interpolated(xs: Array, ys: Array, x: Array) -> Array:
    """np.interp, without the fused arithmetic that some processors give it. `xs` may repeat."""
    after = np.searchsorted(xs, x, "right").clip(max=len(xs) - 1)
    before = (after - 1).clip(0)
    gap = xs[after] - xs[before]
    share = np.divide(x - xs[before], gap, out=np.where(x < xs[after], 0.0, 1.0), where=gap > 0)
    return np.where(share < 1, ys[before] + (ys[after] - ys[before]) * share.clip(0), ys[after])


class Quantiles:
    """Takes values a block at a time, and keeps their distribution function.

    It is exact for up to `most` distinct values. Then it counts at a few thousand knots, which lie
    closest in the tails, and is straight between them. Its error is far below that of sampling.
    """

    def __init__(self, most: float = MOST_EXACT) -> None:
        self.most, self.exact = most, True
        self.knots = np.empty(0)
        self.below = self.upto = np.empty(0)  # the counts under each knot, and at or under it

    @property
    def n(self) -> float:
        return float(self.upto[-1]) if len(self.knots) else 0.0

    def add(self, x: Array, weights: Array | None = None) -> None:
        if not len(x):
            return
        x, running = sorted_with_counts(x.copy(), weights)
        if len(self.knots):
            knots = self._knots_with(x, running)
            below, upto = self.counts(knots)
            below += counted_before(running, np.searchsorted(x, knots))
            upto += counted_before(running, np.searchsorted(x, knots, "right"))
        else:
            knots, ends = distinct(x)
            counts = np.append(0, counted_before(running, ends))
            below, upto = counts[:-1], counts[1:]
        self.knots, self.below, self.upto = knots, below, upto
        if len(knots) > (self.most if self.exact else 4 * _KNOTS):
            kept = np.unique(np.searchsorted(upto, _knot_levels() * self.n).clip(max=len(upto) - 1))
            self.knots, self.below, self.upto = knots[kept], below[kept], upto[kept]
            self.exact = False

    def _knots_with(self, x: Array, running: Array | None) -> Array:
        """Old knots stay, since their counts are exact. New ones split gaps that hold too much."""
        if not self.exact:
            size = sample_size(x, running)
            x = order_statistics(x, running, (_knot_levels() * size).clip(1)) if size else x
            crowd = np.searchsorted(self.knots, x)
            old = np.searchsorted(_knot_levels(), np.stack([self.below, self.upto]) / self.n)
            spans = np.concatenate([[_KNOTS], old[0, 1:] - old[1, :-1], [_KNOTS]])
            new = np.bincount(crowd, minlength=len(spans)) * (size / (size + self.n))
            x = x[(spans + new)[crowd] > 3]
        return np.unique(np.append(self.knots, x))

    def _polyline(self) -> tuple[Array, Array]:
        return self.knots.repeat(2), np.stack([self.below, self.upto], axis=1).ravel()

    def counts(self, x: Array) -> tuple[Array, Array]:
        """How many values lie under each x, and how many at or under it."""
        if not len(self.knots):
            return np.zeros(len(x)), np.zeros(len(x))
        after = np.searchsorted(self.knots, x, "right")
        last = (after - 1).clip(0)
        if self.exact:
            upto = np.where(after > 0, self.upto[last], 0.0)
        else:
            upto = _interpolated(*self._polyline(), x)
        return np.where(self.knots[last] == x, self.below[last], upto), upto

    def share_upto(self, bound: float) -> float:
        return float(self.counts(np.array([bound]))[1][0]) / self.n

    def at(self, level: float) -> float:
        """The quantile."""
        if not len(self.knots):
            return math.nan
        if self.exact:
            return percentiles(self.knots, self.upto, [100 * level])[0]
        values, ranks = self._polyline()
        return float(_interpolated(ranks, values, np.array([(self.n - 1) * level + 0.5]))[0])

    def mean_above(self, bound: float) -> float:
        """Of the values above a bound; or the bound itself, if there are none."""
        first, upto = np.searchsorted(self.knots, bound, "right"), self.counts(np.array([bound]))[1]
        excess, below = self.knots[first:] - bound, self.below[first:]
        if not len(excess):
            return bound
        size = self.n - float(upto[0])
        at_knots = (self.upto[first:] - below) / size * excess
        in_gaps = (below - np.append(upto, self.upto[first:-1])) / size
        return bound + total(at_knots + in_gaps * (excess / 2 + np.append(0, excess[:-1]) / 2))


@cache
def _knot_levels() -> Array:
    steps = np.linspace(0, 1, _KNOTS // 2 + 1)
    lower = steps * steps * steps / 2
    return np.append(lower[:-1], 1 - lower[::-1])

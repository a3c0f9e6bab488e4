"""The moments and the quantiles of a sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varigen.lazy import Array, np
from varigen.stats.histogram import order_statistics, sample_size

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
        return (
            self.cubes
            / self.squares
            / math.sqrt(self.squares / (self.n - 1))
            * self.n
            / (self.n - 2)
        )


def percentiles(values: Array, running: Array | None, percents: Sequence[float]) -> list[float]:
    """Of sorted values, linear between the order statistics."""
    n = sample_size(values, running)
    place = (n - 1) * (np.array(percents) / 100)
    before = np.floor(place)
    low, high = (order_statistics(values, running, np.minimum(before + k, n)) for k in (1, 2))
    t, gap = place - before, high - low
    return list(np.where(t < 0.5, low + gap * t, high - gap * (1 - t)).tolist())

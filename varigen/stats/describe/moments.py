"""Moments and autocorrelations, a piece at a time, so that a large sample is never copied."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from varigen.lazy import Array, np

_PIECE = 1 << 14  # values, which stay in the processor's cache
_BATCHES = 20


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float


class Deviations:
    """From the mean, in a unit near the range: no power of them overflows, and none cancels."""

    def __init__(self, x: Array, weights: Array | None = None) -> None:
        self.x, self.weights = x, weights
        self.n = len(x) if weights is None else float(weights.sum())
        # The unit is a power of two, so that scaling is exact.
        self.unit = math.ldexp(0.5, math.frexp(float(x.max()) - float(x.min()))[1])
        examined = np.sort(x[:: len(x) // 1000 + 1])
        self.origin = float(
            examined[len(examined) // 2] if weights is None else x[weights.argmax()]
        )
        self.offset = 0.0
        self.offset = math.fsum(weighted.sum() for _, weighted in self._pieces()) / self.n

    def _between(self, start: int, end: int) -> Array:
        z = self.x[start:end] - self.origin
        z /= self.unit
        z -= self.offset
        return z

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        """Deviations, and the same times their weights."""
        for start in range(0, len(self.x), _PIECE):
            z = self._between(start, start + _PIECE)
            yield z, z if self.weights is None else z * self.weights[start : start + _PIECE]

    def moments(self) -> Moments:
        n = self.n
        squares, cubes = np.sum([(w @ z, (w * z) @ z) for z, w in self._pieces()], axis=0)
        spread = np.sqrt(squares / (n - 1))
        skewness = cubes / spread**3 * n / (n - 1) / (n - 2) if n > 2 else math.nan
        mean = self.origin + self.offset * self.unit
        return Moments(mean, float(spread * self.unit), float(skewness))

    def autocorrelation(self, lags: int) -> Array:
        """At lags from 1. In rows of that length, a value meets all its partners in its own row
        and the next, so two matrix products do the work of one pass for each lag."""
        n, size = len(self.x), _PIECE // lags * lags
        pairs = np.zeros((lags, 2 * lags))
        for start in range(0, n, size):
            z = self._between(start, start + size + lags)
            if len(z) < size + lags:
                z = np.append(z, np.zeros(min(size + lags - len(z), lags + -len(z) % lags)))
            rows = z.reshape(-1, lags)
            pairs += np.hstack([rows[:-1].T @ rows[:-1], rows[:-1].T @ rows[1:]])
        products = np.array([pairs.trace(lag) for lag in range(lags + 1)])
        return products[1:] / (n - np.arange(1, lags + 1)) / (products[0] / (n - 1))

    def batch_standard_error(self) -> float:
        """Of the mean, from the means of long stretches, which are nearly independent."""
        size = len(self.x) // _BATCHES
        means = [self._between(k * size, (k + 1) * size).mean() for k in range(_BATCHES)]
        return float(np.std(means, ddof=1)) * self.unit / math.sqrt(_BATCHES)

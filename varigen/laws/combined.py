"""Laws made of other laws: mixtures, and sums of independent parts."""

from __future__ import annotations

import math
from functools import reduce

from varigen.errors import ParameterError, option
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.laws.tabulated import TabulatedLaw
from varigen.lazy import Array, np, signal

_MOST_ATOMS = 4_000_000
_NODES = 1500


class MixtureLaw(Law):
    def __init__(self, parts: list[Law], weights: Array) -> None:
        self.parts = [part for part, weight in zip(parts, weights, strict=True) if weight > 0]
        self.weights = weights[weights > 0] / weights.max()
        self.weights /= self.weights.sum()
        parts = self.parts
        self.low, self.high = min(p.low for p in parts), max(p.high for p in parts)
        kinds = {part.kind for part in parts}
        self.kind = kinds.pop() if len(kinds) == 1 else "mixed"
        self.integer = all(part.integer for part in parts)
        self.accuracy = max(part.accuracy for part in parts)
        self.exact_density = all(part.exact_density for part in parts)
        self.breaks = [x for p in parts for x in (p.low, p.high, *p.breaks) if math.isfinite(x)]

    def _average(self, method: str, x: Array) -> Array:
        total = np.zeros(len(x))
        for part, weight in zip(self.parts, self.weights, strict=True):
            total += weight * getattr(part, method)(x)
        return np.minimum(total, 1)

    def cdf(self, x: Array) -> Array:
        return self._average("cdf", x)

    def sf(self, x: Array) -> Array:
        return self._average("sf", x)

    def below(self, x: Array) -> Array:
        return self._average("below", x)

    def at_least(self, x: Array) -> Array:
        return self._average("at_least", x)

    def contains(self, x: Array) -> Array:
        return np.any([part.contains(x) for part in self.parts], axis=0)

    def log_density(self, x: Array) -> Array:
        total = np.full(len(x), -np.inf)
        for part, weight in zip(self.parts, self.weights, strict=True):
            if part.kind != "discrete" or self.kind == "discrete":
                total = np.logaddexp(total, math.log(weight) + part.log_density(x))
        return total

    def atoms(self, most: int) -> tuple[Array, Array] | None:
        tables = [table for part in self.parts if (table := part.atoms(most))]
        if len(tables) < len(self.parts):
            return None
        points = np.unique(np.concatenate([points for points, _ in tables]))
        return (points, np.exp(self.log_density(points))) if len(points) <= most else None

    def moments(self) -> tuple[float, float]:
        means, variances = np.array([part.moments() for part in self.parts]).T
        mean = float(means @ self.weights)
        return mean, float((variances + (means - mean) ** 2) @ self.weights)


def _beyond_reach(why: str) -> ParameterError:
    return ParameterError(f"the law of this sum cannot be computed accurately: {why}")


class _DiscreteSum(FiniteLaw):
    def contains(self, x: Array) -> Array:
        """The table leaves out the last 1e-13 of each tail, but the support does not."""
        in_a_tail = (x < self.points[0]) | (x > self.points[-1])
        return np.where(in_a_tail, Law.contains(self, x), super().contains(x))


def _add_discrete(left: Law, right: Law) -> Law:
    first, second = left.atoms(_MOST_ATOMS), right.atoms(_MOST_ATOMS)
    if not first or not second:
        raise _beyond_reach(f"a {option('part')} has too many values")
    (x, p), (y, q), integer = first, second, left.integer and right.integer
    if len(x) * len(y) <= _MOST_ATOMS:
        points, masses = np.add.outer(x, y).ravel(), np.outer(p, q).ravel()
    elif integer and np.ptp(x) + np.ptp(y) <= 2 * _MOST_ATOMS:
        dense = (np.bincount((v - v[0]).astype(np.int64), m) for v, m in (first, second))
        masses = np.maximum(signal.fftconvolve(*dense), 1e-30)
        points = x[0] + y[0] + np.arange(len(masses))
    else:
        raise _beyond_reach(f"its {option('part')} values combine in too many ways")
    law = _DiscreteSum(points.astype(np.int64) if integer else points, masses)
    law.low, law.high, law.portable = left.low + right.low, left.high + right.high, False
    return law


def _quartiles(law: Law) -> tuple[float, float]:
    low, median, high = law.quantile(np.array([0.25, 0.5, 0.75])).tolist()
    return median, high - low


def _add(smooth: Law, other: Law) -> Law:
    """F(x) is the mean of smooth.cdf(x - Y) over Y, which is best taken over the narrower part."""
    if other.kind == "continuous" and _quartiles(other)[1] > _quartiles(smooth)[1]:
        smooth, other = other, smooth

    def average(x: Array, nodes: tuple[Array, Array]) -> Array:
        points, weights = nodes
        rows = np.array_split(x, len(x) * len(points) // 500_000 + 1)
        shifted = (np.subtract.outer(row, points) for row in rows)
        return np.concatenate([smooth.cdf(s.ravel()).reshape(s.shape) @ weights for s in shifted])

    fine, coarse = other.nodes(_NODES), other.nodes(_NODES // 2 + 1)
    (centre, spread), (shift, widening) = _quartiles(smooth), _quartiles(other)
    (mean, variance), (other_mean, other_variance) = smooth.moments(), other.moments()
    law = TabulatedLaw(
        lambda x: average(x, fine),
        (smooth.low + other.low, smooth.high + other.high),
        (mean + other_mean, variance + other_variance),
        centre=centre + shift,
        spread=max(spread + widening, 1e-300),
        tolerance=2e-7,
        seeds=centre + fine[0][:: len(fine[0]) // 200 + 1],
    )
    probes = law.quantile(np.linspace(0.001, 0.999, 300))
    law.accuracy += float(np.abs(average(probes, fine) - average(probes, coarse)).max())
    law.accuracy += smooth.accuracy + other.accuracy
    return law


def convolution(parts: list[Law]) -> Law:
    """The law of the sum, numerically, with an estimate of its error."""
    discrete = [part for part in parts if part.kind == "discrete"]
    rest = sorted((p for p in parts if p.kind != "discrete"), key=lambda p: p.kind != "continuous")
    if discrete:
        rest.append(reduce(_add_discrete, discrete))
    if len(rest) > 1 and rest[0].kind != "continuous":
        raise _beyond_reach(
            f"a {option('part')} mixes jumps with a density, and no part is continuous"
        )
    return reduce(_add, rest)

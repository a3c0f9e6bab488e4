"""Laws made of other laws: mixtures, sums of independent parts, and truncations."""

from __future__ import annotations

import math
from functools import reduce

from varigen.errors import ParameterError, option
from varigen.laws.finite import FiniteLaw, PiecewiseLinearLaw
from varigen.laws.integrated import DensityLaw, TabulatedLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np, signal

_MOST_ATOMS = 4_000_000
_LONGEST_TABLE = 2_000_000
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


class _Slice(Law):
    """By differences of the CDF, or of the survival function in the upper tail."""

    def __init__(self, whole: Law, low: float, high: float) -> None:
        self.whole, self.low, self.high = whole, low, high
        self.kind, self.integer, self.breaks = whole.kind, whole.integer, whole.breaks
        first, last = np.array([float(low)]), np.array([float(high)])
        self.cdf_before, self.cdf_end = float(whole.below(first)[0]), float(whole.cdf(last)[0])
        self.sf_before, self.sf_end = float(whole.at_least(first)[0]), float(whole.sf(last)[0])
        self.upper = self.cdf_end > self.sf_before
        self.share = self.sf_before - self.sf_end if self.upper else self.cdf_end - self.cdf_before
        error = whole.accuracy + 2e-16 * min(self.cdf_end, self.sf_before)
        self.accuracy = error / self.share if self.share > 1e-250 else math.inf
        self.exact_density = whole.exact_density

    def _up_to(self, x: Array, closed: bool) -> Array:
        whole = self.whole
        if self.upper:
            mass = self.sf_before - (whole.sf(x) if closed else whole.at_least(x))
        else:
            mass = (whole.cdf(x) if closed else whole.below(x)) - self.cdf_before
        return (mass / self.share).clip(0, 1)

    def cdf(self, x: Array) -> Array:
        return self._up_to(x, closed=True)

    def below(self, x: Array) -> Array:
        return self._up_to(x, closed=False)

    def sf(self, x: Array) -> Array:
        if self.upper:
            return ((self.whole.sf(x) - self.sf_end) / self.share).clip(0, 1)
        return 1 - self.cdf(x)

    def contains(self, x: Array) -> Array:
        return super().contains(x) & self.whole.contains(x)

    def log_density(self, x: Array) -> Array:
        return np.where(self.contains(x), self.whole.log_density(x) - math.log(self.share), -np.inf)

    def _solve(self, p: Array, q: Array) -> Array:
        # Strictly inside, or the answer could be the last point before the interval.
        p, q = np.maximum(p, 8 * self.accuracy + 1e-30), np.maximum(q, 1e-30)
        levels = self.cdf_before + p * self.share, self.sf_end + q * self.share
        return self.whole.two_sided_quantile(*levels).clip(float(self.low), float(self.high))

    def lower_quantile(self, p: Array) -> Array:
        return self._solve(p, 1 - p) if self.kind == "continuous" else super().lower_quantile(p)

    def upper_quantile(self, q: Array) -> Array:
        return self._solve(1 - q, q) if self.kind == "continuous" else super().upper_quantile(q)

    def moments(self) -> tuple[float, float]:
        moments = super().moments()
        if math.isfinite(self.high - self.low):
            return moments
        pairs = zip(moments, self.whole.moments(), strict=True)
        mean, variance = (own if math.isfinite(whole) else math.nan for own, whole in pairs)
        return mean, variance


class _Remote(FiniteLaw):
    """Counts far in a tail. Their support goes on past the table."""

    def contains(self, x: Array) -> Array:
        return Law.contains(self, x)


def _from_log_masses(law: Law, low: float, high: float, upper: bool) -> Law | None:
    """A table from the end nearer the bulk, out to where the masses no longer count."""
    start, direction = (low, 1) if upper else (high, -1)
    for size in 1000, _LONGEST_TABLE:
        if abs(start) + size > 2**53:
            return None
        points = int(start) + direction * np.arange(int(min(size, high - low + 1)))
        logs = law.log_density(points.astype(np.float64))
        if not -1e10 < logs.max() < np.inf:
            return None
        if len(points) > high - low or logs[-1] < logs.max() - 50:
            table = _Remote(points, np.exp(logs - logs.max()))
            table.low, table.high, table.portable = low, high, False
            return table
    return None


def _from_log_density(law: Law, low: float, high: float) -> Law | None:
    """The density over its own peak, which cannot underflow."""
    ends = [end for end in (low, high) if math.isfinite(end)]
    probes = np.array([*ends, sum(ends) / 2, *np.nextafter(ends, sum(ends) / 2), *law.breaks])
    logs = law.log_density(probes.clip(low, high))
    peak = float(logs[np.isfinite(logs)].max(initial=-np.inf))
    if peak < -1e10:
        return None
    return DensityLaw(
        lambda x: law.log_density(x) - peak,
        (float(low), float(high)),
        law.breaks[:100],
        logarithmic=True,
        tolerance=max(1e-11, 1e-14 * abs(peak)),
        flag=f"the density within {option('truncate')}",
    )


def truncated(law: Law, low: float, high: float) -> tuple[Law, float]:
    """The conditional law, and the probability of the interval, which may underflow to 0."""
    if law.labels:
        raise ParameterError(f"{option('truncate')} needs numbers, and these values are labels")
    empty = ParameterError(
        f"{option('truncate', f'{low:g}:{high:g}')} holds no probability, or too little to compute "
        f"with; the values lie in [{law.low:g}, {law.high:g}]"
    )
    low, high = max(low, law.low), min(high, law.high)
    if low > high or low == math.inf or high == -math.inf:
        raise empty
    if law.integer:
        low = math.ceil(low) if math.isfinite(low) else low
        high = math.floor(high) if math.isfinite(high) else high
    if low > high or (low == high and law.kind == "continuous"):
        raise empty
    if type(law) is FiniteLaw:
        inside = (law.values >= low) & (law.values <= high)
        if not inside.any():
            raise empty
        return FiniteLaw(law.values[inside], law.masses[inside]), float(law.masses[inside].sum())
    if isinstance(law, PiecewiseLinearLaw):
        if (conditioned := law.within(low, high)) is None:
            raise empty
        return conditioned
    piece = _Slice(law, low, high)
    if piece.accuracy < 1e-10:
        return piece, piece.share
    careful = None
    if law.exact_density and law.integer:
        careful = _from_log_masses(law, low, high, piece.upper)
    elif law.exact_density and law.kind == "continuous":
        careful = _from_log_density(law, low, high)
    if careful is None and not piece.accuracy < 1e-4:
        raise empty
    return careful or piece, max(piece.share, 0.0)

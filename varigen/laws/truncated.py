"""A law conditioned on a closed interval."""

from __future__ import annotations

import math

from varigen.errors import ParameterError, option
from varigen.laws.finite import FiniteLaw, PiecewiseLinearLaw
from varigen.laws.integrated import DensityLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np

_LONGEST_TABLE = 2_000_000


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

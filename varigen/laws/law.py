"""What every law can answer, with general answers where it has no better ones."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

from varigen.errors import SamplingError
from varigen.laws.portable import Atoms, Density, NoTableError
from varigen.lazy import Array, np

Function = Callable[[Array], Array]
Kind = Literal["continuous", "discrete", "mixed"]

_LARGEST = sys.float_info.max
_TOLERANCE = 2e-15  # relative, in probability


class Law:
    low, high = -math.inf, math.inf
    kind: Kind = "continuous"
    integer = False
    labels: list[str] | None = None  # if set, the values index these
    accuracy = 0.0  # the absolute error of cdf, where that is more than rounding
    exact_density = True  # log_density can be trusted however far out
    portable = False  # quantile gives the same bits everywhere
    breaks: Sequence[float] = ()  # where the law has a jump, a corner or the edge of a gap

    def cdf(self, x: Array) -> Array:
        """P(X <= x)"""
        raise NotImplementedError

    def sf(self, x: Array) -> Array:
        """P(X > x)"""
        return 1 - self.cdf(x)

    def log_density(self, x: Array) -> Array:
        """Of the mass, for a discrete law; of the continuous part, for a mixed one."""
        raise NotImplementedError

    def _before(self, x: Array) -> Array:
        if self.kind == "continuous":
            return x
        return np.ceil(x) - 1 if self.integer else np.nextafter(x, -np.inf)

    def below(self, x: Array) -> Array:
        """P(X < x)"""
        return self.cdf(self._before(x))

    def at_least(self, x: Array) -> Array:
        """P(X >= x)"""
        return self.sf(self._before(x))

    def contains(self, x: Array) -> Array:
        inside = (x >= float(self.low)) & (x <= float(self.high))
        return inside & (x == np.floor(x)) if self.integer else inside

    @cached_property
    def _inverse(self) -> Inverse:
        return Inverse(self)

    def lower_quantile(self, p: Array) -> Array:
        """The least x with cdf(x) >= p; exact for small p."""
        return self._inverse.from_below(p)

    def upper_quantile(self, q: Array) -> Array:
        """The least x with sf(x) <= q; exact for small q."""
        return self._inverse.from_above(q)

    def quantile(self, u: Array) -> Array:
        return self.two_sided_quantile(u, 1 - u)

    def two_sided_quantile(self, p: Array, q: Array) -> Array:
        """The quantile of p = 1 - q, from whichever tail is nearer."""
        x, lower = np.empty(len(p)), p <= 0.5
        x[lower], x[~lower] = self.lower_quantile(p[lower]), self.upper_quantile(q[~lower])
        return x

    def few_quantiles(self, u: Array) -> Array:
        """For a search that asks each of many laws once, and cannot wait for a table."""
        return self.quantile(u)

    def atoms(self, most: int) -> tuple[Array, Array] | None:
        """The values and masses that hold all but 1e-13 of a discrete law, if they are so few."""
        if not self.integer:
            return None
        tail = np.array([1e-14])
        first, last = self.lower_quantile(tail)[0], self.upper_quantile(tail)[0]
        if not last - first < most or max(-first, last) > 2**53:
            return None
        points = np.arange(first, last + 1)
        return points, np.exp(self.log_density(points))

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        """A portable law can serve as its own measure."""
        raise NoTableError

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Points and weights for an expectation: quantiles that crowd into both tails."""
        if atoms := self.atoms(16 * count):
            return atoms
        t = (np.arange(count) + 0.5) * (6.0 / count) - 3
        p, q = (1 / (1 + np.exp(sign * 2.5 * np.sinh(t))) for sign in (-1, 1))
        weights = p * q * np.cosh(t)
        return self.two_sided_quantile(p, q), weights / weights.sum()

    def moments(self) -> tuple[float, float]:
        """The mean and variance: infinite or NaN where they do not exist."""
        points, weights = self.nodes(4000)
        mean = float(points @ weights)
        return mean, float((points - mean) ** 2 @ weights)


class FormulaLaw(Law):
    """A law given by formulas, which are asked only about points of the support."""

    def __init__(
        self,
        cdf: Function,
        sf: Function,
        log_density: Function,
        support: tuple[float, float],
        moments: tuple[float, float],
        integer: bool = False,
        quantiles: tuple[Function, Function] | None = None,
    ) -> None:
        """`quantiles` invert `cdf` and `sf`; without them that is done numerically."""
        self._quantiles = quantiles or (super().lower_quantile, super().upper_quantile)
        self._cdf, self._sf, self._log_density, self._moments = cdf, sf, log_density, moments
        self.low, self.high = support
        self.integer, self.kind = integer, "discrete" if integer else "continuous"

    def _tail(self, formula: Function, x: Array, before: float) -> Array:
        inside = (x >= float(self.low)) & (x < float(self.high))
        x = np.floor(x) if self.integer else x
        if inside.all():
            return formula(x)
        result = np.where(x < float(self.low), before, 1 - before)
        result[inside] = formula(x[inside])
        return result

    def cdf(self, x: Array) -> Array:
        return self._tail(self._cdf, x, 0.0)

    def sf(self, x: Array) -> Array:
        return self._tail(self._sf, x, 1.0)

    def log_density(self, x: Array) -> Array:
        result, inside = np.full(len(x), -np.inf), self.contains(x) & np.isfinite(x)
        result[inside] = self._log_density(x[inside])
        return result

    def lower_quantile(self, p: Array) -> Array:
        return self._quantiles[0](p)

    def upper_quantile(self, q: Array) -> Array:
        return self._quantiles[1](q)

    def moments(self) -> tuple[float, float]:
        return self._moments


def symmetric(
    cdf: Function, log_density: Function, variance: float, quantile: Function
) -> FormulaLaw:
    """On the whole line, about 0."""
    support, quantiles = (-math.inf, math.inf), (quantile, lambda q: -quantile(q))
    return FormulaLaw(
        cdf, lambda z: cdf(-z), log_density, support, (0.0, variance), False, quantiles
    )


def transformed(
    inner: Law,
    forward: Function,
    back: Function,
    log_slope: Function,
    moments: tuple[float, float],
) -> Law:
    """forward(X), which rises from 0 without bound. `log_slope` is that of its inverse, `back`."""

    def log_density(x: Array) -> Array:
        logs = inner.log_density(back(x)) + log_slope(x)
        return np.where(np.isnan(logs), -np.inf, logs)

    return FormulaLaw(
        lambda x: inner.cdf(back(x)),
        lambda x: inner.sf(back(x)),
        log_density,
        (0.0, math.inf),
        moments,
        quantiles=(
            lambda p: forward(inner.lower_quantile(p)),
            lambda q: forward(inner.upper_quantile(q)),
        ),
    )


class Located(Law):
    """loc + scale X, for a continuous X."""

    def __init__(self, inner: Law, loc: float, scale: float) -> None:
        self.inner, self.loc, self.scale = inner, loc, scale
        self.low, self.high = loc + scale * inner.low, loc + scale * inner.high
        self.accuracy, self.exact_density = inner.accuracy, inner.exact_density

    def _standard(self, x: Array) -> Array:
        return (x - self.loc) / self.scale

    def cdf(self, x: Array) -> Array:
        return self.inner.cdf(self._standard(x))

    def sf(self, x: Array) -> Array:
        return self.inner.sf(self._standard(x))

    def log_density(self, x: Array) -> Array:
        return self.inner.log_density(self._standard(x)) - math.log(self.scale)

    def lower_quantile(self, p: Array) -> Array:
        return self.loc + self.scale * self.inner.lower_quantile(p)

    def upper_quantile(self, q: Array) -> Array:
        return self.loc + self.scale * self.inner.upper_quantile(q)

    def few_quantiles(self, u: Array) -> Array:
        return self.loc + self.scale * self.inner.few_quantiles(u)

    def moments(self) -> tuple[float, float]:
        mean, variance = self.inner.moments()
        return self.loc + self.scale * mean, self.scale * self.scale * variance


def between(standard: Law, low: float, high: float) -> Law:
    """A law on [0, 1] stretched over [low, high], even where high - low overflows."""
    if not math.isfinite(high - low):
        return Located(between(standard, low / 2, high / 2), 0, 2)
    law = Located(standard, low, high - low)
    law.high = high
    return law


def _ordinal(bits: Array) -> Array:
    """Between the bits of a double and its place among all doubles; its own inverse."""
    return np.where(bits < 0, -(1 << 63) - bits, bits)


def _middle(low: Array, high: Array) -> Array:
    """The double halfway by count, so that 64 halvings always suffice."""
    a, b = _ordinal(low.view(np.int64)), _ordinal(high.view(np.int64))
    return _ordinal((a >> 1) + (b >> 1) + (a & b & 1)).view(np.float64)


def least_reaching(
    rising: Callable[[Array], Array], targets: Array, knots: Array, levels: Array, integer: bool
) -> Array:
    """The least x with rising(x) >= target, where `levels` holds its values at the sorted `knots`.

    Secant steps inside a bracket, with halvings wherever they do not converge.
    """
    above = np.searchsorted(levels, targets).clip(0, len(knots) - 1)
    before = np.maximum(above - 1, 0)
    low, high = knots[before], knots[above]
    x0, x1, miss0, miss1 = low, high, levels[before] - targets, levels[above] - targets
    answers, places = high.copy(), np.arange(len(targets))
    for step in range(200):
        hit = np.abs(miss1) <= (-1 if integer else _TOLERANCE * np.abs(targets))
        first = np.nextafter(low, np.inf)
        first = np.ceil(first) if integer else first
        answers[places] = np.where(hit, x1, high)
        going = np.flatnonzero(~hit & (first < high))
        if not going.size:
            break
        state = (places, targets, low, first, high, x0, x1, miss0, miss1)
        places, targets, low, first, high, x0, x1, miss0, miss1 = (a[going] for a in state)
        x = x1 - miss1 * ((x1 - x0) / (miss1 - miss0))
        wild = np.flatnonzero(~((x >= low) & (x <= high)) | (step > 6 and step % 2 == 0))
        x[wild] = _middle(low[wild], high[wild])
        x = np.clip(x, first, np.nextafter(high, -np.inf))
        x = np.floor(x) if integer else x
        x0, miss0, x1, miss1 = x1, miss1, x, rising(x) - targets
        if np.isnan(miss1).any():
            where = x[np.isnan(miss1)][0]
            raise SamplingError(f"the CDF cannot be computed at {where:g} with these parameters")
        low, high = np.where(miss1 < 0, x, low), np.where(miss1 < 0, high, x)
    return answers


class Inverse:
    """Both quantile functions of any law, jumps and gaps included, found numerically from a table
    of its own quantiles."""

    def __init__(self, law: Law) -> None:
        self.law = law
        with np.errstate(all="ignore"):
            self._tabulate(self._extent())
            tails = np.concatenate([2.0 ** np.arange(-56, -9), np.arange(1, 257) / 512])
            knots = np.concatenate([self.knots, self.from_below(tails), self.from_above(tails)])
            if law.kind != "continuous":  # with the point before it, a jump needs no search
                knots = np.append(knots, knots - 1 if law.integer else np.nextafter(knots, -np.inf))
            self._tabulate(knots)

    def _extent(self) -> Array:
        """Points out to where the tails vanish: further out, some formulas break down."""
        law = self.law
        points = [0.0, *law.breaks]
        for sign, tail, end in (-1, law.cdf, law.low), (1, law.sf, law.high):
            x = float(sign)
            while sign * x < min(sign * end, _LARGEST) and tail(np.array([x]))[0] > 1e-25:
                x *= max(4.0, abs(x) ** 0.25)
                points.append(x)
            points.append(end)
        return np.array(points, dtype=np.float64)

    def _tabulate(self, points: Array) -> None:
        law = self.law
        ends = max(float(law.low), -_LARGEST), min(float(law.high), _LARGEST)
        self.knots = knots = np.unique(np.clip(np.floor(points) if law.integer else points, *ends))
        real = np.abs(knots) < _LARGEST
        lower, upper = (knots > 0) * 1.0, (knots < 0) * 1.0
        lower[real], upper[real] = law.cdf(knots[real]), law.sf(knots[real])
        self.lower, self.upper = np.fmax.accumulate(lower), np.fmax.accumulate(-upper)

    def from_below(self, p: Array) -> Array:
        with np.errstate(all="ignore"):
            return least_reaching(self.law.cdf, p, self.knots, self.lower, self.law.integer)

    def from_above(self, q: Array) -> Array:
        law = self.law
        with np.errstate(all="ignore"):
            return least_reaching(lambda x: -law.sf(x), -q, self.knots, self.upper, law.integer)

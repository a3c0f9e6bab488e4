"""Numerical inversion of any distribution function, jumps and gaps included."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Protocol

from varigen.errors import SamplingError
from varigen.lazy import Array, np

_LARGEST = sys.float_info.max
_TOLERANCE = 2e-15  # relative, in probability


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


class Tails(Protocol):
    """What inversion needs of a law."""

    low: float
    high: float
    integer: bool
    breaks: Sequence[float]

    def cdf(self, x: Array) -> Array: ...

    def sf(self, x: Array) -> Array: ...


class Inverse:
    """Both quantile functions of a law, started from a table of its own quantiles."""

    def __init__(self, law: Tails, jumps: bool) -> None:
        self.law = law
        with np.errstate(all="ignore"):
            self._tabulate(self._extent())
            tails = np.concatenate([2.0 ** np.arange(-56, -9), np.arange(1, 257) / 512])
            knots = np.concatenate([self.knots, self.from_below(tails), self.from_above(tails)])
            if jumps:  # with the point before it, a jump needs no search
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

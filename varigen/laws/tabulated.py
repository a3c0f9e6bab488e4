"""A fast stand-in for a continuous CDF that is dear to compute."""

from __future__ import annotations

import math
from collections.abc import Iterable

from varigen.errors import ParameterError
from varigen.laws.law import Function, Law
from varigen.lazy import Array, interpolate, np, special

_MOST_KNOTS = 8000
_LOGIT_LIMIT = 34.0


class TabulatedLaw(Law):
    """Interpolates the logit of the CDF, on a scale that is logarithmic far from the centre."""

    exact_density = False

    def __init__(
        self,
        cdf: Function,
        support: tuple[float, float],
        moments: tuple[float, float],
        *,
        centre: float = 0.0,
        spread: float = 1.0,
        tolerance: float = 1e-9,
        seeds: Iterable[float] = (),
    ) -> None:
        self.low, self.high = support
        self.centre, self.spread, self._moments = centre, spread, moments
        with np.errstate(all="ignore"):
            t = self._first_knots(cdf, seeds)
            levels = self._levels(cdf, t)
            unsure, confirmed = np.arange(len(t) - 1), False
            for _ in range(200):
                middles = (t[unsure] + t[unsure + 1]) / 2
                middles = middles[(middles > t[unsure]) & (middles < t[unsure + 1])]
                found = self._levels(cdf, middles)
                errors = np.abs(special.expit(self._curve(t, levels)(middles)) - found)
                places = np.searchsorted(t, middles)
                t, levels = np.insert(t, places, middles), np.insert(levels, places, found)
                poor = np.searchsorted(t, middles[errors > tolerance])
                # A steep panel may pass at its middle by symmetry alone.
                steep = np.flatnonzero(np.diff(levels) > 0.02)
                unsure = np.unique(np.concatenate([poor - 1, poor, steep]))
                if not len(unsure) and not confirmed:  # or by luck: all are tried once more
                    unsure, confirmed = np.arange(len(t) - 1), True
                if not len(unsure) or len(t) > _MOST_KNOTS:
                    break
        self.accuracy = max(tolerance, float(errors.max(initial=0)))
        self._range, self._logit = (t[0], t[-1]), self._curve(t, levels)
        self.breaks = self._x(t[:: len(t) // 200 + 1]).tolist()

    def _x(self, t: Array) -> Array:
        return self.centre + self.spread * np.sinh(t)

    def _t(self, x: Array) -> Array:
        return np.arcsinh((x - self.centre) / self.spread)

    def _levels(self, cdf: Function, t: Array) -> Array:
        levels = cdf(self._x(t))
        if np.isnan(levels).any():
            raise ParameterError("the CDF cannot be computed at these parameters")
        return levels.clip(0, 1)

    def _first_knots(self, cdf: Function, seeds: Iterable[float]) -> Array:
        ends = self._t(np.array([max(self.low, -1e300), min(self.high, 1e300)])).clip(-700, 700)
        reach = []
        for sign, end in zip((-1, 1), ends, strict=True):
            t = sign * 1.0
            while (
                abs(t) < abs(end) and abs(self._levels(cdf, np.array([t]))[0] - (sign > 0)) > 1e-13
            ):
                t += sign * max(1, abs(t) / 4)
            reach.append(np.clip(t, *ends))
        return np.unique(
            np.append(np.linspace(reach[0], reach[1], 129), self._t(np.array([*seeds]))).clip(
                *reach
            )
        )

    @staticmethod
    def _curve(t: Array, levels: Array) -> Function:
        logits = special.logit(np.maximum.accumulate(levels)).clip(-_LOGIT_LIMIT, _LOGIT_LIMIT)
        curve: Function = interpolate.PchipInterpolator(t, logits)
        return curve

    def _tail(self, x: Array, sign: int) -> Array:
        tail = special.expit(sign * self._logit(self._t(x).clip(*self._range)))
        return np.where(x <= self.low, sign < 0, np.where(x >= self.high, sign > 0, tail))

    def cdf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def sf(self, x: Array) -> Array:
        return self._tail(x, -1)

    def lower_quantile(self, p: Array) -> Array:
        return super().lower_quantile(np.maximum(p, 1e-12))

    def upper_quantile(self, q: Array) -> Array:
        return super().upper_quantile(np.maximum(q, 1e-12))

    def log_density(self, x: Array) -> Array:
        step = 1e-6 * np.hypot(x - self.centre, self.spread)
        return np.log(np.maximum(self.cdf(x + step) - self.cdf(x - step), 0) / step) - math.log(2)

    def moments(self) -> tuple[float, float]:
        return self._moments

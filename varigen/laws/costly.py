"""Inverting a CDF that costs milliseconds a value, by polynomials fitted where they are needed.

The pieces depend only on the CDF, so a quantile is the same whichever others are asked for.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache

from varigen.errors import SamplingError
from varigen.lazy import Array, np

_DEGREE = 16
_TOLERANCE = 1e-11  # relative to the tail's probability
_NOISE = 1e-7  # an error below this, which halving does not lessen, is the CDF's own
_WIDEST = 0.35  # in probability
_DEEPEST = 200


class CostlyInverse:
    def __init__(
        self, rising: Callable[[Array], Array], low: float, high: float, loc: float, scale: float
    ) -> None:
        """`rising` is a CDF, or minus its complement. Its bulk is sought from `loc` by `scale`."""
        self._rising, self._low, self._high, self._loc, self._scale = rising, low, high, loc, scale
        self._level, self._fit = cache(self._level_at), cache(self._fit_on)

    def _levels(self, x: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's integrals complain of tails that vanish
            levels = self._rising(x)
        if np.isnan(levels).any():
            raise SamplingError(f"the CDF cannot be computed at {x[0]:g} with these parameters")
        return levels

    def _level_at(self, x: float) -> float:
        return float(self._levels(np.array([x]))[0])

    def _fit_on(self, low: float, high: float) -> Array:
        """Chebyshev coefficients."""
        nodes = np.polynomial.chebyshev.chebpts2(_DEGREE + 1)
        inner = self._levels(low + (high - low) * (nodes[1:-1] + 1) / 2)
        levels = [self._level(low), *inner, self._level(high)]
        return np.asarray(np.polynomial.chebyshev.chebfit(nodes, levels, _DEGREE))

    def _middle(self, low: float, high: float) -> float:
        if math.isfinite(high - low):
            return low + (high - low) / 2
        if low < self._loc < high:
            return self._loc
        end, sign = (low, 1) if math.isfinite(low) else (high, -1)
        return end + sign * max(self._scale, abs(end - self._loc))

    def _solve(self, targets: Array, low: float, high: float, before: float, depth: int) -> Array:
        """`before` is the error of the piece that this one is half of."""
        error, middle = math.inf, self._middle(low, high)
        if math.isfinite(high - low) and self._level(high) - self._level(low) <= _WIDEST:
            series = self._fit(low, high)
            error = float(np.abs(series[-2:]).sum())
            is_close = error <= _TOLERANCE * abs(series[0]) or before / 2 < error < _NOISE
            if is_close or error < 1e-17 or depth == _DEEPEST or not low < middle < high:
                return np.clip(low + (high - low) * (_root(series, targets) + 1) / 2, low, high)
        elif depth == _DEEPEST or not low < middle < high:
            raise SamplingError("SciPy's CDF is not exact enough this far into its tail")
        x, lower = np.empty(len(targets)), targets <= self._level(middle)
        for chosen, piece in (lower, (low, middle)), (~lower, (middle, high)):
            if chosen.any():
                x[chosen] = self._solve(targets[chosen], *piece, error, depth + 1)
        return x

    def __call__(self, targets: Array) -> Array:
        """The x at which `rising` reaches each target."""
        if not len(targets):
            return np.empty(0)
        return self._solve(targets, self._low, self._high, math.inf, 0)


def _root(series: Array, targets: Array) -> Array:
    """By halving [-1, 1], which needs the polynomial to be neither steep nor monotone."""
    t = np.zeros(len(targets))
    for halving in range(1, 53):
        t += np.where(np.polynomial.chebyshev.chebval(t, series) < targets, 1, -1) * 0.5**halving
    return t

"""Portable functions built from the primitives. They need no C of their own."""

from __future__ import annotations

import math
from functools import cache

from varigen.kernel.primitives import cospi, exp, log, log1p, sinpi
from varigen.lazy import Array, np

HALF_LOG_TWO_PI = 0.9189385332046728


def _horner(coefficients: list[float], x: Array) -> Array:
    total = np.full(x.shape, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total


def expm1(x: Array) -> Array:
    """Kahan's device: the rounding of e^x cancels between e^x - 1 and its logarithm."""
    grown = exp(x)
    with np.errstate(all="ignore"):
        near_zero = np.where(grown == 1, x, (grown - 1) * (x / log(grown)))
    return np.where(np.abs(x) < 1, near_zero, grown - 1)


def log1pmx(x: Array) -> Array:
    """ln(1 + x) - x, without the cancellation near zero."""
    with np.errstate(all="ignore"):
        s = x / (2 + x)
        z = s * s
        series = s * (z * _horner([2 / odd for odd in range(3, 23, 2)], z) - x)
        return np.where(np.abs(x) < 0.25, series, log1p(x) - x)


def stirling_error(x: Array) -> Array:
    """ln Gamma(x + 1) less Stirling's (x + 1/2) ln x - x + ln(2 pi)/2, for x > 0."""
    small = np.flatnonzero(x < 16)
    raised = x.copy()
    raised[small] += 16
    terms = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188]
    error = _horner(terms, 1 / raised / raised) / raised
    if small.size:
        low, high = x[small], raised[small]
        product = np.ones(small.size)
        for step in range(1, 17):
            product *= (low + step) / high
        error[small] += (low + 0.5) * (log(high) - log(low)) - 16 - log(product)
    return error


def log_gamma(x: Array) -> Array:
    """For x > 0, to about 1e-14 absolute near the zeros and relative elsewhere."""
    return (x - 0.5) * log(x) - x + HALF_LOG_TWO_PI + stirling_error(x)


def tanpi(x: Array) -> Array:
    with np.errstate(divide="ignore"):
        return sinpi(x) / cospi(x)


@cache
def _scaled_pi() -> int:
    """pi times 2^1200, by Machin's formula."""

    def arccot(n: int) -> int:
        return sum(
            (-1) ** k * ((1 << 1200) // ((2 * k + 1) * n ** (2 * k + 1))) for k in range(270)
        )

    return 16 * arccot(5) - 4 * arccot(239)


def _half_turns(x: Array) -> tuple[Array, Array]:
    """x/pi as quadrant/2 + r, with |r| about 1/4 at most and accurate even when tiny."""
    pi, unit = _scaled_pi(), 1 << 1200
    moderate = np.abs(x) < 1e6
    quadrant = np.rint(np.where(moderate, x, 0) * (2 / math.pi))
    r, rest = x, pi // 2
    for shift in 1168, 1136, 1104, 1051:  # pieces of pi/2 short enough to multiply exactly
        piece = rest >> shift << shift
        r, rest = r - quadrant * (piece / unit), rest - piece
    r = r / math.pi
    for i in np.flatnonzero(~moderate & np.isfinite(x)):
        numerator, denominator = float(x.flat[i]).as_integer_ratio()
        whole, part = divmod(4 * numerator * unit // denominator + pi, 2 * pi)
        quadrant.flat[i], r.flat[i] = whole % 4, (part - pi) / (4 * pi)
    return quadrant.astype(np.int64), r


def _sine(x: Array, quarters: int) -> Array:
    quadrant, r = _half_turns(x)
    chosen = np.where((quadrant + quarters) & 1, cospi(r), sinpi(r))
    return np.where((quadrant + quarters) & 2, -chosen, chosen)


def sin(x: Array) -> Array:
    return np.where(np.abs(x) < 1e-9, x, _sine(x, 0))


def cos(x: Array) -> Array:
    return _sine(x, 1)


def tan(x: Array) -> Array:
    return sin(x) / cos(x)


def atan(x: Array) -> Array:
    """The series, after moving the angle to within pi/8 of zero."""
    size = np.abs(x)
    steep, middling = size > 2.414213562373095, size > 0.41421356237309503
    with np.errstate(all="ignore"):
        t = np.where(steep, -1 / size, np.where(middling, (size - 1) / (size + 1), size))
    z = t * t
    angle = t + t * z * _horner([(-1) ** k / (2 * k + 1) for k in range(1, 21)], z)
    eighths = steep.astype(np.float64) + middling
    return np.copysign(eighths * (math.pi / 4) + (angle + eighths * 3.061616997868383e-17), x)

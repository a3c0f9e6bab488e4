"""The CDF of a stable law, from Zolotarev's integral as Nolan (1997) writes it.

SciPy's takes milliseconds a value and loses accuracy near alpha = 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from varigen.laws.law import Function, Law
from varigen.laws.tabulated import TabulatedLaw
from varigen.lazy import Array, np, special

_REACH = 36.0
_LEVELS = (-30, -20, -13, -8, -5, -3, -1.5, -0.5, 0.5, 1.3, 2, 2.7, 3.6)
_FIXED = (-36, -26, -18, -12, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 12, 18, 26, 36)


def _mean_survival(log_v: Callable[[Array, Array], Array], width: float) -> Function:
    """c -> the mean of exp(-exp(c + log_v)) over an angle, given to log_v by its distances from
    the two ends. The angle runs on a logit scale, cut wherever the integrand changes."""

    def at(s: Array) -> Array:
        return log_v(width * special.expit(s), width * special.expit(-s))

    grid = np.linspace(-_REACH, _REACH, 72_001)
    table = at(grid)
    grid, table = grid[np.isfinite(table)], table[np.isfinite(table)]
    order = 1 if table[len(table) * 3 // 5] > table[len(table) * 2 // 5] else -1
    grid, table = grid[::order], np.maximum.accumulate(table[::order])
    nodes, weights = np.polynomial.legendre.leggauss(10)

    def mean(c: Array) -> Array:
        cuts = np.interp(np.subtract.outer(-c, -np.array(_LEVELS)), table, grid)
        cuts = np.sort(np.hstack([cuts, np.tile(_FIXED, (len(c), 1))]))
        half = np.diff(cuts)[..., None] / 2
        s = cuts[:, :-1, None] + half * (1 + nodes)
        mass = half * weights * special.expit(s) * special.expit(-s)
        survival = np.nan_to_num(np.exp(-np.exp(c[:, None, None] + at(s))))
        return (survival * mass).sum(axis=(1, 2)) / mass.sum(axis=(1, 2))

    return mean


def _upper_tail(alpha: float, beta: float) -> Function:
    """P(X > x) for x >= 0."""
    skew = math.atan(beta * math.tan(math.pi * alpha / 2))
    width = math.pi / 2 + skew / alpha
    if width < 1e-14:
        return np.zeros_like
    power = alpha / (alpha - 1)
    # At a full skew one of these is 0, and sines near pi must be taken from that end instead.
    lead, gap = (x if x > 1e-12 else 0.0 for x in (math.pi - width, math.pi - alpha * width))

    def log_v(start: Array, end: Array) -> Array:
        log_cosine = np.log(np.sin(np.minimum(end, lead + start)))
        ratio = log_cosine - np.log(np.sin(np.minimum(alpha * start, gap + alpha * end)))
        turn = np.where(start < end, lead + (1 - alpha) * start, gap + (alpha - 1) * end)
        rest = np.log(np.abs(np.sin(turn))) - log_cosine
        return math.log(math.cos(skew)) / (alpha - 1) + power * ratio + rest

    mean = _mean_survival(log_v, width)

    def tail(x: Array) -> Array:
        share = mean(power * np.log(np.maximum(x, 1e-300)))
        return (share if alpha > 1 else 1 - share) * (width / math.pi)

    return tail


def _unit_alpha(beta: float) -> Function:
    size = abs(beta)

    def log_v(start: Array, end: Array) -> Array:
        lever, cosine = math.pi / 2 * (1 - size) + size * start, np.sin(np.minimum(start, end))
        return np.log(lever / cosine * (2 / math.pi)) + lever * np.cos(end) / cosine / size

    mean = _mean_survival(log_v, math.pi)
    return lambda x: (beta < 0) + math.copysign(1, beta) * mean(-math.pi / 2 * x / beta)


def stable_law(alpha: float, beta: float) -> Law:
    """In the S1 parametrisation, of scale 1."""

    def cdf(x: Array) -> Array:
        result = np.empty(len(x))
        result[x < 0], result[x >= 0] = left(-x[x < 0]), 1 - right(x[x >= 0])
        return result

    if alpha != 1:
        left, right = _upper_tail(alpha, -beta), _upper_tail(alpha, beta)
    one_sided = alpha < 1 and abs(beta) == 1
    support = (
        0.0 if one_sided and beta > 0 else -math.inf,
        0.0 if one_sided and beta < 0 else math.inf,
    )
    moments = (0.0, math.inf) if alpha > 1 else (math.nan, math.nan)
    centre = beta * math.tan(math.pi * alpha / 2) if 0.7 < alpha != 1 else 0.0
    return TabulatedLaw(
        _unit_alpha(beta) if alpha == 1 else cdf,
        support,
        moments,
        centre=centre,
        spread=1.0 if alpha > 0.7 else 1e-30,
        tolerance=1e-8,
    )

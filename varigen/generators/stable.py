"""The alpha-stable distributions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.errors import ParameterError, option
from varigen.generators import LOC, SCALE
from varigen.kernel.program import Symbol
from varigen.language.values import Real
from varigen.laws.law import Function, Law, Located
from varigen.laws.named import ScipyLaw
from varigen.lazy import Array, np, special
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "stable",
    CONTINUOUS,
    "The limit of sums of heavy-tailed values",
    keywords="Levy, heavy tail, returns",
    density="ln E exp(itX) = i loc t - |scale t|^alpha (1 - i beta sign(t) tan(pi alpha/2))",
    about="This is the S1 parametrisation, SciPy's default. At alpha = 1 the tangent becomes "
    "-(2/pi) ln|t|. Alpha = 2 is a normal of variance 2 scale^2.",
    parameters=[
        Parameter("alpha", Real(0.1, 2, "[]"), "the tail index; smaller is heavier"),
        Parameter("beta", Real(-1, 1, "[]"), "the skewness", 0.0),
        LOC,
        SCALE,
    ],
    example="--alpha 1.5 --beta 0.5",
    probes=[
        *("alpha=1.5,beta=0.5", "alpha=2", "alpha=1", "alpha=1,beta=-0.7,scale=3"),
        "alpha=0.5,beta=1",
        *("alpha=0.1,beta=0.3", "alpha=1.001,beta=1", "alpha=0.9,beta=-1", "alpha=1.9,beta=-1"),
    ],
)


@distribution.resolver
def _resolve(alpha: float, beta: float, loc: float, scale: float) -> dict[str, float]:
    if beta and 0 < abs(alpha - 1) < 1e-5:
        raise ParameterError(
            f"{option('alpha', alpha)} with a skew: so near 1 the law runs off to infinity; "
            "use 1 itself"
        )
    shift = beta * scale * kernel.log(scale) * (2 / math.pi) if alpha == 1 else 0.0
    return {"alpha": alpha, "beta": beta, "loc": loc + shift, "scale": scale}


_REACH = 36.0  # of the logit of the angle
# The integral is cut where c + log_v reaches each of these levels, and at these fixed logits.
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

    def cdf(x: Array) -> Array:
        share = mean(-math.pi / 2 * x / beta)
        return 1 - share if beta < 0 else share

    return cdf


def _standard_law(alpha: float, beta: float) -> Law:
    """In the S1 parametrisation, of scale 1. The CDF is Zolotarev's integral as Nolan (1997) writes
    it, because SciPy's takes milliseconds a value and loses accuracy near alpha = 1."""
    from varigen.laws.integrated import TabulatedLaw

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


@distribution.theory
def _law(alpha: float, beta: float, loc: float, scale: float) -> Law:
    if alpha == 2:
        return ScipyLaw("norm", loc=loc, scale=scale * math.sqrt(2))
    if abs(alpha - 1) < 1e-7 and abs(beta) < 1e-7:
        return ScipyLaw("cauchy", loc=loc, scale=scale)
    return Located(_standard_law(alpha, beta), loc, scale)


@distribution.method("2")
def chambers_mallows_stuck(alpha: float, beta: float, loc: float, scale: float) -> Recipe:
    """From the angle pi(u1 - 1/2) and the exponential -ln u2.
    (Chambers, Mallows and Stuck, 1976)"""
    # Angles are in half turns from the lower end, which keeps the short tail of a full skew exact.
    side, size = (-1.0 if beta < 0 else 1.0), abs(beta)
    tangent = size * kernel.tanpi(alpha / 2) if alpha != 1 else 0.0
    lead = kernel.atan(tangent) / math.pi - alpha / 2
    if size == 1 and alpha != 2:
        lead = -1.0 if alpha > 1 else 0.0
    log_size = kernel.log1p(tangent * tangent) / (2 * alpha)

    def formula(u: list[Symbol]) -> Symbol:
        turn = u[0] if side > 0 else kernel.minimum(1 - u[0], 1 - 2**-53)
        cosine, w = kernel.maximum(kernel.sinpi(turn), 1e-300), -kernel.log(u[1])
        if alpha == 1:
            lever = 1 - size + 2 * size * turn
            bend = size * (2 / math.pi) * kernel.log(w * cosine / lever)
            return cast("Symbol", side * (-lever * kernel.cospi(turn) / cosine - bend))
        if lead == -1:
            sine, rest = -kernel.sinpi(alpha * turn), kernel.sinpi((alpha - 1) * turn)
        else:
            sine, rest = kernel.sinpi(alpha * turn + lead), kernel.sinpi((1 - alpha) * turn - lead)
        rest = kernel.maximum(abs(rest), 1e-300)
        log_rest = ((1 - alpha) * kernel.log(rest / w) - kernel.log(cosine)) / alpha
        return cast("Symbol", side * sine * kernel.exp(kernel.minimum(log_size + log_rest, 600)))

    reach = kernel.exp(min(90 / alpha, 600))
    return Transform(formula, 2, avoid="01").located(loc, scale, reach)

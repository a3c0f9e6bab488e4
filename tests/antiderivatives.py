"""For each continuous law, an antiderivative of its density in mpmath, from the textbook formulas.

Any constant and any positive factor will do, so a far tail can be taken from its own side.
"""

from itertools import pairwise

import mpmath as mp
from mpmath import mpf

INF = mp.inf


def _gamma(z, shape):
    if z == INF:
        return mpf(0)
    return -mp.gammainc(shape, z, INF, regularized=True)


def _beta(z, a, b):
    if z > a / (a + b):
        return 1 - mp.betainc(b, a, 0, 1 - z, regularized=True)
    return mp.betainc(a, b, 0, z, regularized=True)


def _t(z, df):
    if z < 0:
        return -1 - _t(-z, df)
    return -_beta(df / (df + z * z), df / 2, mpf(0.5)) / 2


def _normal(z):
    return -mp.ncdf(-z)


def _straightened(z, shape):
    """1 + shape z, to the power -1/shape."""
    if not shape:
        return mp.exp(-z)
    base = 1 + shape * z
    return base ** (-1 / shape) if base > 0 else INF if shape > 0 else mpf(0)


def _triangle(x, low, mode, high):
    if x < mode:
        return (x - low) ** 2 / (mode - low)
    return high - low - ((high - x) ** 2 / (high - mode) if x < high else 0)


def _pert(x, low, mode, high):
    c = (mode - low) / (high - low)
    return _beta((x - low) / (high - low), 1 + 4 * c, 5 - 4 * c)


def _wald(x, mean, shape):
    if x in (0, INF):
        return mpf(x == 0) * -1
    root = mp.sqrt(shape / x)
    reflected = mp.exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))
    return _normal(root * (x / mean - 1)) + reflected


def _von_mises(z, kappa):
    terms = (mp.besseli(j, kappa) * mp.sin(j * z) / j for j in range(1, 40 + int(2 * kappa)))
    return z * mp.besseli(0, kappa) + 2 * mp.fsum(terms)


def _skew_normal(z, shape):
    """Owen's T, as an integral over an angle."""
    if mp.isinf(z):
        return mpf(z > 0)
    angles = [0, mp.atan(shape)]
    owen = mp.quad(lambda t: mp.exp(-((z / mp.cos(t)) ** 2) / 2), angles, method="gauss-legendre")
    return mp.ncdf(z) - owen / mp.pi


def _trapezoid(x, low, mode1, mode2, high):
    def height(t):
        return (
            1
            if mode1 <= t <= mode2
            else (t - low) / (mode1 - low)
            if t < mode1
            else (high - t) / (high - mode2)
        )

    corners = [min(max(x, low), corner) for corner in (low, mode1, mode2, high)]
    return mp.fsum((b - a) * height((a + b) / 2) for a, b in pairwise(corners) if b > a)


def _log_pearson(x, sigma, skew, mu=0):
    k = (mp.log10(x) - mu) / sigma
    if not skew:
        return _normal(k)
    shape = 4 / skew**2
    return mp.sign(skew) * _gamma(max(shape + 2 * k / skew, 0), shape)


# name: (the antiderivative in z = (x - loc)/scale, the least z, the greatest z)
LAWS = {
    "arcsine": (
        lambda x, low=0, high=1: mp.asin(mp.sqrt((min(max(x, low), high) - low) / (high - low))),
        -INF,
        INF,
    ),
    "log-pearson3": (_log_pearson, 0, INF),
    "trapezoidal": (_trapezoid, -INF, INF),
    "beta": (_beta, 0, 1),
    "cauchy": (mp.atan, -INF, INF),
    "chi-square": (lambda z, df: _gamma(z / 2, df / 2), 0, INF),
    "erlang": (lambda z, k: _gamma(z, k), 0, INF),
    "exponential": (lambda z: -mp.exp(-z), 0, INF),
    "exponential-power": (
        lambda z, shape: mp.sign(z) * (1 + _gamma(abs(z) ** shape, 1 / shape)),
        -INF,
        INF,
    ),
    "f": (lambda z, df1, df2: -_beta(df2 / (df2 + df1 * z), df2 / 2, df1 / 2), 0, INF),
    "frechet": (lambda z, shape: mp.exp(-(z**-shape)) if z else z, 0, INF),
    "gamma": (_gamma, 0, INF),
    "generalized-pareto": (lambda z, shape: -_straightened(z, shape), 0, INF),
    "gev": (lambda z, shape: mp.exp(-_straightened(z, shape)), -INF, INF),
    "gumbel": (lambda z: mp.exp(-mp.exp(-z)), -INF, INF),
    "half-normal": (_normal, 0, INF),
    "inverse-gaussian": (_wald, 0, INF),
    "laplace": (lambda z: mp.sign(z) * -mp.expm1(-abs(z)), -INF, INF),
    "log-logistic": (lambda z, shape: -1 / (1 + z**shape), 0, INF),
    "log-uniform": (lambda x, low, high: mp.log(min(max(x, low), high)), 0, INF),
    "logistic": (lambda z: -1 / (1 + mp.exp(z)), -INF, INF),
    "lognormal": (lambda z, mu, sigma: _normal((mp.log(z) - mu) / sigma), 0, INF),
    "maximum": (lambda z, of: z**of, 0, 1),
    "minimum": (lambda z, of: -((1 - z) ** of), 0, 1),
    "modulus": (lambda z: _triangle(z, -1, 0, 1), -1, 1),
    "normal": (lambda x, mean=0, sd=1: _normal((x - mean) / sd), -INF, INF),
    "pareto": (lambda z, shape: -(z**-shape), 1, INF),
    "pert": (lambda x, low, mode, high: _pert(min(max(x, low), high), low, mode, high), -INF, INF),
    "rayleigh": (lambda z: -mp.exp(-z * z / 2), 0, INF),
    "skew-normal": (_skew_normal, -INF, INF),
    "student-t": (_t, -INF, INF),
    "triangular": (
        lambda x, low, mode, high: _triangle(max(x, low), low, mode, high),
        -INF,
        INF,
    ),
    "uniform": (lambda x, low=0, high=1: min(max(x, low), high), -INF, INF),
    "von-mises": (_von_mises, -mp.pi, mp.pi),
    "weibull": (lambda z, beta: -mp.exp(-(z**beta)), 0, INF),
}


def conditioned(antiderivative, low, high):
    """The CDF of what lies between low and high."""
    first, last = antiderivative(mpf(low)), antiderivative(mpf(high))
    return lambda x: (antiderivative(min(max(x, mpf(low)), mpf(high))) - first) / (last - first)


def exact_cdf(model):
    given, name = dict(model.given), model.distribution.name
    if name == "mixture":
        parts = [(weight, exact_cdf(part)) for weight, part in given["part"]]

        def whole(x):
            return mp.fsum(weight * cdf(x) for weight, cdf in parts)
    else:
        formula, least, greatest = LAWS[name]
        shapes = {key: mpf(value) for key, value in given.items()}
        loc, scale = shapes.pop("loc", 0), shapes.pop("scale", 1)

        def whole(x):
            return formula(mpf(min(max((x - loc) / scale, least), greatest)), **shapes)

    return conditioned(whole, *(model.truncate or (-INF, INF)))

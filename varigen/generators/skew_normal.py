"""The skew-normal distribution."""

from __future__ import annotations

import math
from functools import cache

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import LOC, SCALE, needs_spread, normal
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import NORMAL_REACH, Compound, Recipe

distribution = Distribution(
    "skew-normal",
    CONTINUOUS,
    "A bell curve that leans to one side",
    aliases="skewnormal skewnorm",
    keywords="skewed, asymmetric, scores",
    density="f(x) = 2 phi(z) Phi(shape z) / scale, z = (x - loc)/scale",
    about="Unless the shape is 0, loc and scale are not the mean and the standard deviation.",
    parameters=[
        Parameter("shape", Real(-1e6, 1e6, "[]"), "above 0, a longer right tail", aliases="alpha"),
        LOC,
        SCALE,
    ],
    example="--shape 4 --loc 10 --scale 2",
    probes=["shape=4,loc=10,scale=2", "shape=-1.5", "shape=0", "shape=1e4"],
)


def _log_density(z: Array, shape: float) -> Array:
    return math.log(2) - z * z / 2 - kernel.HALF_LOG_TWO_PI + special.log_ndtr(shape * z)


@cache
def _laguerre_rule() -> tuple[Array, Array]:
    nodes, weights = special.roots_laguerre(64)
    return nodes, weights * np.exp(nodes)


def _cdf(z: Array, shape: float) -> Array:
    """By Owen's T; but that cancels in the short tail, where the density is integrated."""
    whole = special.ndtr(z)
    tail = whole - 2 * special.owens_t(z, shape)
    if (short := (tail < 1e-3 * whole) & (z <= 0)).any():
        nodes, weights = _laguerre_rule()
        end = z[short, None]
        decay = shape * math.sqrt(2 / math.pi) / special.erfcx(-shape * end / math.sqrt(2)) - end
        tail[short] = (np.exp(_log_density(end - nodes / decay, shape)) / decay) @ weights
    return tail.clip(0, 1)


@distribution.theory
def _law(shape: float, loc: float, scale: float) -> Law:
    mean = math.sqrt(2 / math.pi) * shape / math.hypot(1, shape)
    standard = FormulaLaw(
        lambda z: _cdf(z, shape),
        lambda z: _cdf(-z, -shape),
        lambda z: _log_density(z, shape),
        (-math.inf, math.inf),
        (mean, 1 - mean * mean),
    )
    return Located(standard, loc, scale)


def _log_normal_cdf(x: Array) -> Array:
    """Portably, by Mills' ratio of the tail to the density: a series, or Laplace's fraction."""
    size = np.abs(x)
    log_height, log_tail = -0.5 * x * x - kernel.HALF_LOG_TWO_PI, np.empty(x.shape)
    near, far = size[size < 2], size[size >= 2]
    series, fraction = np.ones(len(near)), far
    for odd in range(61, 1, -2):
        series = 1 + series * (near * near / odd)
    for depth in range(100, 0, -1):
        fraction = far + depth / fraction
    log_tail[size < 2] = kernel.log(0.5 - kernel.exp(log_height[size < 2]) * near * series)
    log_tail[size >= 2] = log_height[size >= 2] - kernel.log(fraction)
    return np.where(x < 0, log_tail, kernel.log1p(-kernel.exp(log_tail)))


@distribution.measure()
def _measure(shape: float, loc: float, scale: float) -> Density:
    standard = Density(lambda z: normal.log_density(z) + _log_normal_cdf(shape * z.value))
    return standard.located(loc, scale)


@distribution.method("2")
def convolution(shape: float, loc: float, scale: float) -> Recipe:
    """(shape |Z1| + Z2) / sqrt(1 + shape^2), for two normals."""
    length = math.sqrt(1 + shape * shape)
    parts = {"Z1": normal.inversion(), "Z2": normal.inversion()}
    standard = Compound(lambda first, second: (shape * abs(first) + second) / length, parts)
    return standard.located(loc, scale, 2 * NORMAL_REACH)


@distribution.moments
def _from_moments(mean: float, sd: float, shape: float) -> dict[str, float]:
    lean = math.sqrt(2 / math.pi) * shape / kernel.sqrt(1 + shape * shape)
    scale = sd / kernel.sqrt(1 - lean * lean)
    return {"loc": mean - scale * lean, "scale": scale}


@distribution.estimator(exact=False)
def _estimate(x: Array) -> dict[str, float]:
    """By the moments, with the skewness kept inside what the family can reach."""
    moments = normal.estimate(x)
    needs_spread(moments["sd"] > 0)
    skewness = np.clip((((x - moments["mean"]) / moments["sd"]) ** 3).mean(), -0.95, 0.95)
    ratio = np.cbrt(2 * skewness / (4 - math.pi))  # of the standard law's mean to its sd
    delta = math.sqrt(math.pi / 2) * ratio / math.hypot(1, ratio)
    return {
        "shape": delta / math.sqrt(1 - delta * delta),
        "loc": moments["mean"] - ratio * moments["sd"],
        "scale": moments["sd"] * math.hypot(1, ratio),
    }

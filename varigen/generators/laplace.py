"""The Laplace, or double exponential, distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import LOC, SCALE
from varigen.laws.law import Law, Located, symmetric
from varigen.laws.portable import Density
from varigen.lazy import Array, np
from varigen.methods.recipe import LOG_REACH, Recipe, Transform
from varigen.methods.ziggurat import DECAY, Ziggurat

distribution = Distribution(
    "laplace",
    CONTINUOUS,
    "An exponential on each side of a centre",
    keywords="double exponential, noise, differential privacy, returns",
    density="f(x) = exp(-|x - loc|/scale) / (2 scale)",
    parameters=[LOC, SCALE],
    example="--scale 2",
    probes=["", "loc=-5,scale=2"],
)


def _cdf(z: Array) -> Array:
    tail = np.exp(-np.abs(z)) / 2
    return np.where(z < 0, tail, 1 - tail)


def _quantile(u: Array) -> Array:
    return kernel.copysign(kernel.log(2 * kernel.minimum(u, 1 - u)), u - 0.5)


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    standard = symmetric(_cdf, lambda z: -np.abs(z) - math.log(2), 2.0, _quantile)
    return Located(standard, loc, scale)


@distribution.measure()
def _measure(loc: float, scale: float) -> Density:
    return Density(lambda z: -np.abs(z.value)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(loc: float, scale: float) -> Recipe:
    """loc + scale ln 2u if u < 1/2, else loc - scale ln 2(1 - u)."""
    return Transform(_quantile, avoid="01").located(loc, scale, LOG_REACH)


@distribution.method("2")
def composition(loc: float, scale: float) -> Recipe:
    """loc + scale ln u2 if u1 < 1/2, else loc - scale ln u2."""
    standard = Transform(
        lambda u: kernel.copysign(kernel.log(u[1]), u[0] - 0.5), 2, avoid=("", "0")
    )
    return standard.located(loc, scale, LOG_REACH)


@distribution.method("1.03", fast=True)
def ziggurat(loc: float, scale: float) -> Recipe:
    """The exponential's ziggurat, and its mirror image if u < 1/2."""
    return Ziggurat(DECAY, two_sided=True).located(loc, scale, LOG_REACH)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    return {"loc": mean, "scale": sd / math.sqrt(2)}


@distribution.estimator()
def _estimate(x: Array, loc: float | None = None) -> dict[str, float]:
    centre = np.median(x) if loc is None else loc
    return {"loc": centre, "scale": np.abs(x - centre).mean()}

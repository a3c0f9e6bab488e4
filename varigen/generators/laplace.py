"""The Laplace, or double exponential, distribution."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators._common import LOC, SCALE
from varigen.laws.law import Law, Located
from varigen.laws.named import ScipyLaw
from varigen.laws.portable.density import Density
from varigen.lazy import Array, np
from varigen.methods import Recipe, Transform
from varigen.methods.recipe import LOG_REACH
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


class _Standard(ScipyLaw):
    def log_density(self, x: Array) -> Array:
        """SciPy takes the logarithm of a density that has already underflowed."""
        return -np.abs(x) - np.log(2)


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    return Located(_Standard("laplace"), loc, scale)


@distribution.measure()
def _measure(loc: float, scale: float) -> Density:
    return Density(lambda z: -np.abs(z.value)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(loc: float, scale: float) -> Recipe:
    """loc + scale ln 2u if u < 1/2, else loc - scale ln 2(1 - u)."""

    def formula(u: Array) -> Array:
        return np.copysign(kernel.log(2 * np.minimum(u, 1 - u)), u - 0.5)

    return Transform(formula, avoid="01").located(loc, scale, LOG_REACH)


@distribution.method("2")
def composition(loc: float, scale: float) -> Recipe:
    """loc + scale ln u2 if u1 < 1/2, else loc - scale ln u2."""
    standard = Transform(lambda u: np.copysign(kernel.log(u[1]), u[0] - 0.5), 2, avoid=("", "0"))
    return standard.located(loc, scale, LOG_REACH)


@distribution.method("1.03", fast=True)
def ziggurat(loc: float, scale: float) -> Recipe:
    """The exponential's ziggurat, and its mirror image if u < 1/2."""
    return Ziggurat(DECAY, two_sided=True).located(loc, scale, LOG_REACH)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, Any]:
    return {"loc": mean, "scale": sd / math.sqrt(2)}


@distribution.estimator()
def _estimate(x: Array, loc: float | None = None) -> dict[str, Any]:
    centre = np.median(x) if loc is None else loc
    return {"loc": centre, "scale": np.abs(x - centre).mean()}

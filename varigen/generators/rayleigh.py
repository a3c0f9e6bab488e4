"""The Rayleigh distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import normal, positive
from varigen.language.values import POSITIVE
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.lazy import Array
from varigen.methods.recipe import NORMAL_REACH, Recipe, Transform

distribution = Distribution(
    "rayleigh",
    CONTINUOUS,
    "The length of a normal vector in the plane",
    keywords="wind speed, wave height, fading, distance",
    density="f(x) = (x/scale^2) exp(-(x/scale)^2 / 2), x >= 0",
    parameters=[Parameter("scale", POSITIVE, "the mode", 1.0, aliases="sigma")],
    example="--scale 2",
    probes=["scale=2"],
)


@distribution.theory
def _law(scale: float) -> Law:
    return ScipyLaw("rayleigh", scale=scale)


@distribution.measure()
def _measure(scale: float) -> Density:
    standard = Density(lambda z: kernel.log(z.value) + normal.log_density(z), (0.0, math.inf))
    return standard.located(0.0, scale)


@distribution.method("1", by_row=True)
def inversion(scale: float) -> Recipe:
    """scale sqrt(-2 ln(1 - u))."""
    standard = Transform(lambda u: kernel.sqrt(2 * kernel.exponential_quantile(u)), avoid="1")
    return standard.located(0, scale, NORMAL_REACH)


@distribution.moments
def _from_moments(mean: float) -> dict[str, float]:
    return {"scale": mean * math.sqrt(2 / math.pi)}


@distribution.estimator(usual=False)
def _estimate(x: Array) -> dict[str, float]:
    return {"scale": normal.estimate(positive(x), 0.0)["sd"] / math.sqrt(2)}

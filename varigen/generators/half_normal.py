"""The half-normal distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import SHIFT, needs, normal
from varigen.language.values import POSITIVE, number_text
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, special
from varigen.methods.recipe import NORMAL_REACH, Recipe, Transform
from varigen.methods.ziggurat import BELL, Ziggurat

distribution = Distribution(
    "half-normal",
    CONTINUOUS,
    "The size of a normal error",
    aliases="halfnormal halfnorm",
    keywords="absolute error, folded normal, prior for a scale",
    density="f(x) = 2 exp(-z^2/2) / (scale sqrt(2 pi)), z = (x - loc)/scale >= 0",
    parameters=[
        Parameter("scale", POSITIVE, "the sd of the normal before folding", 1.0, aliases="sigma"),
        SHIFT,
    ],
    example="--scale 2",
    probes=["scale=2", "loc=-3"],
)


@distribution.theory
def _law(scale: float, loc: float) -> Law:
    root = math.sqrt(2)
    standard = FormulaLaw(
        lambda z: special.erf(z / root),
        lambda z: special.erfc(z / root),
        lambda z: math.log(2) - z * z / 2 - kernel.HALF_LOG_TWO_PI,
        (0.0, math.inf),
        (math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        quantiles=(lambda p: root * special.erfinv(p), lambda q: root * special.erfcinv(q)),
    )
    return Located(standard, loc, scale)


def _quantile(u: Array) -> Array:
    """Near 0 by the series, since 1 - u would lose the last digits of u."""
    s = u * math.sqrt(math.pi / 2)
    series = s + s * (s * s) * (1 / 6 + s * s * (7 / 120))
    return kernel.where(u < 1e-3, series, -kernel.normal_quantile((1 - u) / 2))


@distribution.measure()
def _measure(scale: float, loc: float) -> Density:
    return Density(normal.log_density, (0.0, math.inf)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(scale: float, loc: float) -> Recipe:
    """loc + scale Z, where Z is the normal quantile of (1 + u)/2."""
    return Transform(_quantile, avoid="1").located(loc, scale, NORMAL_REACH)


@distribution.method("1.02", fast=True)
def ziggurat(scale: float, loc: float) -> Recipe:
    """One side of the normal's ziggurat."""
    return Ziggurat(BELL).located(loc, scale, NORMAL_REACH)


@distribution.moments
def _from_moments(mean: float, loc: float = 0.0) -> dict[str, float]:
    return {"scale": (mean - loc) * math.sqrt(math.pi / 2)}


@distribution.estimator()
def _estimate(x: Array, loc: float = 0.0) -> dict[str, float]:
    needs(x[0] >= loc, f"no value below {number_text(loc)}")
    return {"scale": normal.estimate(x, loc)["sd"]}

"""The generalized Pareto distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, require
from varigen.generators._common import SCALE, SHIFT, needs, ranging
from varigen.generators._extremes import XI, bent, bent_density, bent_law, bent_reach
from varigen.language.values import number_text
from varigen.laws.law import Law, Located
from varigen.laws.named import standard_exponential
from varigen.laws.portable.density import Density
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "generalized-pareto",
    CONTINUOUS,
    "Excesses over a high threshold",
    aliases="gpd genpareto",
    keywords="extremes, peaks over threshold, large losses, heavy tail, Lomax",
    density="F(x) = 1 - (1 + shape z)^(-1/shape), z = (x - loc)/scale >= 0",
    about="A shape of 0 gives the exponential.",
    parameters=[XI, SCALE, SHIFT],
    example="--shape 0.25 --scale 2",
    probes=["shape=0.25,scale=2", "shape=-0.5,loc=3", "shape=0", "shape=-1e-12", "shape=5"],
)


@distribution.theory
def _law(shape: float, scale: float, loc: float) -> Law:
    mean = 1 / (1 - shape) if shape < 1 else math.inf
    variance = mean * mean / (1 - 2 * shape) if shape < 0.5 else math.inf
    return Located(bent_law(standard_exponential(), shape, (mean, variance)), loc, scale)


@distribution.measure(ranging("shape", -10, 10))
def _measure(shape: float, scale: float, loc: float) -> Density:
    return bent_density(np.negative, 0.0, shape).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(shape: float, scale: float, loc: float) -> Recipe:
    """loc + scale (exp(shape E) - 1)/shape, with E = -ln(1 - u)."""
    standard = Transform(lambda u: bent(kernel.exponential_quantile(u), shape), avoid="1")
    return standard.located(loc, scale, bent_reach(shape, 0.0))


@distribution.moments
def _from_moments(mean: float, sd: float, loc: float = 0.0) -> dict[str, float]:
    require(mean > loc, "the mean must be above {}, not {}", loc, mean)
    ratio = (mean - loc) / sd
    shape = (1 - ratio * ratio) / 2
    return {"shape": shape, "scale": (mean - loc) * (1 - shape)}


@distribution.estimator(exact=False)
def _estimate(x: Array, loc: float = 0.0) -> dict[str, float]:
    needs(x[0] >= loc, f"no value below {number_text(loc)}")
    return {"shape": 0.0, "scale": x.mean() - loc}

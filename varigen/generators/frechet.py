"""The Frechet distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import SCALE, gumbel, positive, ranging
from varigen.language.values import POSITIVE
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density, exponentiated
from varigen.lazy import Array, np
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform

distribution = Distribution(
    "frechet",
    CONTINUOUS,
    "The largest of many heavy-tailed values",
    keywords="extremes, heavy tail, inverse Weibull, extreme value type II",
    density="F(x) = exp(-(x/scale)^(-shape)), x > 0",
    parameters=[Parameter("shape", POSITIVE, "the tail index; smaller is heavier"), SCALE],
    example="--shape 3",
    probes=["shape=3", "shape=0.1,scale=4"],
)


@distribution.theory
def _law(shape: float, scale: float) -> Law:
    return ScipyLaw("invweibull", shape, scale=scale)


@distribution.measure(ranging("shape", 0.1, 1e15))
def _measure(shape: float, scale: float) -> Density:
    return exponentiated(gumbel.log_density, shape).located(0.0, scale)


@distribution.method("1", by_row=True)
def inversion(shape: float, scale: float) -> Recipe:
    """scale (-ln u)^(-1/shape)."""
    standard = Transform(lambda u: kernel.power(-kernel.log(u), -1 / shape), avoid="01")
    return standard.located(0, scale, kernel.exp(UPPER_LOG_REACH / shape))


@distribution.estimator(usual=False)
def _estimate(x: Array) -> dict[str, float]:
    logs = gumbel.estimate(np.log(positive(x)))
    return {"shape": 1 / logs["scale"], "scale": math.exp(logs["loc"])}

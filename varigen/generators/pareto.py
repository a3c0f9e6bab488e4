"""The Pareto distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter, require
from varigen.generators import positive, ranging
from varigen.language.values import POSITIVE
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, np
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform

distribution = Distribution(
    "pareto",
    CONTINUOUS,
    "A power-law tail above a least value",
    keywords="heavy tail, power law, incomes, file sizes, 80/20",
    density="f(x) = shape scale^shape / x^(shape+1), x >= scale",
    about="The values start at the scale, not at 0.",
    parameters=[
        Parameter("shape", POSITIVE, "the tail index; smaller is heavier", aliases="alpha"),
        Parameter("scale", POSITIVE, "the least value", 1.0),
    ],
    example="--shape 3",
    probes=["shape=3", "shape=0.06,scale=5", "shape=1e5"],
)


@distribution.theory
def _law(shape: float, scale: float) -> Law:
    mean = shape / (shape - 1) if shape > 1 else math.inf
    standard = FormulaLaw(
        lambda z: -np.expm1(-shape * np.log(z)),
        lambda z: z**-shape,
        lambda z: math.log(shape) - (shape + 1) * np.log(z),
        (1.0, math.inf),
        (mean, mean / (shape - 1) / (shape - 2) if shape > 2 else math.inf),
        quantiles=(lambda p: np.exp(np.log1p(-p) / -shape), lambda q: q ** (-1 / shape)),
    )
    return Located(standard, 0, scale)


@distribution.measure(ranging("shape", 0.06, 1e15))
def _measure(shape: float, scale: float) -> Density:
    standard = Density(lambda z: -shape * z.relative(1).log(), (1.0, math.inf), over=[0])
    return standard.located(0.0, scale)


@distribution.method("1", by_row=True)
def inversion(shape: float, scale: float) -> Recipe:
    """scale (1 - u)^(-1/shape)."""
    standard = Transform(lambda u: kernel.power(1 - u, -1 / shape), avoid="1")
    return standard.located(0, scale, kernel.exp(UPPER_LOG_REACH / shape))


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    shape = 1 + kernel.sqrt(1 + (mean / sd) * (mean / sd))
    return {"shape": shape, **_from_mean(mean, shape)}


@distribution.moments
def _from_mean(mean: float, shape: float) -> dict[str, float]:
    require(mean > 0, "the mean of a Pareto must be above 0, not {}", mean)
    require(shape > 1, "a Pareto has a mean only if its shape is above 1, not {}", shape)
    return {"scale": mean * (1 - 1 / shape)}


@distribution.estimator()
def _estimate(x: Array, scale: float | None = None) -> dict[str, float]:
    scale = scale or positive(x)[0]
    return {"shape": 1 / np.log(x / scale).mean(), "scale": scale}

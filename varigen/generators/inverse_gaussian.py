"""The inverse Gaussian, or Wald, distribution."""

from __future__ import annotations

import math
from typing import cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter
from varigen.generators import positive
from varigen.kernel.program import Symbol
from varigen.language.values import POSITIVE
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np, special
from varigen.methods.recipe import NORMAL_REACH, Recipe, Transform

distribution = Distribution(
    "inverse-gaussian",
    CONTINUOUS,
    "The time a drifting random walk takes to a level",
    aliases="wald",
    keywords="lifetime, first passage time, reaction time",
    density="f(x) = sqrt(shape/(2 pi x^3)) exp(-shape (x - mean)^2 / (2 mean^2 x)), x > 0",
    parameters=[
        Parameter("mean", POSITIVE, "the mean", 1.0, aliases="mu"),
        Parameter(
            "shape", POSITIVE, "the shape; larger is more nearly normal", 1.0, aliases="lambda"
        ),
    ],
    example="--mean 2 --shape 5",
    probes=["mean=2,shape=5", "mean=1e8,shape=1e-8", "shape=1e12"],
)


@distribution.theory
def _law(mean: float, shape: float) -> Law:
    """By the scaled error function, because exp(2 shape/mean) overflows in the usual form."""
    ratio = shape / mean

    def score(x: Array, sign: int = -1) -> Array:
        return math.sqrt(ratio) * (x + sign) / np.sqrt(x)

    def reflected(x: Array) -> Array:
        return np.exp(-(score(x) ** 2) / 2) * special.erfcx(score(x, 1) / math.sqrt(2)) / 2

    standard = FormulaLaw(
        lambda x: np.minimum(special.ndtr(score(x)) + reflected(x), 1),
        lambda x: np.maximum(special.ndtr(-score(x)) - reflected(x), 0),
        lambda x: np.where(
            x > 0, (math.log(ratio / math.tau) - 3 * np.log(x) - score(x) ** 2) / 2, -np.inf
        ),
        (0.0, math.inf),
        (1.0, 1 / ratio),
    )
    return Located(standard, 0, mean)


@distribution.measure(
    Limit("{shape} over {mean} from 1e-100 to 1e100", lambda p: 1e-100 <= p.shape / p.mean <= 1e100)
)
def _measure(mean: float, shape: float) -> Density:
    def formula(z: Place) -> Array:
        excess = z.minus(1)
        return -0.5 * (kernel.log(z.value) + shape / mean * excess * (excess / z.value))

    return Density(formula, (0.0, math.inf), [1.0], over=[0]).located(0.0, mean)


@distribution.method("2")
def two_roots(mean: float, shape: float) -> Recipe:
    """A squared normal, from u1, fixes two values whose product is mean^2. Give the smaller, x, if
    u2 <= mean/(mean + x), else the larger. (Michael, Schucany and Haas, 1976)"""
    spread = mean / shape

    def formula(u: list[Symbol]) -> Symbol:
        z = kernel.normal_quantile(u[0])
        y = z * z * spread
        root = 1 + y / 2 + kernel.sqrt(y) * kernel.sqrt(1 + y / 4)
        return cast("Symbol", kernel.where(u[1] <= root / (1 + root), 1 / root, root))

    reach = 2 + NORMAL_REACH * NORMAL_REACH * spread
    return Transform(formula, 2, avoid=("01", "")).located(0, mean, reach)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    return {"shape": mean * (mean / sd) * (mean / sd)}


@distribution.estimator()
def _estimate(x: Array, mean: float | None = None) -> dict[str, float]:
    mean = mean or float(x.mean())
    ratio = positive(x) / mean
    return {"mean": mean, "shape": mean / ((ratio - 1) ** 2 / ratio).mean()}

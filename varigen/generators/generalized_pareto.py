"""The generalized Pareto distribution.

It is an exponential that is bent by its shape, through the inverse of the Box-Cox transformation.
`gev` bends a Gumbel with the same functions.
"""

from __future__ import annotations

import math
from typing import Any, cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter, require
from varigen.generators import SCALE, SHIFT, needs, ranging
from varigen.language.values import Real, number_text
from varigen.laws.law import FormulaLaw, Function, Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform

XI = Parameter(
    "shape", Real(-100, 100, "[]"), "xi; above 0 the tail is heavy, below 0 it ends", aliases="xi"
)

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
_STRAIGHT = 1e-17  # a product of shape and value below this bends nothing that a double shows


def bent(x: Any, shape: Any) -> Any:
    """(exp(shape x) - 1)/shape, which tends to x as the shape tends to 0."""
    power = shape * x
    is_bent = abs(power) > _STRAIGHT
    return kernel.where(is_bent, kernel.expm1(power) / kernel.where(is_bent, shape, 1.0), x)


def bent_reach(shape: float, least: float) -> float:
    """The greatest size of a bent value, for values from `least` up."""
    return cast("float", kernel.maximum(abs(bent(least, shape)), abs(bent(UPPER_LOG_REACH, shape))))


def bent_law(inner: Law, shape: float, moments: tuple[float, float]) -> Law:
    def straight(z: Array) -> Array:
        with np.errstate(all="ignore"):
            power = np.maximum(shape * z, -1)
            return np.where(np.abs(power) > _STRAIGHT, np.log1p(power) / shape, z)

    def forward(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(np.abs(shape * x) > _STRAIGHT, special.expm1(shape * x) / shape, x)

    def log_density(z: Array) -> Array:
        x = straight(z)
        with np.errstate(all="ignore"):
            return np.where(np.isfinite(x), inner.log_density(x) - shape * x, -np.inf)

    low = max(inner.low, -1 / shape) if shape > 0 else inner.low
    return FormulaLaw(
        lambda z: inner.cdf(straight(z)),
        lambda z: inner.sf(straight(z)),
        log_density,
        (low, -1 / shape if shape < 0 else math.inf),
        moments,
        quantiles=(
            lambda p: forward(inner.lower_quantile(p)),
            lambda q: forward(inner.upper_quantile(q)),
        ),
    )


def bent_density(log_density: Function, low: float, shape: float) -> Density:
    """Of the bent value, where the straight one has this log density from `low` up."""
    if abs(shape) < 1e-100:
        return Density(lambda z: log_density(z.value), (low, math.inf))
    end = -1 / shape
    support = (max(low, end), math.inf) if shape > 0 else (low, end)
    return Density(lambda z: log_density(z.relative(0, end).log() / shape), support, over=[end])


@distribution.theory
def _law(shape: float, scale: float, loc: float) -> Law:
    from varigen.laws.named import standard_exponential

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

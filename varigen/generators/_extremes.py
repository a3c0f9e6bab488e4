"""What the two laws of extremes share: a Gumbel or an exponential, bent by one shape."""

from __future__ import annotations

import math
from typing import Any, cast

from varigen import kernel
from varigen.catalogue.declaration import Parameter
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Function, Law
from varigen.laws.portable.density import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import UPPER_LOG_REACH

XI = Parameter(
    "shape", Real(-100, 100, "[]"), "xi; above 0 the tail is heavy, below 0 it ends", aliases="xi"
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

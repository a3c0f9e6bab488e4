"""The log-uniform distribution."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import SHAPE, meeting_ends, ordered_ends, positive
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.portable import Density
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "log-uniform",
    CONTINUOUS,
    "Every order of magnitude equally likely",
    aliases="loguniform reciprocal",
    keywords="hyperparameter search, learning rates, Benford",
    density="f(x) = 1 / (x ln(high/low)), low <= x <= high",
    parameters=[
        Parameter("low", SHAPE, "the least value", aliases="min"),
        Parameter("high", SHAPE, "the greatest value", aliases="max"),
    ],
    example="--low 1e-5 --high 0.1",
    probes=["low=1e-5,high=0.1", "low=1e-300,high=1e300", "low=1000,high=1000.001"],
)
distribution.resolver(ordered_ends)
distribution.degenerate(meeting_ends)


def _log_ratio(high: Any, low: Any) -> Any:
    """ln(high/low), even where the two are close or their ratio overflows."""
    excess = (high - low) / low
    wide = kernel.log(high) - kernel.log(low)
    return kernel.where(excess < 1e300, kernel.log1p(excess), wide)


def _quantile(u: Array, low: float, high: float) -> Array:
    root = kernel.exp(u * (_log_ratio(high, low) / 2))
    return kernel.minimum(low * root * root, high)


@distribution.theory
def _law(low: float, high: float) -> Law:
    span = _log_ratio(high, low)
    mean, half = (high - low) / span, span / 2
    spread = half / math.tanh(half) - 1 if half > 1e-3 else half * half / 3
    return FormulaLaw(
        lambda x: _log_ratio(x, low) / span,
        lambda x: _log_ratio(high, x) / span,
        lambda x: -np.log(x) - math.log(span),
        (low, high),
        (mean, mean * mean * spread),
        quantiles=(lambda p: _quantile(p, low, high), lambda q: _quantile(1 - q, low, high)),
    )


@distribution.measure()
def _measure(low: float, high: float) -> Density:
    return Density(lambda x: np.zeros(x.offset.shape), (low, high), over=[0])


@distribution.method("1", by_row=True)
def inversion(low: float, high: float) -> Recipe:
    """low (high/low)^u."""
    return Transform(lambda u: _quantile(u, low, high)).but(bounded=True)


@distribution.estimator()
def _estimate(x: Array) -> dict[str, float]:
    return {"low": positive(x)[0], "high": x[-1]}

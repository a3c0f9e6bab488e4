"""The uniform distribution."""

from __future__ import annotations

import math

from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import meeting_ends, ordered_ends
from varigen.language.values import REAL
from varigen.laws.finite import PiecewiseLinearLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "uniform",
    CONTINUOUS,
    "Every value between two ends equally likely",
    keywords="flat, rectangular, jitter, random number",
    density="f(x) = 1/(high - low), low <= x <= high",
    parameters=[
        Parameter("low", REAL, "the lower end", 0.0, aliases="min a"),
        Parameter("high", REAL, "the upper end", 1.0, aliases="max b"),
    ],
    by_position="low high",
    example="--low -2 --high 5",
    probes=["", "low=-2,high=5", "low=-1e308,high=1.5e308"],
)
distribution.resolver(ordered_ends)
distribution.degenerate(meeting_ends)


@distribution.measure()
@distribution.theory
def _law(low: float, high: float) -> Law:
    return PiecewiseLinearLaw(np.array([low, high]), np.array([0.0, 1.0]))


@distribution.method("1", by_row=True)
def inversion(low: float, high: float) -> Recipe:
    """low + (high - low) u."""
    return Transform(lambda u: u).between(low, high)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    return {"low": mean - math.sqrt(3) * sd, "high": mean + math.sqrt(3) * sd}


@distribution.estimator()
def _estimate(x: Array, low: float | None = None, high: float | None = None) -> dict[str, float]:
    return {"low": x[0] if low is None else low, "high": x[-1] if high is None else high}

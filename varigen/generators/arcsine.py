"""The arcsine distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import beta, meeting_ends, needs, ordered_ends
from varigen.language.values import REAL
from varigen.laws.law import Law
from varigen.laws.portable import Density
from varigen.lazy import Array
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "arcsine",
    CONTINUOUS,
    "A sine wave, seen at a random moment",
    keywords="U-shaped, oscillation, mismatch, measurement uncertainty, random walk",
    density="f(x) = 1 / (pi sqrt((x - low)(high - x))), low < x < high",
    parameters=[
        Parameter("low", REAL, "the least value", 0.0, aliases="min"),
        Parameter("high", REAL, "the greatest value", 1.0, aliases="max"),
    ],
    by_position="low high",
    example="--low -1 --high 1",
    probes=["", "low=-2,high=5"],
)
distribution.resolver(ordered_ends)
distribution.degenerate(meeting_ends)


@distribution.theory
def _law(low: float, high: float) -> Law:
    return beta.law(0.5, 0.5, low, high)


@distribution.measure()
def _measure(low: float, high: float) -> Density:
    return beta.measure(0.5, 0.5, low, high)


def _place(u: Array) -> Array:
    """From the nearer end in the outer thirds, so that both keep their digits."""
    sine = kernel.sinpi(kernel.minimum(u, 1 - u) / 2)
    outer = kernel.where(u < 0.5, sine * sine, 1 - sine * sine)
    return kernel.where(abs(u - 0.5) < 1 / 6, 0.5 - kernel.cospi(u) / 2, outer)


@distribution.method("1", by_row=True)
def inversion(low: float, high: float) -> Recipe:
    """low + (high - low) sin^2(pi u/2)."""
    return Transform(_place).between(low, high)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    return {"low": mean - math.sqrt(2) * sd, "high": mean + math.sqrt(2) * sd}


@distribution.estimator(usual=False)
def _estimate(x: Array, low: float | None = None, high: float | None = None) -> dict[str, float]:
    """The likelihood grows without bound as an end nears a value. So each end leaves a probability
    of 1/(n + 1) beyond the values, as it does on average."""
    needs((low is None or low < x[0]) and (high is None or high > x[-1]), "ends around the values")
    share = math.sin(math.pi / 2 / (len(x) + 1)) ** 2
    margin = (x[-1] - x[0]) * share / (1 - 2 * share)
    return {
        "low": math.nextafter(x[0] - margin, -math.inf) if low is None else low,
        "high": math.nextafter(x[-1] + margin, math.inf) if high is None else high,
    }

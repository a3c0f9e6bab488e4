"""The normal distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter, Resolved
from varigen.kernel.program import Symbol
from varigen.language.values import NON_NEGATIVE, REAL, Whole
from varigen.laws.law import Law, Located
from varigen.laws.named import standard_normal
from varigen.laws.portable import Density, Place
from varigen.lazy import Array
from varigen.methods.looped import Fold
from varigen.methods.recipe import MOST_TERMS, NORMAL_REACH, Recipe, Rejection, Transform
from varigen.methods.ziggurat import BELL, Ziggurat

TERMS = Parameter("terms", Whole(1, MOST_TERMS), "uniforms to add for -m clt, T", 12, methods="clt")

distribution = Distribution(
    "normal",
    CONTINUOUS,
    "The bell curve",
    aliases="gaussian",
    keywords="Gauss, noise, measurement error, heights",
    density="f(x) = exp(-z^2/2) / (sd sqrt(2 pi)), z = (x - mean)/sd",
    parameters=[
        Parameter("mean", REAL, "the mean", 0.0, aliases="mu"),
        Parameter("sd", NON_NEGATIVE, "the standard deviation", 1.0, aliases="sigma"),
        Parameter("variance", NON_NEGATIVE, "the variance, sd^2"),
        TERMS,
    ],
    either=["sd | variance"],
    by_position="mean sd",
    example="--mean 10 --sd 2",
    probes=["", "mean=10,variance=4"],
)


@distribution.resolver
def _resolve(mean: float, sd: float | None, variance: float | None) -> dict[str, object]:
    return {"mean": mean, "sd": sd if variance is None else kernel.sqrt(variance)}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    return None if p.sd else p.mean


@distribution.theory
def _law(mean: float, sd: float) -> Law:
    return Located(standard_normal(), mean, sd)


def log_density(z: Place) -> Array:
    return -0.5 * z.value * z.value


@distribution.measure()
def _measure(mean: float, sd: float) -> Density:
    return Density(log_density).located(mean, sd)


@distribution.method("1", by_row=True)
def inversion(mean: float = 0.0, sd: float = 1.0) -> Recipe:
    """The normal quantile of u, to full double accuracy. (Wichura, 1988)"""
    return Transform(kernel.normal_quantile, avoid="01").located(mean, sd, NORMAL_REACH)


@distribution.method("1")
def box_muller(mean: float, sd: float) -> Recipe:
    """With r = sqrt(-2 ln u1): r cos 2 pi u2, then r sin 2 pi u2. (Box and Muller, 1958)"""

    def formula(u: list[Symbol]) -> list[Symbol]:
        radius, turn = kernel.sqrt(-2 * kernel.log(u[0])), 2 * u[1]
        return [radius * kernel.cospi(turn) + 0.0, radius * kernel.sinpi(turn) + 0.0]

    return Transform(formula, 2, avoid=("0", ""), values=2).located(mean, sd, NORMAL_REACH)


@distribution.method("1.27")
def polar(mean: float, sd: float) -> Recipe:
    """With Vi = 2 ui - 1 and S = V1^2 + V2^2, keep if 0 < S <= 1: V1 sqrt(-2 ln S / S), then V2
    times the same. (Marsaglia and Bray, 1964)"""

    def attempt(u: list[Symbol]) -> tuple[list[Symbol], Symbol]:
        first, second = 2 * u[0] - 1, 2 * u[1] - 1
        square = first * first + second * second
        # Beyond the circle the factor is not wanted; abs keeps it a number for --explain.
        factor = kernel.sqrt(abs(2 * kernel.log(square) / square))
        return [first * factor + 0.0, second * factor + 0.0], (square > 0) & (square <= 1)

    return Rejection(attempt, 2, math.pi / 4, values=2).located(mean, sd, 12.2)


@distribution.method("T", exact=False)
def clt(mean: float, sd: float, terms: int) -> Recipe:
    """(u1 + ... + uT - T/2)/sqrt(T/12). An approximation: its tails are too light, and check
    rejects it at n = 1e7."""
    standard = Fold(lambda u, _: u, terms).then(lambda x: (x - terms / 2) / math.sqrt(terms / 12))
    return standard.located(mean, sd, NORMAL_REACH)


@distribution.method("1.02", fast=True)
def ziggurat(mean: float = 0.0, sd: float = 1.0) -> Recipe:
    """One uniform picks a side, one of 1,024 rectangles of equal area under the density, and a
    point in it. What they leave uncovered, 0.3%, is drawn by rejection."""
    return Ziggurat(BELL, two_sided=True).located(mean, sd, NORMAL_REACH)


@distribution.estimator()
def estimate(x: Array, mean: float | None = None) -> dict[str, float]:
    centre = x.mean() if mean is None else mean
    reach = max(abs(x[0] - centre), abs(x[-1] - centre))  # so that no square overflows
    return {"mean": centre, "sd": reach * math.sqrt((((x - centre) / reach) ** 2).mean())}

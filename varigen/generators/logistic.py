"""The logistic distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import LOC, SCALE, normal
from varigen.laws.law import Law, Located, symmetric
from varigen.laws.portable import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import LOG_REACH, Recipe, Transform

distribution = Distribution(
    "logistic",
    CONTINUOUS,
    "A bell curve with exponential tails",
    keywords="logit, growth, ratings",
    density="F(x) = 1 / (1 + exp(-(x - loc)/scale))",
    parameters=[LOC, SCALE],
    example="--loc 5 --scale 2",
    probes=["", "loc=5,scale=2"],
)


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    standard = symmetric(special.expit, log_density, math.pi**2 / 3, special.logit)
    return Located(standard, loc, scale)


def log_density(z: Array) -> Array:
    return -np.abs(z) - 2 * kernel.log1p(kernel.exp(-np.abs(z)))


@distribution.measure()
def _measure(loc: float, scale: float) -> Density:
    return Density(lambda z: log_density(z.value)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(loc: float, scale: float) -> Recipe:
    """loc + scale ln(u/(1 - u))."""
    return Transform(lambda u: kernel.log(u / (1 - u)), avoid="01").located(loc, scale, LOG_REACH)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    return {"loc": mean, "scale": sd * (math.sqrt(3) / math.pi)}


@distribution.estimator()
def estimate(x: Array) -> dict[str, float]:
    """Newton's method on z = slope x + shift, in which the log-likelihood is concave."""
    usual = normal.estimate(x)
    y, slope, shift = (x - usual["mean"]) / usual["sd"], 1.8, 0.0

    def likelihood(slope: float, shift: float) -> float:
        size = np.abs(slope * y + shift)
        return float(np.log(slope) - (size + 2 * np.log1p(np.exp(-size))).mean())

    best = found = likelihood(slope, shift)
    for _ in range(200):
        pull = np.tanh((slope * y + shift) / 2)
        bend = (1 - pull * pull) / 2
        cross = (bend * y).mean()
        curvature = [[slope**-2 + (bend * y * y).mean(), cross], [cross, bend.mean() + 1e-12]]
        step = np.linalg.solve(curvature, [1 / slope - (pull * y).mean(), -pull.mean()])
        while (
            np.abs(step).max() > 1e-7
            and not (found := likelihood(slope + step[0], shift + step[1])) >= best
        ):
            step /= 2
        slope, shift = slope + step[0], shift + step[1]
        if np.abs(step).max() <= 1e-7:
            break
        best = found
    return {"loc": usual["mean"] - usual["sd"] * shift / slope, "scale": usual["sd"] / slope}

"""The von Mises distribution of angles."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.kernel.program import Symbol
from varigen.language.values import REAL, Real
from varigen.laws.integrated import DensityLaw
from varigen.laws.law import Law, Located
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Rejection

distribution = Distribution(
    "von-mises",
    CONTINUOUS,
    "Angles around a direction",
    aliases="vonmises",
    keywords="angles, directions, circular, time of day",
    density="f(x) = exp(kappa cos(x - mu)) / (2 pi I0(kappa)), mu - pi <= x <= mu + pi",
    about="The angles are in radians, within pi of mu; they are not wrapped to [-pi, pi].",
    parameters=[
        Parameter("mu", REAL, "the mean direction", 0.0),
        Parameter("kappa", Real(0, 1e150, "[]"), "the concentration; 0 is uniform"),
    ],
    example="--kappa 4",
    probes=["kappa=0", "kappa=1e-8", "mu=2,kappa=4", "kappa=1e3", "kappa=1e20"],
)


@distribution.theory
def _law(mu: float, kappa: float) -> Law:
    support = (-math.pi, math.pi)
    standard = DensityLaw(lambda x: -2 * kappa * np.sin(x / 2) ** 2, support, logarithmic=True)
    return Located(standard, mu, 1)


@distribution.measure()
def _measure(mu: float, kappa: float) -> Density:
    def formula(z: Place) -> Array:
        sine = kernel.sinpi(z.value / math.tau)
        return -2 * kappa * sine * sine

    return Density(formula, (-math.pi, math.pi)).located(mu, 1.0)


def _scaled_bessel(kappa: float) -> float:
    """I0(kappa) exp(-kappa), by the midpoint rule over the angles."""
    if kappa >= 500:
        return 1 / math.sqrt(math.tau * kappa)
    angles = (math.pi * (step + 0.5) / 100 for step in range(100))
    return sum(math.exp(kappa * (math.cos(angle) - 1)) for angle in angles) / 100


@distribution.method("2 to 3.0")
def rejection(mu: float, kappa: float) -> Recipe:
    """Under a wrapped Cauchy envelope, arranged so that nothing cancels at any kappa.
    (Best and Fisher, 1979)"""
    floor = 0.5 + 0.5 / (math.sqrt(1 + 4 * kappa * kappa) + 2 * kappa)
    width = math.sqrt(floor / (floor + 2 * kappa))

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        tangent = width * kernel.tanpi(u[0] - 0.5)  # of half the angle
        c = floor + 2 * kappa / (1 + 1 / (tangent * tangent))
        return 2 * kernel.atan(tangent), u[1] <= c * kernel.exp(1 - c)

    rate = math.exp(1 - floor) * floor / width * _scaled_bessel(kappa)
    return Rejection(attempt, 2, rate, avoid="01").located(mu, 1, math.pi)

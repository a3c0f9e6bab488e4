"""The exponential power, or generalised normal, distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import LOC, SCALE, SHAPE, gamma, ranging
from varigen.laws.integrated import DensityLaw
from varigen.laws.law import Law, Located
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np
from varigen.methods.gammas import standard_gamma
from varigen.methods.recipe import Compound, Recipe, Transform

distribution = Distribution(
    "exponential-power",
    CONTINUOUS,
    "From Laplace through normal to uniform",
    keywords="generalized normal, Subbotin, noise",
    density="f(x) = exp(-|z|^shape) / (2 scale Gamma(1 + 1/shape)), z = (x - loc)/scale",
    parameters=[
        Parameter("shape", SHAPE, "1 is the Laplace, 2 a normal of sd scale/sqrt(2)"),
        LOC,
        SCALE,
    ],
    example="--shape 1.5",
    probes=["shape=1.5,loc=2,scale=3", "shape=0.05", "shape=1e4"],
)


@distribution.theory
def _law(shape: float, loc: float, scale: float) -> Law:
    """By quadrature, because in the closed form |z|^shape underflows at large shapes."""
    support = (-math.inf, math.inf)
    standard = DensityLaw(lambda z: -(np.abs(z) ** shape), support, (-1, 1), logarithmic=True)
    return Located(standard, loc, scale)


@distribution.measure(ranging("shape", 0.02, 1e15))
def _measure(shape: float, loc: float, scale: float) -> Density:
    def formula(z: Place) -> Array:
        log_size = np.where(z.value > 0, z.relative(1).log(), z.relative(-1).log())
        return -kernel.exp(shape * log_size)

    return Density(formula, landmarks=[-1.0, 1.0]).located(loc, scale)


@distribution.method("3.1", name="gamma")
def _by_gamma(shape: float, loc: float, scale: float) -> Recipe:
    """(2u - 1) G^(1/shape), for a gamma G of shape 1 + 1/shape."""
    power = 1 / shape
    parts = {"2u - 1": Transform(lambda u: 2 * u - 1), "G": standard_gamma(1 + power)}
    standard = Compound(lambda side, g: side * kernel.power(g, power), parts)
    return standard.located(loc, scale, kernel.power(gamma.reach(1 + power), power))

"""The modulus distribution: a triangle on [-1, 1]."""

from __future__ import annotations

from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import triangular
from varigen.laws.law import Law
from varigen.laws.portable import Density
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "modulus",
    CONTINUOUS,
    "The difference of two uniforms",
    keywords="textbook, composition, tent",
    density="f(x) = 1 - |x|, -1 <= x <= 1",
    parameters=[],
    example="",
    probes=[""],
)


@distribution.theory
def _law() -> Law:
    return triangular.law(-1.0, 0.5, 1.0)


@distribution.measure()
def _measure() -> Density:
    return triangular.measure(-1.0, 0.5, 1.0)


@distribution.method("2")
def difference() -> Recipe:
    """u1 - u2."""
    return Transform(lambda u: u[0] - u[1], 2)


@distribution.method("1")
def inversion() -> Recipe:
    """sqrt(2u) - 1 if u <= 1/2, else 1 - sqrt(2(1 - u))."""
    return triangular.inversion(-1.0, 0.5, 1.0)

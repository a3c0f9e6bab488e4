"""The smallest of several uniforms."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators.maximum import FEW_ENOUGH, OF
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.methods.looped import Fold
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "minimum",
    CONTINUOUS,
    "The smallest of K uniforms",
    keywords="order statistic, smallest",
    density="f(x) = K (1 - x)^(K-1), 0 <= x <= 1",
    parameters=[OF],
    example="--of 4",
    probes=["of=1", "of=4", "of=100", "of=1e15"],
)


@distribution.theory
def _law(of: int) -> Law:
    return ScipyLaw("beta", 1.0, float(of))


@distribution.measure()
def _measure(of: int) -> Density:
    return Density(lambda x: float(of) * x.relative(0, 1).log(), (0.0, 1.0), over=[1])


@distribution.method("1", by_row=True)
def inversion(of: int) -> Recipe:
    """1 - (1 - u)^(1/K)."""
    return Transform(lambda u: 0.0 - kernel.expm1(kernel.log1p(-u) / (1.0 * of)))


@distribution.method("K", FEW_ENOUGH)
def order(of: int) -> Recipe:
    """The smallest of u1 ... uK."""
    return Fold(lambda u, _: u, of, "minimum")

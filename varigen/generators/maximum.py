"""The largest of several uniforms."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter
from varigen.language.values import Whole
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.methods.looped import Fold
from varigen.methods.recipe import MOST_TERMS, Recipe, Transform

OF = Parameter("of", Whole(1), "how many uniforms, K")
FEW_ENOUGH = Limit("{of} at most 1e5", lambda p: p.of <= MOST_TERMS)

distribution = Distribution(
    "maximum",
    CONTINUOUS,
    "The largest of K uniforms",
    keywords="order statistic, largest, power function",
    density="f(x) = K x^(K-1), 0 <= x <= 1",
    parameters=[OF],
    example="--of 4",
    probes=["of=1", "of=4", "of=100", "of=1e9"],
)


@distribution.theory
def _law(of: int) -> Law:
    return ScipyLaw("powerlaw", float(of))


@distribution.measure()
def _measure(of: int) -> Density:
    return Density(lambda x: float(of) * x.relative(1).log(), (0.0, 1.0), over=[0])


@distribution.method("1", by_row=True)
def inversion(of: int) -> Recipe:
    """u^(1/K)."""
    return Transform(lambda u: kernel.power(u, 1 / of))


@distribution.method("K", FEW_ENOUGH)
def order(of: int) -> Recipe:
    """The largest of u1 ... uK."""
    return Fold(lambda u, _: u, of, "maximum")

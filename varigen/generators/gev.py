"""The generalized extreme value distribution."""

from __future__ import annotations

import math

from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import LOC, SCALE, gumbel, ranging
from varigen.generators.generalized_pareto import XI, bent, bent_density, bent_law, bent_reach
from varigen.laws.law import Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "gev",
    CONTINUOUS,
    "The largest of many values, whatever their tail",
    aliases="generalized-extreme-value genextreme",
    keywords="extremes, annual maxima, floods, records, Fisher-Tippett",
    density="F(x) = exp(-(1 + shape z)^(-1/shape)), z = (x - loc)/scale",
    about="A shape of 0 gives the Gumbel. SciPy's genextreme has c = -shape.",
    parameters=[XI, LOC, SCALE],
    example="--shape 0.2 --loc 30 --scale 5",
    probes=["shape=0.2,loc=30,scale=5", "shape=-0.4", "shape=0", "shape=1e-12", "shape=5"],
)


def _moments(shape: float) -> tuple[float, float]:
    """From L(t) = ln Gamma(1 - t), by its series where the differences would cancel."""
    if shape >= 1:
        return math.inf, math.inf
    if abs(shape) < 0.1:
        k = np.arange(2, 30)
        terms = special.zeta(k) * shape ** (k - 2.0) / k
        slope, bend = np.euler_gamma + shape * terms.sum(), terms @ (2.0**k - 2)
    else:
        slope = math.lgamma(1 - shape) / shape
        bend = (special.gammaln(max(1 - 2 * shape, 0)) - 2 * slope * shape) / shape**2
    variance = np.exp(2 * slope * shape) * bend * special.exprel(bend * shape**2)
    return slope * special.exprel(slope * shape), variance


@distribution.theory
def _law(shape: float, loc: float, scale: float) -> Law:
    return Located(bent_law(gumbel.standard_law(), shape, _moments(shape)), loc, scale)


@distribution.measure(ranging("shape", -10, 10))
def _measure(shape: float, loc: float, scale: float) -> Density:
    return bent_density(gumbel.log_density, -math.inf, shape).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(shape: float, loc: float, scale: float) -> Recipe:
    """loc + scale (exp(shape G) - 1)/shape, with G = -ln(-ln u)."""
    standard = Transform(lambda u: bent(gumbel.quantile(u), shape), avoid="01")
    return standard.located(loc, scale, bent_reach(shape, -3.9))


@distribution.estimator(exact=False)
def _estimate(x: Array) -> dict[str, float]:
    return {"shape": 0.0, **gumbel.estimate(x)}

"""The Gumbel distribution of maxima."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import LOC, SCALE, needs_spread
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density
from varigen.lazy import Array, np, optimize
from varigen.methods.recipe import LOG_REACH, Recipe, Transform

distribution = Distribution(
    "gumbel",
    CONTINUOUS,
    "The largest of many light-tailed values",
    keywords="extremes, annual maxima, floods, extreme value type I",
    density="F(x) = exp(-exp(-(x - loc)/scale))",
    parameters=[LOC, SCALE],
    example="--loc 30 --scale 5",
    probes=["", "loc=30,scale=5"],
)
_EULER = 0.5772156649015329


def standard_law() -> Law:
    def decay(z: Array) -> Array:
        return np.exp(np.minimum(-z, 709))

    return FormulaLaw(
        lambda z: np.exp(-decay(z)),
        lambda z: -np.expm1(-decay(z)),
        lambda z: -z - decay(z),
        (-math.inf, math.inf),
        (_EULER, math.pi**2 / 6),
        quantiles=(lambda p: -np.log(-np.log(p)), lambda q: -np.log(-np.log1p(-q))),
    )


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    return Located(standard_law(), loc, scale)


def quantile(u: Array) -> Array:
    return 0.0 - kernel.log(-kernel.log(u))


def log_density(z: Array) -> Array:
    return np.where(z > -np.inf, -z - kernel.exp(-z), z)


@distribution.measure()
def _measure(loc: float, scale: float) -> Density:
    return Density(lambda z: log_density(z.value)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(loc: float, scale: float) -> Recipe:
    """loc - scale ln(-ln u)."""
    return Transform(quantile, avoid="01").located(loc, scale, LOG_REACH)


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    scale = sd * (math.sqrt(6) / math.pi)
    return {"loc": mean - _EULER * scale, "scale": scale}


@distribution.estimator()
def estimate(x: Array) -> dict[str, float]:
    """The scale is the mean less the mean weighted by exp(-x/scale)."""
    unit = (x - x[0]).mean()
    needs_spread(unit > 0)
    z = (x - x[0]) / unit

    def shortfall(scale: float) -> float:
        weights = np.exp(z / -scale)
        return float(1 - (z * weights).sum() / weights.sum() - scale)

    scale = optimize.brentq(shortfall, 0.1 / len(x), 1, xtol=1e-14)
    return {"loc": x[0] - unit * scale * math.log(np.exp(z / -scale).mean()), "scale": unit * scale}

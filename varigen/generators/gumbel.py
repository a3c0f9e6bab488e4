"""The Gumbel distribution of maxima."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators._common import LOC, SCALE, needs
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.lazy import Array, np, optimize
from varigen.methods import Recipe, Transform
from varigen.methods.recipe import LOG_REACH

distribution = Distribution(
    "gumbel",
    CONTINUOUS,
    "The largest of many light-tailed values",
    density="F(x) = exp(-exp(-(x - loc)/scale))",
    parameters=[LOC, SCALE],
    example="--loc 30 --scale 5",
    probes=["", "loc=30,scale=5"],
)


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    return ScipyLaw("gumbel_r", loc=loc, scale=scale)


@distribution.method("1")
def inversion(loc: float, scale: float) -> Recipe:
    """loc - scale ln(-ln u)."""
    standard = Transform(lambda u: 0.0 - kernel.log(-kernel.log(u)), avoid="01")
    return standard.located(loc, scale, LOG_REACH)


@distribution.estimator()
def estimate(x: Array) -> dict[str, Any]:
    """The scale is the mean less the mean weighted by exp(-x/scale)."""
    unit = (x - x[0]).mean()
    needs(unit > 0, "values that differ by more than rounding")
    z = (x - x[0]) / unit

    def shortfall(scale: float) -> float:
        weights = np.exp(z / -scale)
        return float(1 - (z * weights).sum() / weights.sum() - scale)

    scale = optimize.brentq(shortfall, 0.1 / len(x), 1, xtol=1e-14)
    return {"loc": x[0] - unit * scale * math.log(np.exp(z / -scale).mean()), "scale": unit * scale}

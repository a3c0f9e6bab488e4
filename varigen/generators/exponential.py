"""The exponential distribution."""

from __future__ import annotations

import math
from collections.abc import Iterator

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter, Resolved
from varigen.generators import TACIT_SHIFT, in_order, needs
from varigen.language.values import NON_NEGATIVE, POSITIVE, number_text
from varigen.laws.law import Law, Located
from varigen.laws.named import standard_exponential
from varigen.laws.portable import Density
from varigen.lazy import Array
from varigen.methods.looped import Attempts, Sequential
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform
from varigen.methods.ziggurat import DECAY, Ziggurat

distribution = Distribution(
    "exponential",
    CONTINUOUS,
    "Waiting times between events at a steady rate",
    aliases="exp",
    keywords="lifetime, waiting time, interarrival, memoryless, service time, queue, MTBF",
    density="f(x) = rate exp(-rate x), x >= 0",
    parameters=[
        Parameter("rate", POSITIVE, "events per unit of time", 1.0, aliases="lambda"),
        Parameter("mean", NON_NEGATIVE, "the mean, loc + 1/rate"),
        Parameter("scale", NON_NEGATIVE, "1/rate"),
        TACIT_SHIFT,
    ],
    either=["rate | mean | scale"],
    example="--rate 2",
    probes=["rate=2", "mean=1e-200", "scale=3,loc=-1"],
)


@distribution.resolver
def _resolve(rate: float | None, mean: float | None, scale: float, loc: float) -> dict[str, float]:
    if mean is not None:
        in_order(loc=loc, mean=mean)
        scale = mean - loc
    return {"scale": scale if rate is None else 1 / rate, "loc": loc}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    return None if p.scale else p.loc


@distribution.theory
def _law(scale: float, loc: float) -> Law:
    return Located(standard_exponential(), loc, scale)


@distribution.measure()
def _measure(scale: float, loc: float) -> Density:
    return Density(lambda z: -z.value, (0.0, math.inf)).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(scale: float, loc: float = 0.0) -> Recipe:
    """-ln(1 - u)/rate."""
    return Transform(kernel.exponential_quantile, avoid="1").located(loc, scale, UPPER_LOG_REACH)


@distribution.method("4.30")
def von_neumann(scale: float, loc: float) -> Recipe:
    """Comparisons alone. Draw z0 >= z1 >= ... until the first rise, at zK. If K is odd, give
    (N + z0)/rate, where N counts the runs that were even. (von Neumann, 1951)"""

    def runs(uniforms: Iterator[float]) -> Attempts:
        whole = 0
        for first in uniforms:
            last, odd = first, True
            for u in uniforms:
                if u > last:
                    yield whole + first, odd
                    break
                last, odd = u, not odd
            whole = 0 if odd else whole + 1

    return Sequential(runs, 4.3002585).located(loc, scale, 100)


@distribution.method("1.03", fast=True)
def ziggurat(scale: float, loc: float) -> Recipe:
    """One uniform picks one of 1,024 rectangles of equal area under the density, and a point in
    it. What they leave uncovered, 0.4%, is drawn by rejection."""
    return Ziggurat(DECAY).located(loc, scale, UPPER_LOG_REACH)


@distribution.moments
def _from_moments(sd: float, loc: float = 0.0) -> dict[str, float]:
    return {"scale": sd}


@distribution.estimator()
def _estimate(x: Array, loc: float = 0.0) -> dict[str, float]:
    needs(x[0] >= loc, f"no value below {number_text(loc)}" if loc else "no negative values")
    return {"rate": 1 / (x.mean() - loc)}

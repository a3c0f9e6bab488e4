"""The exponential distribution."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators._common import needs
from varigen.language.values import NON_NEGATIVE, POSITIVE
from varigen.laws.law import Law, Located
from varigen.laws.named import standard_exponential
from varigen.lazy import Array
from varigen.methods import Attempts, Recipe, Sequential, Transform
from varigen.methods.recipe import UPPER_LOG_REACH

distribution = Distribution(
    "exponential",
    CONTINUOUS,
    "Waiting times between events at a steady rate",
    aliases="exp",
    density="f(x) = rate exp(-rate x), x >= 0",
    parameters=[
        Parameter("rate", POSITIVE, "events per unit of time", 1.0, aliases="lambda"),
        Parameter("mean", NON_NEGATIVE, "the mean, 1/rate", aliases="scale"),
    ],
    either=["rate | mean"],
    example="--rate 2",
    probes=["rate=2", "mean=1e-200"],
)


@distribution.resolver
def _resolve(rate: float | None, mean: float | None) -> dict[str, Any]:
    return {"mean": 1 / rate if rate else mean}


@distribution.degenerate
def _point(p: Any) -> float | None:
    return None if p.mean else 0.0


@distribution.theory
def _law(mean: float) -> Law:
    return Located(standard_exponential(), 0, mean)


@distribution.method("1")
def inversion(mean: float) -> Recipe:
    """-ln(1 - u)/rate."""
    return Transform(kernel.exponential_quantile, avoid="1").located(0, mean, UPPER_LOG_REACH)


@distribution.method("4.30")
def von_neumann(mean: float) -> Recipe:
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

    return Sequential(runs, 4.3002585).located(0, mean, 100)


@distribution.estimator()
def _estimate(x: Array) -> dict[str, Any]:
    needs(x[0] >= 0, "no negative values")
    return {"rate": 1 / x.mean()}

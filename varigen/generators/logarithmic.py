"""The logarithmic, or log-series, distribution."""

from __future__ import annotations

import math
from typing import cast

from varigen import kernel
from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter, Resolved
from varigen.generators import MODEST_COUNTS, counts
from varigen.kernel.program import Symbol
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np, special
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "logarithmic",
    DISCRETE,
    "Sizes of clusters; species by abundance",
    aliases="log-series",
    keywords="log series, species, counts",
    density="P(k) = -p^k / (k ln(1 - p)), k = 1, 2, ...",
    parameters=[Parameter("p", Real(0, 1, "[)"), "nearer 1 gives a longer tail")],
    example="--p 0.8",
    probes=["p=0.01", "p=0.8", "p=0.999999999999"],
)


@distribution.degenerate
def _point(p: Resolved) -> int | None:
    return 1 if p.p < 1e-30 else None


@distribution.theory
def _law(p: float) -> Law:
    total = -math.log1p(-p)
    mean = p / (1 - p) / total

    def sf(k: Array) -> Array:
        """The incomplete beta function B(p; k + 1, 0), with a tiny number for the 0."""
        return special.betainc(k + 1, 1e-30, p) * 1e30 / total

    return FormulaLaw(
        lambda k: 1 - sf(k),
        sf,
        lambda k: k * math.log(p) - np.log(k * total),
        (1, math.inf),
        (mean, mean * (1 / (1 - p) - mean)),
        integer=True,
    )


def from_log_complement(log_complement: float) -> Recipe:
    """Given ln(1 - p), which keeps its digits where p does not."""

    def formula(u: list[Symbol]) -> Symbol:
        log_ratio = kernel.log1p(-kernel.exp(log_complement * u[0]))
        return cast("Symbol", kernel.floor(1 + kernel.log(u[1]) / log_ratio).astype("int64"))

    return Transform(formula, 2, avoid="0", dtype="int64")


@distribution.measure(MODEST_COUNTS)
def _masses(p: float) -> CountLaw:
    log_p = kernel.log(p)
    return CountLaw(lambda offset: offset * log_p - kernel.log1p(offset), 1, low=1)


@distribution.method("2")
def kemp(p: float) -> Recipe:
    """A geometric whose ratio is random: floor(1 + ln u2 / ln(1 - (1 - p)^u1)). (Kemp, 1981)"""
    return from_log_complement(kernel.log1p(-p))


@distribution.estimator(usual=False, exact=False)
def _estimate(x: Array) -> dict[str, float]:
    counts(x, 1)
    return {"p": 1 - 1 / x.mean()}

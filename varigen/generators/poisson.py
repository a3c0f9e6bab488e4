"""The Poisson distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import DISCRETE, Distribution, Limit, Parameter, Resolved
from varigen.generators import LARGEST_TABLE_VARIANCE, MODEST_COUNTS, counts
from varigen.kernel.program import Symbol
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.named import gamma_tail
from varigen.laws.portable import CountLaw
from varigen.lazy import Array
from varigen.methods.counts import (
    AUTO_TABLE_VARIANCE,
    by_recursion,
    by_rejection,
    by_table,
    log_poisson_mass,
    poissons,
)
from varigen.methods.looped import Counting
from varigen.methods.recipe import MOST_TERMS, Recipe, RowRecipe

distribution = Distribution(
    "poisson",
    DISCRETE,
    "Events in an interval, at a steady rate",
    keywords="counts, events, demand, rare",
    density="P(k) = exp(-mean) mean^k / k!, k = 0, 1, ...",
    parameters=[Parameter("mean", Real(0, 9e18, "[]"), "the mean", aliases="lambda rate")],
    by_position="mean",
    example="--mean 2.5",
    probes=["mean=0.01", "mean=2.5", "mean=30", "mean=700", "mean=1e6", "mean=2e6", "mean=1e16"],
)
_NO_UNDERFLOW = Limit("{mean} at most 700", lambda p: p.mean <= 700)


@distribution.degenerate
def _point(p: Resolved) -> int | None:
    return None if p.mean else 0


@distribution.measure(MODEST_COUNTS)
def _masses(mean: float) -> CountLaw:
    mode = int(mean)

    def log_mass(offset: Array) -> Array:
        return log_poisson_mass(float(mode) + offset, mean, (float(mode) - mean) + offset)

    return CountLaw(log_mass, mode, math.sqrt(mean))


@distribution.theory
def _law(mean: float) -> Law:
    return FormulaLaw(
        lambda k: gamma_tail(k + 1, mean, upper=True),
        lambda k: gamma_tail(k + 1, mean, upper=False),
        _masses(mean).log_mass_of,
        (0, math.inf),
        (mean, mean),
        integer=True,
    )


@distribution.auto
def _choose(p: Resolved) -> str:
    """inversion up to a mean of 1e6, then rejection."""
    return "inversion" if p.mean <= AUTO_TABLE_VARIANCE else "rejection"


@distribution.method("1", Limit("{mean} at most 1e8", lambda p: p.mean <= LARGEST_TABLE_VARIANCE))
def inversion(mean: float) -> Recipe:
    """The least k with F(k) >= u, from a table with a guide. (Chen and Asau, 1974)"""
    return by_table(_masses(mean))


@distribution.method("2 to 4")
def rejection(mean: float) -> Recipe:
    """Under an envelope that is flat around the mode and geometric beyond, in constant time."""
    return by_rejection(_masses(mean))


@distribution.method("1", _NO_UNDERFLOW)
def recursion(mean: float) -> Recipe:
    """Add up P(0) = exp(-mean) and P(k) = P(k - 1) mean/k until the sum reaches u."""
    return by_recursion(kernel.exp(-mean), lambda k: mean / k, 1200)


@distribution.method("mean + 1", _NO_UNDERFLOW)
def product(mean: float) -> Recipe:
    """Multiply uniforms until the product is below exp(-mean); give their number less one."""
    return Counting(lambda u: u, kernel.exp(-mean), mean, avoid="1", multiply=True)


@distribution.method("mean + 1", Limit("{mean} at most 1e5", lambda p: p.mean <= MOST_TERMS))
def exponentials(mean: float) -> Recipe:
    """Add up gaps -ln(u)/mean until they pass 1; give their number less one."""
    return Counting(lambda u: kernel.log(u) / -mean, 1.0, mean, avoid="01")


@distribution.row_method("transformed-rejection")
def _by_row(mean: Symbol) -> Recipe:
    return RowRecipe(lambda streams: poissons(streams, mean), "int64")


@distribution.estimator()
def _estimate(x: Array) -> dict[str, float]:
    counts(x)
    return {"mean": x.mean()}

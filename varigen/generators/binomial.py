"""The binomial distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import (
    DISCRETE,
    Distribution,
    Limit,
    Parameter,
    Resolved,
    require,
)
from varigen.errors import option
from varigen.generators import MODEST_COUNTS, TABLE_FITS, counts, needs
from varigen.generators.geometric import trials_to_success
from varigen.kernel.program import Symbol
from varigen.language.values import PROBABILITY, Whole
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.named import beta_tail
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np
from varigen.methods.counts import (
    AUTO_TABLE_VARIANCE,
    binomials,
    by_recursion,
    by_rejection,
    by_table,
    log_cell_mass,
)
from varigen.methods.looped import Counting, Fold
from varigen.methods.recipe import MOST_TERMS, Recipe, RowRecipe
from varigen.methods.tables import as_written, exact_cdf, table_inversion

distribution = Distribution(
    "binomial",
    DISCRETE,
    "Successes in a number of trials",
    keywords="successes, defects, conversions, counts",
    density="P(k) = C(n, k) p^k (1 - p)^(n-k), k = 0 ... n",
    parameters=[
        Parameter("trials", Whole(0), "the number of trials, n"),
        Parameter("p", PROBABILITY, "the probability of success in each"),
    ],
    by_position="trials p",
    example="--trials 10 --p 0.3",
    probes=[
        *("trials=1,p=0.5", "trials=10,p=0.3", "trials=65,p=0.97", "trials=1000,p=0.002"),
        *("trials=3e6,p=0.5", "trials=1e7,p=0.4", "trials=2^61,p=1e-18", "trials=1e15,p=0.3"),
    ],
)


@distribution.resolver
def _resolve(trials: int, p: float) -> dict[str, float]:
    return {"trials": trials, "p": p, "variance": trials * p * (1 - p)}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    if p.variance:
        return None
    return p.trials if p.p == 1 else 0


@distribution.measure(MODEST_COUNTS)
def _masses(trials: int, p: float, variance: float) -> CountLaw:
    from fractions import Fraction

    mean, mode = trials * Fraction(p), min(int((trials + 1) * Fraction(p)), trials)
    whole = log_cell_mass(trials, Fraction(trials), 0.0)

    def log_mass(offset: Array) -> Array:
        failures = log_cell_mass(trials - mode, trials - mean, -offset)
        return log_cell_mass(mode, mean, offset) + failures - whole

    return CountLaw(log_mass, mode, math.sqrt(variance), 0, trials)


@distribution.theory
def _law(trials: int, p: float, variance: float) -> Law:
    return FormulaLaw(
        lambda k: beta_tail(k + 1, float(trials) - k, p, upper=True),
        lambda k: beta_tail(k + 1, float(trials) - k, p, upper=False),
        _masses(trials, p, variance).log_mass_of,
        (0, trials),
        (trials * p, variance),
        integer=True,
    )


@distribution.auto
def choose(p: Resolved) -> str:
    """inversion up to a variance of 1e6, then rejection."""
    return "inversion" if p.variance <= AUTO_TABLE_VARIANCE else "rejection"


@distribution.method("1", TABLE_FITS)
def inversion(trials: int, p: float, variance: float) -> Recipe:
    """The least k with F(k) >= u, from a table with a guide. (Chen and Asau, 1974)"""
    if trials > 64 or p < 1e-6:
        return by_table(_masses(trials, p, variance))
    chance = as_written(p)  # exactly, so that a uniform on a step falls as it does by hand
    masses = [
        math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(trials + 1)
    ]
    return table_inversion(exact_cdf(masses))


@distribution.method(
    "1",
    Limit(
        "(1 - p)^n above 1e-300: a smaller {trials}", lambda p: p.trials * kernel.log1p(-p.p) > -690
    ),
)
def recursion(trials: int, p: float, variance: float) -> Recipe:
    """Add up P(0) = (1 - p)^n and P(k) = P(k - 1) (n - k + 1) p / (k (1 - p)) until the sum
    reaches u."""
    n = float(trials)
    first = kernel.power(1 - p, n) if p > 0.01 else kernel.exp(n * kernel.log1p(-p))
    return by_recursion(first, lambda k: (n - k + 1) * p / (k * (1 - p)), min(trials, 1500))


@distribution.method("n", Limit("{trials} at most 1e5", lambda p: p.trials <= MOST_TERMS))
def convolution(trials: int, p: float, variance: float) -> Recipe:
    """Count the u < p among n uniforms."""
    return Fold(lambda u, _: (u < p).astype("int64"), trials, dtype="int64")


@distribution.method(
    "np + 1",
    Limit(
        "{trials} at most 1e15 and a mean of at most 1e5",
        lambda p: p.trials <= 1e15 and p.trials * p.p <= MOST_TERMS,
    ),
)
def geometric_gaps(trials: int, p: float, variance: float) -> Recipe:
    """Add up gaps ceil(ln u/ln(1 - p)) until the total passes n; give their number less one."""

    def gap(u: Array) -> Array:
        return trials_to_success(-kernel.log(u), p)

    return Counting(gap, float(trials), trials * p, avoid="0")


@distribution.method("2 to 4")
def rejection(trials: int, p: float, variance: float) -> Recipe:
    """Under an envelope that is flat around the mode and geometric beyond, in constant time."""
    return by_rejection(_masses(trials, p, variance))


@distribution.row_method("transformed-rejection")
def _by_row(trials: Symbol, p: Symbol, variance: Symbol) -> Recipe:
    return RowRecipe(lambda streams: binomials(streams, trials, p), "int64")


@distribution.moments
def _from_moments(mean: float, trials: int) -> dict[str, float]:
    require(trials > 0, "{mean} needs at least one trial")
    return {"p": mean / trials}


def _likeliest_trials(x: Array) -> int:
    mean, (values, times) = x.mean(), np.unique(x, return_counts=True)
    remedy = option("fix", "trials=N")
    needs(x.var() < mean, f"a variance below the mean, or {remedy}")

    def rises_after(n: int) -> bool:
        choices = -(times * np.log1p(-values / (n + 1))).mean() * len(times) / len(x)
        chances = (n + 1 - mean) * math.log1p(-mean / (n + 1)) - (n - mean) * math.log1p(-mean / n)
        return bool(choices + chances - mean * math.log1p(1 / n) > 0)

    low = high = int(x[-1])
    while rises_after(high):
        low, high = high + 1, 2 * high
        needs(high < 1e6 * x[-1], f"a variance clearly below the mean, or {remedy}")
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rises_after(middle) else (low, middle)
    return low


@distribution.estimator()
def _estimate(x: Array, trials: int | None = None) -> dict[str, float]:
    counts(x)
    trials = trials or _likeliest_trials(x)
    needs(x[-1] <= trials, f"no value above {trials} trials")
    return {"trials": trials, "p": x.mean() / trials}

"""The negative binomial distribution."""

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
from varigen.generators import MODEST_COUNTS, TABLE_FITS, counts, logarithmic, needs, poisson
from varigen.kernel.program import Symbol
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.named import beta_tail
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np, optimize, special
from varigen.methods.counts import (
    AUTO_TABLE_VARIANCE,
    by_rejection,
    by_table,
    log_poisson_mass,
    poissons,
)
from varigen.methods.gammas import gammas
from varigen.methods.looped import RandomSum
from varigen.methods.recipe import Recipe, RowRecipe
from varigen.methods.streams import Streams

distribution = Distribution(
    "negative-binomial",
    DISCRETE,
    "Failures before the r-th success",
    aliases="nbinom",
    keywords="overdispersed counts, Pascal, Polya, demand",
    density="P(k) = C(k + r - 1, k) p^r (1 - p)^k, k = 0, 1, ...",
    parameters=[
        Parameter(
            "successes", Real(1e-100, 1e100, "[]"), "r, which need not be whole", aliases="r"
        ),
        Parameter("p", Real(1e-15, 1, "[]"), "the probability of success"),
    ],
    example="--successes 3 --p 0.4",
    probes=[
        *("successes=3,p=0.4", "successes=0.2,p=0.1", "successes=0.5,p=1e-7"),
        *("successes=1,p=1e-6", "successes=1e9,p=0.5", "successes=1e12,p=0.999999999999"),
    ],
)


@distribution.resolver
def _resolve(successes: float, p: float) -> dict[str, float]:
    variance = successes * (1 - p) / p / p
    fits = variance * p + 15 * kernel.sqrt(variance) + 100 / p <= 9e18
    beyond = "{successes=} with {p=} gives counts beyond 2^63; use a larger {p}"
    require(fits, beyond, successes, p)
    return {"successes": successes, "p": p, "variance": variance}


@distribution.degenerate
def _point(p: Resolved) -> int | None:
    return 0 if p.p == 1 else None


@distribution.measure(MODEST_COUNTS)
def _masses(successes: float, p: float, variance: float) -> CountLaw:
    from fractions import Fraction

    r, chance = Fraction(successes), Fraction(p)
    mode = max(int((r - 1) * (1 - chance) / chance), 0)
    excess_at_mode = float(mode * chance - r * (1 - chance))

    def log_mass(offset: Array) -> Array:
        """r/(k + r) times the binomial mass of k failures in k + r trials."""
        failures, excess = float(mode) + offset, excess_at_mode + offset * p
        trials = failures + successes
        cells = log_poisson_mass(failures, trials * (1 - p), excess)
        cells += log_poisson_mass(successes, trials * p, -excess)
        return cells - log_poisson_mass(trials, trials, 0 * offset) + kernel.log(successes / trials)

    return CountLaw(log_mass, mode, math.sqrt(variance))


@distribution.theory
def _law(successes: float, p: float, variance: float) -> Law:
    return FormulaLaw(
        lambda k: beta_tail(successes, k + 1, p, upper=False),
        lambda k: beta_tail(successes, k + 1, p, upper=True),
        _masses(successes, p, variance).log_mass_of,
        (0, math.inf),
        (variance * p, variance),
        integer=True,
    )


@distribution.auto
def _choose(p: Resolved) -> str:
    """inversion up to a variance of 1e6 with p from 1e-3; else rejection, or logarithmic-sum
    if r < 1."""
    if p.variance <= AUTO_TABLE_VARIANCE and p.p >= 1e-3:
        return "inversion"
    return "rejection" if p.successes >= 1 else "logarithmic-sum"


@distribution.method("1", TABLE_FITS, Limit("{p} of at least 1e-4", lambda p: p.p >= 1e-4))
def inversion(successes: float, p: float, variance: float) -> Recipe:
    """The least k with F(k) >= u, from a table with a guide."""
    return by_table(_masses(successes, p, variance))


@distribution.method("2 to 4", Limit("{successes} of at least 1", lambda p: p.successes >= 1))
def rejection(successes: float, p: float, variance: float) -> Recipe:
    """Under an envelope that is flat around the mode and geometric beyond, in constant time."""
    return by_rejection(_masses(successes, p, variance))


@distribution.method(
    "1 - 2r ln p",
    Limit("-r ln p at most 50: fewer {successes}", lambda p: -p.successes * kernel.log(p.p) <= 50),
)
def logarithmic_sum(successes: float, p: float, variance: float) -> Recipe:
    """The sum of a Poisson number, of mean -r ln p, of logarithmic terms. (Quenouille, 1949)"""
    terms = -successes * kernel.log(p)
    return RandomSum(
        poisson.inversion(terms), logarithmic.from_log_complement(kernel.log(p)), terms
    )


@distribution.row_method("gamma-poisson")
def _by_row(successes: Symbol, p: Symbol, variance: Symbol) -> Recipe:
    def draw(streams: Streams) -> Symbol:
        rates, events = streams.parts("mean", "count")
        return poissons(events, gammas(rates, successes) * ((1 - p) / p))

    return RowRecipe(draw, "int64")


@distribution.moments
def _from_moments(mean: float, sd: float) -> dict[str, float]:
    variance = sd * sd
    spread = "a negative binomial needs a mean above 0 and a variance above it, not {} and {}"
    require((mean > 0) & (variance > mean), spread, mean, variance)
    p = mean / variance
    return {"successes": mean * p / (1 - p), "p": p}  # the mean holds, however p was rounded


@distribution.moments
def _from_mean(mean: float, successes: float) -> dict[str, float]:
    require(mean >= 0, "the mean of a negative binomial must be 0 or more, not {}", mean)
    lost = "with {} successes, p is too near 1 to give a mean of {}; use poisson"
    require(successes <= 1e10 * (mean + 1), lost, successes, mean)
    return {"p": successes / (successes + mean)}


@distribution.estimator()
def _estimate(x: Array, successes: float | None = None) -> dict[str, float]:
    counts(x)
    mean, (values, times) = x.mean(), np.unique(x, return_counts=True)

    def slope(log_r: float) -> float:
        r = math.exp(log_r)
        rise = special.digamma(values + r) - special.digamma(r)
        return float((times * rise).sum() / len(x) - math.log1p(mean / r))

    if successes is None:
        needs(x.var() > mean, "a variance above the mean")
        guess = math.log(mean * mean / (x.var() - mean))
        low = guess - 20
        high = next((guess + step for step in (1, 3, 9, 20) if slope(guess + step) < 0), guess)
        needs(slope(low) > 0 > slope(high), "a variance clearly above the mean")
        successes = math.exp(optimize.brentq(slope, low, high, xtol=1e-12))
    return {"successes": successes, "p": successes / (successes + mean)}

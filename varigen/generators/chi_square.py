"""The chi-square distribution, central and noncentral."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter
from varigen.errors import ParameterError, option
from varigen.generators import SHAPE, gamma, positive
from varigen.kernel.program import Symbol, only
from varigen.language.values import Real
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.lazy import Array, np, stats
from varigen.methods.gammas import gammas
from varigen.methods.looped import Fold
from varigen.methods.recipe import MOST_TERMS, Compound, Recipe, RowRecipe, Transform
from varigen.methods.streams import Streams

NONCENTRALITY = Real(0, 1e300, "[]", "a number from 0 to 1e300")

distribution = Distribution(
    "chi-square",
    CONTINUOUS,
    "A sum of squared normals",
    aliases="chisq chi2 chi-squared",
    keywords="test statistic, variance, sum of squares",
    density="Z1^2 + ... + Zdf^2, for normals of variance 1 whose squared means add up to lambda",
    parameters=[
        Parameter("df", SHAPE, "degrees of freedom"),
        Parameter(
            "noncentrality", NONCENTRALITY, "lambda, the sum of the squared means", 0.0, extra=True
        ),
        Parameter("delta", Real(-1e150, 1e150, "[]"), "the square root of lambda", extra=True),
    ],
    either=["noncentrality | delta"],
    by_position="df",
    example="--df 4",
    probes=["df=1", "df=4", "df=0.3,noncentrality=2", "df=3,delta=2", "df=40,noncentrality=1e4"],
)


@distribution.resolver
def _resolve(df: float, noncentrality: float, delta: float | None) -> dict[str, float]:
    return {"df": df, "noncentrality": noncentrality if delta is None else delta * delta}


def computable(noncentrality: float, most: float, *dfs: float) -> float:
    if abs(noncentrality) > most or not 0.05 <= min(dfs) <= max(dfs) <= 1e9:
        raise ParameterError(
            f"the CDF is out of reach here: it needs a {option('noncentrality')} of at most "
            f"{most:g}, and degrees of freedom from 0.05 to 1e9. The default method, without "
            f"{option('truncate')}, does not"
        )
    return noncentrality


@distribution.theory
def _law(df: float, noncentrality: float) -> Law:
    from varigen.laws.integrated import TabulatedLaw

    if not noncentrality:
        return gamma.law(df / 2, 2.0)
    law = ScipyLaw("ncx2", df, computable(noncentrality, 1e9, df)).solved_here()
    if noncentrality < 1e5:
        return law
    mean, variance = law.moments()  # SciPy's series grows too slow to sum for each value
    return TabulatedLaw(law.cdf, (0, math.inf), (mean, variance), centre=mean, spread=variance**0.5)


def over_denominators(
    law_at: Callable[[float], Law], df: float, noncentrality: float, low: float
) -> Law:
    """The law of a ratio with a noncentral denominator: a Poisson mixture over df + 2j."""
    from varigen.laws.combined import MixtureLaw
    from varigen.laws.integrated import TabulatedLaw

    mean = computable(noncentrality, 1e7, df) / 2
    reach = 8 * math.sqrt(mean) + 12
    # The terms vary so smoothly with j that, for a large mean, every few stand for the rest.
    j = np.arange(max(int(mean - reach), 0), mean + reach, max(int(math.sqrt(mean) / 3), 1))
    mixture = MixtureLaw([law_at(df + 2 * step) for step in j.tolist()], stats.poisson.pmf(j, mean))
    quartiles = law_at(df + 2 * mean).quantile(np.array([0.25, 0.5, 0.75]))
    support = low, math.inf
    centre, spread = (0.0, 1e-300) if low == 0 else (quartiles[1], np.ptp(quartiles))
    return TabulatedLaw(
        mixture.cdf, support, mixture.moments(), centre=centre, spread=spread, seeds=quartiles
    )


def _excess(u: list[Symbol], noncentrality: Symbol | float) -> Symbol:
    rest = noncentrality + 2 * kernel.log(u[0])
    first, second = kernel.normal_quantile(u[1]) + kernel.sqrt(rest), kernel.normal_quantile(u[2])
    return cast("Symbol", kernel.where(rest > 0, first * first + second * second, 0.0))


@distribution.measure(Limit("no noncentrality", lambda p: not p.noncentrality))
def _measure(df: float, noncentrality: float) -> Density:
    return gamma.measure(df / 2, 2.0)


@distribution.method("2 to 3.2; 3 more if noncentral", name="gamma")
def by_gamma(df: float, noncentrality: float, ziggurats: bool = False) -> Recipe:
    """Twice a gamma of shape df/2. If noncentral, with E = -2 ln u1 and normals Z1 and Z2, add
    (Z1 + sqrt(lambda - E))^2 + Z2^2 whenever E < lambda: that is exact for every df."""
    central = (gamma.ziggurat if ziggurats else gamma.marsaglia_tsang)(df / 2, 2.0)
    if not noncentrality:
        return central
    excess = Transform(lambda u: _excess(u, noncentrality), 3, avoid="01")
    return Compound(operator.add, {"central": central, "excess": excess})


@distribution.method(
    "df", Limit("a whole {df} of at most 1e5", lambda p: p.df.is_integer() and p.df <= MOST_TERMS)
)
def sum_of_squares(df: float, noncentrality: float) -> Recipe:
    """(Z1 + sqrt(lambda))^2 + Z2^2 + ... + Zdf^2, with each Z the normal quantile of a uniform."""

    def square(u: Array, place: Array) -> Array:
        z = kernel.normal_quantile(u) + kernel.where(place == 0, math.sqrt(noncentrality), 0.0)
        return z * z

    return Fold(square, int(df), avoid="01")


@distribution.method("2 to 3.2; 3 more if noncentral", fast=True)
def ziggurat(df: float, noncentrality: float) -> Recipe:
    """As gamma, with the gamma by ziggurat."""
    return by_gamma(df, noncentrality, ziggurats=True)


def chi_squares(streams: Streams, df: Symbol, noncentrality: Symbol) -> Symbol:
    central, excess = streams.parts("central", "excess")
    values = 2 * gammas(central, df / 2)
    return values + only(noncentrality != 0, lambda: _excess(excess.uniforms(3), noncentrality))


@distribution.row_method("gamma")
def _by_row(df: Symbol, noncentrality: Symbol) -> Recipe:
    return RowRecipe(lambda streams: chi_squares(streams, df, noncentrality))


@distribution.moments
def _from_moments(mean: float) -> dict[str, float]:
    return {"df": mean}


@distribution.estimator(usual=False, exact=False)
def _estimate(x: Array) -> dict[str, float]:
    return {"df": positive(x).mean()}

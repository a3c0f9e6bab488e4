"""Student's t distribution, with a noncentral numerator, denominator or both."""

from __future__ import annotations

import math
import sys
from typing import Any, cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter, require
from varigen.generators import SCALE, TACIT_SHIFT, chi_square, normal
from varigen.kernel.program import Symbol
from varigen.language.values import POSITIVE, Real
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.lazy import Array, np, special
from varigen.methods.recipe import NORMAL_REACH, Compound, Recipe, RowRecipe
from varigen.methods.streams import Streams

DENOMINATOR_DF = Real(0.1, 1e300, "[]", "a number from 0.1 (below it values overflow) to 1e300")

distribution = Distribution(
    "student-t",
    CONTINUOUS,
    "A bell curve with heavy tails",
    aliases="t",
    keywords="heavy tail, returns, outliers, test statistic",
    density="loc + scale Z / sqrt(V/df), for a normal Z of variance 1 and a chi-square V",
    about="R and SciPy's noncentral t is --noncentrality. Some courses mean "
    "--denominator-noncentrality. Give either, or both.",
    parameters=[
        Parameter("df", DENOMINATOR_DF, "degrees of freedom"),
        TACIT_SHIFT,
        Parameter("scale", POSITIVE, SCALE.meaning, 1.0, extra=True, tacit=True),
        Parameter("noncentrality", Real(-1e100, 1e100, "[]"), "the mean of Z", 0.0, extra=True),
        Parameter(
            "denominator_noncentrality", chi_square.NONCENTRALITY, "lambda of V", 0.0, extra=True
        ),
    ],
    by_position="df",
    example="--df 5",
    probes=[
        *("df=5", "df=0.1", "df=1e12", "df=4,noncentrality=1.5"),
        "df=3,denominator_noncentrality=4",
        "df=6,noncentrality=-1,denominator_noncentrality=300",
        "df=3,loc=5,scale=2",
    ],
)


def _log_height(z: Array, df: float) -> Array:
    """ln of the density over its peak."""
    size = np.abs(z) / math.sqrt(df)
    mild = np.minimum(size, 1e100)
    return -0.5 * (df + 1) * np.where(size > mild, 2 * kernel.log(size), kernel.log1p(mild * mild))


def _central_law(df: float) -> Law:
    log_peak = math.log(special.poch(df / 2, 0.5) / math.sqrt(df * math.pi))
    variance = df / (df - 2) if df > 2 else math.inf
    return FormulaLaw(
        lambda z: special.stdtr(df, z),
        lambda z: special.stdtr(df, -z),
        lambda z: log_peak + _log_height(z, df),
        (-math.inf, math.inf),
        (0.0, variance) if df > 1 else (math.inf, math.nan),
    )


@distribution.theory
def _law(
    df: float, loc: float, scale: float, noncentrality: float, denominator_noncentrality: float
) -> Law:
    def law_at(own_df: float) -> Law:
        law = _central_law(own_df)
        if noncentrality:
            shift = chi_square.computable(noncentrality, 1e4, df)
            law = ScipyLaw("nct", own_df, shift).solved_here()
        return Located(law, 0, math.sqrt(df / own_df))

    if denominator_noncentrality:
        law = chi_square.over_denominators(law_at, df, denominator_noncentrality, -math.inf)
    else:
        law = law_at(df)
    return law if (loc, scale) == (0, 1) else Located(law, loc, scale)


def mean_square(df: float, noncentrality: float, ziggurats: bool) -> Recipe:
    """A chi-square over its df, kept off 0 so that it can divide."""
    quotient = chi_square.by_gamma(df, noncentrality, ziggurats).then(lambda v: v / df)
    return quotient.then(lambda x: kernel.maximum(x, sys.float_info.min)) if df < 2 else quotient


def central(df: float) -> Density:
    return Density(lambda z: _log_height(z.value, df))


@distribution.measure(
    Limit("no noncentrality", lambda p: not (p.noncentrality or p.denominator_noncentrality))
)
def _measure(df: float, loc: float, scale: float, **_: float) -> Density:
    return central(df).located(loc, scale)


@distribution.method("3 to 4.2; 3 more if V is noncentral")
def ratio(
    df: float,
    loc: float,
    scale: float,
    noncentrality: float,
    denominator_noncentrality: float,
    ziggurats: bool = False,
) -> Recipe:
    """Z / sqrt(V/df)."""
    parts = {
        "Z": (normal.ziggurat if ziggurats else normal.inversion)(noncentrality),
        "V/df": mean_square(df, denominator_noncentrality, ziggurats),
    }
    standard = Compound(lambda z, v: z / kernel.sqrt(v), parts)
    return standard.located(loc, scale, NORMAL_REACH).but(bounded=False)


@distribution.method("3 to 4.2; 3 more if V is noncentral", fast=True)
def ziggurat(**parameters: Any) -> Recipe:
    """As ratio, with Z and V by ziggurat."""
    return ratio(**parameters, ziggurats=True)


@distribution.row_method("ratio")
def _by_row(
    df: Symbol, loc: Symbol, scale: Symbol, noncentrality: Symbol, denominator_noncentrality: Symbol
) -> Recipe:
    def draw(streams: Streams) -> Symbol:
        above, below = streams.parts("Z", "V")
        z = kernel.normal_quantile(above.uniform()) + noncentrality
        v = chi_square.chi_squares(below, df, denominator_noncentrality)
        root = kernel.sqrt(kernel.maximum(v / df, sys.float_info.min))
        return cast("Symbol", loc + scale * (z / root))

    return RowRecipe(draw)


@distribution.moments
def _from_moments(mean: float, sd: float, df: float) -> dict[str, float]:
    require(df > 2, "a t has an sd only if df is above 2, not {}", df)
    return {"loc": mean, "scale": sd * kernel.sqrt(1 - 2 / df)}


@distribution.estimator(exact=False)
def _estimate(x: Array, loc: float = 0.0, scale: float = 1.0) -> dict[str, float]:
    return {"df": 5.0}

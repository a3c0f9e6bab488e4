"""The F distribution, central, noncentral and doubly noncentral."""

from __future__ import annotations

import math
import sys
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter
from varigen.generators import SHAPE, chi_square, ranging
from varigen.generators.student_t import DENOMINATOR_DF, mean_square
from varigen.laws.law import Law, Located
from varigen.laws.named import FLaw, ScipyLaw
from varigen.laws.portable import Density, Place, Ratio
from varigen.lazy import Array
from varigen.methods.recipe import Compound, Recipe, require_finite

distribution = Distribution(
    "f",
    CONTINUOUS,
    "A ratio of two variances",
    keywords="Fisher-Snedecor, variance ratio, ANOVA, test statistic",
    density="(V1/df1) / (V2/df2), for chi-squares V1 and V2",
    parameters=[
        Parameter("df1", SHAPE, "degrees of freedom of the numerator"),
        Parameter("df2", DENOMINATOR_DF, "degrees of freedom of the denominator"),
        Parameter("noncentrality1", chi_square.NONCENTRALITY, "lambda of V1", 0.0, extra=True),
        Parameter("noncentrality2", chi_square.NONCENTRALITY, "lambda of V2", 0.0, extra=True),
    ],
    example="--df1 3 --df2 12",
    probes=[
        *("df1=3,df2=12", "df1=0.5,df2=0.2", "df1=4,df2=7,noncentrality1=3"),
        *("df1=1,df2=5,noncentrality2=2", "df1=4,df2=7,noncentrality1=3,noncentrality2=5"),
    ],
)


@distribution.theory
def _law(df1: float, df2: float, noncentrality1: float, noncentrality2: float) -> Law:
    if noncentrality1 or noncentrality2 or (df1 < 0.05 and df2 > 1e7 * df1):
        chi_square.computable(noncentrality1, 1e4 if noncentrality2 else 1e6, df1, df2)

    def law_at(own_df: float) -> Law:
        law: Law = FLaw(df1, own_df)
        if noncentrality1:
            law = ScipyLaw("ncf", df1, own_df, noncentrality1).solved_here()
        return Located(law, 0, df2 / own_df)

    if noncentrality2:
        return chi_square.over_denominators(law_at, df2, noncentrality2, 0.0)
    return law_at(df2)


@distribution.measure(
    Limit("no noncentrality", lambda p: not (p.noncentrality1 or p.noncentrality2)),
    ranging("df1", 1e-3, 1e15),
    ranging("df2", 0.2, 1e15),
)
def _measure(df1: float, df2: float, **_: float) -> Density:
    """x^(df1/2) / (df2 + df1 x)^((df1 + df2)/2), taken from its peak at 1, over x."""
    first, second = df1 / (df1 + df2), df2 / (df1 + df2)

    def formula(x: Place) -> Array:
        mean = second + first * x.value
        excess = x.minus(1) / mean
        top, bottom = Ratio(x.value / mean, second * excess), Ratio(1 / mean, -first * excess)
        return (df1 * top.hump() + df2 * bottom.hump()) / 2

    return Density(formula, (0.0, math.inf), [1.0], over=[0])


@distribution.method("4 to 6.3; 3 more for each noncentrality")
def ratio(
    df1: float, df2: float, noncentrality1: float, noncentrality2: float, ziggurats: bool = False
) -> Recipe:
    """(V1/df1) / (V2/df2)."""
    require_finite(noncentrality1 / df1 * 1e100)
    parts = {
        "V1/df1": chi_square.by_gamma(df1, noncentrality1, ziggurats).then(lambda x: x / df1),
        "V2/df2": mean_square(df2, noncentrality2, ziggurats),
    }
    return Compound(lambda top, bottom: kernel.minimum(top / bottom, sys.float_info.max), parts)


@distribution.method("4 to 6.4; 3 more for each noncentrality", fast=True)
def ziggurat(**parameters: Any) -> Recipe:
    """As ratio, with V1 and V2 by ziggurat."""
    return ratio(**parameters, ziggurats=True)

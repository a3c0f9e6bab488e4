"""The alpha-stable distributions."""

from __future__ import annotations

import math
from typing import cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.errors import ParameterError, option
from varigen.generators._common import LOC, SCALE
from varigen.kernel.program import Symbol
from varigen.language.values import Real
from varigen.laws.law import Law, Located
from varigen.laws.named import ScipyLaw
from varigen.laws.stable_cdf import stable_law
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "stable",
    CONTINUOUS,
    "The limit of sums of heavy-tailed values",
    keywords="Levy, heavy tail, returns",
    density="ln E exp(itX) = i loc t - |scale t|^alpha (1 - i beta sign(t) tan(pi alpha/2))",
    about="This is the S1 parametrisation, SciPy's default. At alpha = 1 the tangent becomes "
    "-(2/pi) ln|t|. Alpha = 2 is a normal of variance 2 scale^2.",
    parameters=[
        Parameter("alpha", Real(0.1, 2, "[]"), "the tail index; smaller is heavier"),
        Parameter("beta", Real(-1, 1, "[]"), "the skewness", 0.0),
        LOC,
        SCALE,
    ],
    example="--alpha 1.5 --beta 0.5",
    probes=[
        *(
            "alpha=1.5,beta=0.5",
            "alpha=2",
            "alpha=1",
            "alpha=1,beta=-0.7,scale=3",
            "alpha=0.5,beta=1",
        ),
        *("alpha=0.1,beta=0.3", "alpha=1.001,beta=1", "alpha=0.9,beta=-1", "alpha=1.9,beta=-1"),
    ],
)


@distribution.resolver
def _resolve(alpha: float, beta: float, loc: float, scale: float) -> dict[str, float]:
    if beta and 0 < abs(alpha - 1) < 1e-5:
        raise ParameterError(
            f"{option('alpha', alpha)} with a skew: so near 1 the law runs off to infinity; "
            "use 1 itself"
        )
    shift = beta * scale * kernel.log(scale) * (2 / math.pi) if alpha == 1 else 0.0
    return {"alpha": alpha, "beta": beta, "loc": loc + shift, "scale": scale}


@distribution.theory
def _law(alpha: float, beta: float, loc: float, scale: float) -> Law:
    if alpha == 2:
        return ScipyLaw("norm", loc=loc, scale=scale * math.sqrt(2))
    if abs(alpha - 1) < 1e-7 and abs(beta) < 1e-7:
        return ScipyLaw("cauchy", loc=loc, scale=scale)
    return Located(stable_law(alpha, beta), loc, scale)


@distribution.method("2")
def chambers_mallows_stuck(alpha: float, beta: float, loc: float, scale: float) -> Recipe:
    """From the angle pi(u1 - 1/2) and the exponential -ln u2.
    (Chambers, Mallows and Stuck, 1976)"""
    # Angles are in half turns from the lower end, which keeps the short tail of a full skew exact.
    side, size = (-1.0 if beta < 0 else 1.0), abs(beta)
    tangent = size * kernel.tanpi(alpha / 2) if alpha != 1 else 0.0
    lead = kernel.atan(tangent) / math.pi - alpha / 2
    lead = float(-(alpha > 1)) if size == 1 and alpha != 2 else lead
    log_size = kernel.log1p(tangent * tangent) / (2 * alpha)

    def formula(u: list[Symbol]) -> Symbol:
        turn = u[0] if side > 0 else kernel.minimum(1 - u[0], 1 - 2**-53)
        cosine, w = kernel.maximum(kernel.sinpi(turn), 1e-300), -kernel.log(u[1])
        if alpha == 1:
            lever = 1 - size + 2 * size * turn
            bend = size * (2 / math.pi) * kernel.log(w * cosine / lever)
            return cast("Symbol", side * (-lever * kernel.cospi(turn) / cosine - bend))
        if lead == -1:
            sine, rest = -kernel.sinpi(alpha * turn), kernel.sinpi((alpha - 1) * turn)
        else:
            sine, rest = kernel.sinpi(alpha * turn + lead), kernel.sinpi((1 - alpha) * turn - lead)
        rest = kernel.maximum(abs(rest), 1e-300)
        log_rest = ((1 - alpha) * kernel.log(rest / w) - kernel.log(cosine)) / alpha
        return cast("Symbol", side * sine * kernel.exp(kernel.minimum(log_size + log_rest, 600)))

    reach = kernel.exp(min(90 / alpha, 600))
    return Transform(formula, 2, avoid="01").located(loc, scale, reach)

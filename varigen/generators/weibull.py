"""The Weibull distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter, require
from varigen.generators import SHIFT, gumbel, positive, ranging
from varigen.language.values import POSITIVE
from varigen.laws.law import Law, Located, transformed
from varigen.laws.named import standard_exponential
from varigen.laws.portable import Density, exponentiated
from varigen.lazy import Array, np, special
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform
from varigen.methods.ziggurat import DECAY, Ziggurat

distribution = Distribution(
    "weibull",
    CONTINUOUS,
    "Lifetimes and times to failure",
    keywords="lifetime, reliability, failure, survival, wear, wind speed",
    density="f(x) = (beta/alpha) z^(beta-1) exp(-z^beta), z = (x - loc)/alpha >= 0",
    about="Here alpha is the scale and beta is the shape; some books swap them.",
    parameters=[
        Parameter("alpha", POSITIVE, "the scale", 1.0, aliases="scale"),
        Parameter("beta", POSITIVE, "the shape", aliases="shape"),
        SHIFT,
    ],
    example="--alpha 2 --beta 1.5",
    probes=["alpha=2,beta=1.5", "beta=0.02", "beta=1,loc=-3", "beta=2", "beta=0.5", "beta=1e6"],
)


@distribution.theory
def _law(alpha: float, beta: float, loc: float) -> Law:
    first, second = special.gamma([1 + 1 / beta, 1 + 2 / beta])
    standard = transformed(
        standard_exponential(),
        lambda e: e ** (1 / beta),
        lambda x: x**beta,
        lambda x: math.log(beta) + special.xlogy(beta - 1, x),
        (first, second - first * first if beta < 1e5 else (math.pi / beta) ** 2 / 6),
    )
    return Located(standard, loc, alpha)


@distribution.measure(ranging("beta", 0.1, 1e15))
def _measure(alpha: float, beta: float, loc: float) -> Density:
    return exponentiated(gumbel.log_density, -beta).located(loc, alpha)


def _from_exponential(exponential: Recipe, alpha: float, beta: float, loc: float) -> Recipe:
    reach = kernel.exp(kernel.log(UPPER_LOG_REACH) / beta)
    return exponential.then(lambda e: kernel.power(e, 1 / beta)).located(loc, alpha, reach)


@distribution.method("1", by_row=True)
def inversion(alpha: float, beta: float, loc: float) -> Recipe:
    """loc + alpha (-ln(1 - u))^(1/beta)."""
    return _from_exponential(Transform(kernel.exponential_quantile, avoid="1"), alpha, beta, loc)


@distribution.method("1.03", fast=True)
def ziggurat(alpha: float, beta: float, loc: float) -> Recipe:
    """loc + alpha E^(1/beta), for an exponential E by ziggurat."""
    return _from_exponential(Ziggurat(DECAY), alpha, beta, loc)


@distribution.moments
def _from_mean(mean: float, beta: float, loc: float = 0.0) -> dict[str, float]:
    require(mean > loc, "the mean of a Weibull must be above {}, not {}", loc, mean)
    return {"alpha": (mean - loc) / kernel.exp(kernel.log_gamma(1 + 1 / beta))}


@distribution.estimator()
def _estimate(x: Array, loc: float = 0.0) -> dict[str, float]:
    logs = gumbel.estimate(-np.log(positive(x, loc))[::-1])
    return {"alpha": math.exp(-logs["loc"]), "beta": 1 / logs["scale"]}

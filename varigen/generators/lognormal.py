"""The lognormal distribution."""

from __future__ import annotations

import math
from collections.abc import Callable

from varigen import kernel
from varigen.catalogue.declaration import (
    CONTINUOUS,
    Distribution,
    Method,
    Parameter,
    Resolved,
    require,
)
from varigen.generators import TACIT_SHIFT, normal, positive, ranging
from varigen.language.values import NON_NEGATIVE, POSITIVE, Real
from varigen.laws.law import Law, Located, transformed
from varigen.laws.named import standard_normal
from varigen.laws.portable import Density, exponentiated
from varigen.lazy import Array, np
from varigen.methods.recipe import NORMAL_REACH, Recipe

distribution = Distribution(
    "lognormal",
    CONTINUOUS,
    "A product of many small factors",
    keywords="latency, lifetime, service time, repair time, incomes, prices, sizes, Galton",
    density="f(x) = exp(-z^2/2) / (x sigma sqrt(2 pi)), z = (ln x - mu)/sigma, x > 0",
    about="Give --mu and --sigma of the logarithm, or --mean and --sd of the variable itself.",
    parameters=[
        Parameter("mu", Real(-700, 700, "[]"), "the mean of the logarithm", 0.0),
        Parameter("sigma", NON_NEGATIVE, "the standard deviation of the logarithm", 1.0),
        Parameter("mean", POSITIVE, "the mean of the variable"),
        Parameter("sd", NON_NEGATIVE, "the standard deviation of the variable"),
        TACIT_SHIFT,
        normal.TERMS,
    ],
    either=["mu sigma | mean sd"],
    example="--mu 1 --sigma 0.5",
    probes=["mu=1,sigma=0.5", "mean=10,sd=3", "sigma=50", "sigma=0.5,loc=10"],
)


@distribution.resolver
def _resolve(
    mu: float, sigma: float, mean: float | None, sd: float, loc: float
) -> dict[str, float]:
    if mean is None:
        return {"mu": mu, "sigma": sigma, "median": kernel.exp(mu), "loc": loc}
    require(mean > loc, "{mean} must be above {loc}")
    mean = mean - loc
    ratio = sd / mean
    wide = 2 * (kernel.log(sd) - kernel.log(mean))
    variance = kernel.where(ratio < 1e150, kernel.log1p(ratio * ratio), wide)
    median = mean * kernel.exp(-variance / 2)
    mu = kernel.log(mean) - variance / 2
    return {"mu": mu, "sigma": kernel.sqrt(variance), "median": median, "loc": loc}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    return None if p.sigma else p.loc + p.median


@distribution.theory
def _law(mu: float, sigma: float, median: float, loc: float) -> Law:
    mean = np.exp(mu + sigma * sigma / 2)
    law = transformed(
        standard_normal(),
        lambda z: np.exp(mu + sigma * z),
        lambda x: (np.log(x) - mu) / sigma,
        lambda x: -np.log(x) - math.log(sigma),
        (mean, mean * mean * np.expm1(sigma * sigma)),
    )
    return Located(law, loc, 1) if loc else law


def _exponentiated(method: Method) -> Callable[..., Recipe]:
    def build(mu: float, sigma: float, median: float, loc: float, **terms: int) -> Recipe:
        assert method.build
        reach = kernel.exp(mu + NORMAL_REACH * sigma)
        return method.build(mu, sigma, **terms).then(kernel.exp).located(loc, 1, reach)

    build.__doc__ = f"exp(mu + sigma Z), with Z by: {method.about}"
    return build


for _method in normal.distribution.methods.values():
    _by_row = _method is normal.distribution.by_row
    distribution.method(
        _method.cost, name=_method.name, exact=_method.exact, fast=_method.fast, by_row=_by_row
    )(_exponentiated(_method))


@distribution.measure(ranging("sigma", 1e-15, 50))
def _measure(mu: float, sigma: float, median: float, loc: float) -> Density:
    return exponentiated(lambda z: -0.5 * z * z, 1 / sigma).located(loc, median)


@distribution.estimator()
def _estimate(x: Array, mu: float | None = None, loc: float = 0.0) -> dict[str, float]:
    logs = normal.estimate(np.log(positive(x, loc)), mu)
    return {"mu": logs["mean"], "sigma": logs["sd"]}

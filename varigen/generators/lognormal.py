"""The lognormal distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Method, Parameter
from varigen.generators import normal
from varigen.generators._common import positive
from varigen.language.values import NON_NEGATIVE, POSITIVE, Real
from varigen.laws.law import Law, transformed
from varigen.laws.named import standard_normal
from varigen.lazy import Array, np
from varigen.methods import Recipe
from varigen.methods.recipe import NORMAL_REACH, require_finite

distribution = Distribution(
    "lognormal",
    CONTINUOUS,
    "A product of many small factors",
    density="f(x) = exp(-z^2/2) / (x sigma sqrt(2 pi)), z = (ln x - mu)/sigma, x > 0",
    about="Give --mu and --sigma of the logarithm, or --mean and --sd of the variable itself.",
    parameters=[
        Parameter("mu", Real(-700, 700, "[]"), "the mean of the logarithm", 0.0),
        Parameter("sigma", NON_NEGATIVE, "the standard deviation of the logarithm", 1.0),
        Parameter("mean", POSITIVE, "the mean of the variable"),
        Parameter("sd", NON_NEGATIVE, "the standard deviation of the variable"),
        normal.TERMS,
    ],
    either=["mu sigma | mean sd"],
    example="--mu 1 --sigma 0.5",
    probes=["mu=1,sigma=0.5", "mean=10,sd=3", "sigma=50"],
)


@distribution.resolver
def _resolve(mu: float, sigma: float, mean: float | None, sd: float) -> dict[str, Any]:
    if mean is None:
        return {"mu": mu, "sigma": sigma, "median": kernel.exp(mu)}
    ratio = sd / mean
    variance = (
        kernel.log1p(ratio * ratio) if ratio < 1e150 else 2 * (kernel.log(sd) - kernel.log(mean))
    )
    median = mean * kernel.exp(-variance / 2)
    return {"mu": kernel.log(mean) - variance / 2, "sigma": math.sqrt(variance), "median": median}


@distribution.degenerate
def _point(p: Any) -> float | None:
    return None if p.sigma else p.median


@distribution.theory
def _law(mu: float, sigma: float, median: float) -> Law:
    mean = np.exp(mu + sigma * sigma / 2)
    return transformed(
        standard_normal(),
        lambda z: np.exp(mu + sigma * z),
        lambda x: (np.log(x) - mu) / sigma,
        lambda x: -np.log(x) - math.log(sigma),
        (mean, mean * mean * np.expm1(sigma * sigma)),
    )


def _exponentiated(method: Method) -> Callable[..., Recipe]:
    def build(mu: float, sigma: float, median: float, **terms: int) -> Recipe:
        assert method.build
        require_finite(kernel.exp(mu + NORMAL_REACH * sigma))
        return method.build(mu, sigma, **terms).then(kernel.exp).but(bounded=True)

    build.__doc__ = f"exp(mu + sigma Z), with Z by: {method.about}"
    return build


for _method in normal.distribution.methods.values():
    distribution.method(_method.cost, name=_method.name, exact=_method.exact)(
        _exponentiated(_method)
    )


@distribution.estimator()
def _estimate(x: Array, mu: float | None = None) -> dict[str, Any]:
    logs = normal.estimate(np.log(positive(x)), mu)
    return {"mu": logs["mean"], "sigma": logs["sd"]}

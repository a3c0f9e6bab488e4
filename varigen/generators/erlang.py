"""The Erlang distribution: a gamma of whole shape."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter, Resolved
from varigen.generators import gamma, needs_spread, positive
from varigen.kernel.program import Symbol
from varigen.language.values import POSITIVE, Whole
from varigen.laws.law import Law
from varigen.laws.portable import Density
from varigen.lazy import Array
from varigen.methods.looped import Fold
from varigen.methods.recipe import MOST_TERMS, Recipe

distribution = Distribution(
    "erlang",
    CONTINUOUS,
    "The time through k exponential stages",
    keywords="queue, service time, waiting time, stages, phases",
    density="f(x) = rate^k x^(k-1) exp(-rate x) / (k - 1)!, x >= 0",
    parameters=[
        Parameter("k", Whole(1), "the number of stages"),
        Parameter("rate", POSITIVE, "the rate of one stage", 1.0),
        Parameter("theta", POSITIVE, "1 over the mean, so that rate = k theta"),
        Parameter("mean", POSITIVE, "the mean of the whole, k/rate"),
    ],
    either=["rate | theta | mean"],
    example="--k 3 --mean 6",
    probes=["k=1", "k=4,theta=2", "k=5,mean=6", "k=800,rate=3"],
)


@distribution.resolver
def _resolve(k: int, rate: float, theta: float | None, mean: float | None) -> dict[str, float]:
    if mean is not None:
        return {"k": k, "scale": mean / k}
    return {"k": k, "scale": 1 / rate if theta is None else 1 / theta / k}


@distribution.theory
def _law(k: int, scale: float) -> Law:
    return gamma.law(float(k), scale)


@distribution.measure()
def _measure(k: int, scale: float) -> Density:
    return gamma.measure(float(k), scale)


@distribution.auto
def _choose(p: Resolved) -> str:
    """convolution up to k = 4, then gamma."""
    return "convolution" if p.k <= 4 else "gamma"


@distribution.method("k", Limit("{k} at most 1e5", lambda p: p.k <= MOST_TERMS))
def convolution(k: int, scale: float) -> Recipe:
    """-ln(u1 ... uk)/rate, as a sum of logarithms so that it cannot underflow."""
    stages = Fold(lambda u, _: kernel.log(u), k, avoid="0").then(lambda logs: 0.0 - logs)
    return stages.located(0, scale, 2 * gamma.reach(k))


@distribution.method("2.0 to 2.1", name="gamma")
def _as_gamma(k: int, scale: float) -> Recipe:
    """A gamma of shape k, by marsaglia-tsang."""
    return gamma.marsaglia_tsang(float(k), scale)


@distribution.method("2.0", Limit("{k} of at least 3", lambda p: p.k >= 3), fast=True)
def ziggurat(k: int, scale: float) -> Recipe:
    """A gamma of shape k, by ziggurat."""
    return gamma.ziggurat(float(k), scale)


@distribution.row_method("gamma")
def _by_row(k: Symbol, scale: Symbol) -> Recipe:
    return gamma.by_row(1.0 * k, scale)


@distribution.estimator()
def _estimate(x: Array, k: int | None = None) -> dict[str, float]:
    excess = gamma.log_mean_excess(positive(x))
    if k is None:
        shape = gamma.likeliest_shape(excess)
        needs_spread(shape < 1e15)
        k = max(math.floor(shape), 1)
        if (k + 1) * math.log1p(1 / k) - 1 > excess:  # the likelihood rises to k + 1
            k += 1
    return {"k": k, "rate": k / x.mean()}

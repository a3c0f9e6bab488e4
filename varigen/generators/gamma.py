"""The gamma distribution, with three parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter, require
from varigen.errors import ParameterError, option
from varigen.generators import SCALE, SHAPE, SHIFT, needs_spread, positive
from varigen.kernel.program import Symbol
from varigen.language.values import POSITIVE, Domain
from varigen.laws.law import Law, Located
from varigen.laws.named import GammaLaw
from varigen.laws.portable import Density
from varigen.lazy import Array, np, optimize, special
from varigen.methods.gammas import gammas, standard_gamma
from varigen.methods.looped import Attempts, Sequential
from varigen.methods.recipe import Recipe, Rejection, RowRecipe


class _Ambiguous(Domain):
    def parse(self, value: Any, flag: str) -> None:
        raise ParameterError(
            f"{flag} is the shape in some books and the location in others: say {option('shape')} "
            f"or {option('loc')}"
        )


distribution = Distribution(
    "gamma",
    CONTINUOUS,
    "Service times, and sums of exponentials",
    keywords="lifetime, waiting time, service time, rainfall, insurance claims, skewed",
    density="f(x) = z^(shape-1) exp(-z) / (scale Gamma(shape)), z = (x - loc)/scale >= 0",
    about="The methods are given for scale 1, with v for the shape.",
    parameters=[
        Parameter("shape", SHAPE, "the shape", aliases="nu"),
        SCALE,
        Parameter("rate", POSITIVE, "1/scale", aliases="lambda"),
        SHIFT,
        Parameter("alpha", _Ambiguous(), "refused", None, hidden=True),
    ],
    either=["scale | rate"],
    example="--shape 2.5 --scale 2",
    probes=[
        *("shape=0.002", "shape=0.4,rate=3", "shape=0.999", "shape=1", "shape=1.001"),
        *("shape=2.5,scale=2,loc=-1", "shape=300", "shape=2e6", "shape=1e20"),
    ],
)
_BELOW_ONE = Limit("{shape} below 1", lambda p: p.shape < 1)
_ABOVE_ONE = Limit("{shape} above 1", lambda p: p.shape > 1)


@distribution.resolver
def _resolve(
    shape: float, scale: float, rate: float | None, loc: float, alpha: None
) -> dict[str, float]:
    return {"shape": shape, "scale": scale if rate is None else 1 / rate, "loc": loc}


@distribution.theory
def law(shape: float, scale: float, loc: float = 0.0) -> Law:
    return Located(GammaLaw(shape), loc, scale)


def reach(shape: float) -> float:
    """More than any method can give at scale 1."""
    return shape + 15 * math.sqrt(shape) + 100


@distribution.measure()
def measure(shape: float, scale: float, loc: float = 0.0) -> Density:
    """z^shape exp(-z), taken from its peak so that nothing cancels at a large shape, over z."""
    peaks = [shape] if shape > 1 else []
    standard = Density(lambda z: shape * z.relative(shape).hump(), (0.0, math.inf), peaks, over=[0])
    return standard.located(loc, scale)


@distribution.method("2.0 to 2.1; 3.1 if v < 1")
def marsaglia_tsang(shape: float, scale: float, loc: float = 0.0) -> Recipe:
    """With d = v - 1/3, Z the normal quantile of u1 and V = (1 + Z/sqrt(9d))^3: give dV if
    ln u2 < Z^2/2 + d(1 - V + ln V). Below 1, draw for v + 1 and multiply by u3^(1/v).
    (Marsaglia and Tsang, 2000)"""
    return standard_gamma(shape).located(loc, scale, reach(shape))


@distribution.method("2 to 5.4", _BELOW_ONE)
def weibull_envelope(shape: float, scale: float, loc: float) -> Recipe:
    """Y = (-ln u1)^(1/v); keep if u2 <= exp(Y^v - Y - (1 - v) v^(v/(1 - v)))."""
    excess = (1 - shape) * kernel.power(shape, shape / (1 - shape))

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        exponential = -kernel.log(u[0])
        y = kernel.power(exponential, 1 / shape)
        return y, kernel.log(u[1]) <= exponential - y - excess

    rate = math.gamma(shape + 1) * math.exp(-excess)
    return Rejection(attempt, 2, rate, avoid="01").located(loc, scale, reach(shape))


@distribution.method("3 to 4.7", _BELOW_ONE)
def composition_rejection(shape: float, scale: float, loc: float) -> Recipe:
    """One uniform picks the part below 1, with its probability, or the part above. Below:
    descending runs from z0 = u^(1/v) until one first rises at an odd place; give z0. Above:
    Y = 1 - ln u1 and Z = (1 - u2)^(-1/(1 - v)) until Z >= Y; give Y."""
    series = term = 1.0
    for k in range(1, 20):
        term /= shape + k
        series += term
    below_one = series * kernel.exp(-1 - kernel.log_gamma(shape + 1))

    def prepare(u: Array) -> list[Array]:
        return [
            kernel.power(u, 1 / shape),
            1 - kernel.log(u),
            kernel.power(1 - u, -1 / (1 - shape)),
        ]

    def attempts(uniforms: Iterator[float], prepared: Callable[[int], float]) -> Attempts:
        for choice in uniforms:
            for _ in uniforms:
                if choice <= below_one:
                    last = first = prepared(0)
                    kept = True
                    for u in uniforms:
                        if u > last:
                            yield first, kept
                            break
                        last, kept = u, not kept
                else:
                    y = prepared(1)
                    if next(uniforms, None) is None:
                        return
                    yield y, (kept := prepared(2) >= y)
                if kept:
                    break

    run = 1 + sum(shape / ((shape + k) * math.factorial(k)) for k in range(20))
    cost = 1 + (run + 2 * shape / math.e) / math.gamma(shape + 1)
    return Sequential(attempts, cost, prepare=prepare, avoid="0").located(loc, scale, reach(shape))


@distribution.method(
    "2.2 sqrt(v)", _ABOVE_ONE, Limit("{shape} at most 1e6", lambda p: p.shape <= 1e6)
)
def exponential_envelope(shape: float, scale: float, loc: float) -> Recipe:
    """Y = -v ln u1; keep if u2 <= ((Y/v) exp(1 - Y/v))^(v - 1)."""

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        ratio = -kernel.log(u[0])
        return shape * ratio, kernel.log(u[1]) <= (shape - 1) * (kernel.log(ratio) + (1 - ratio))

    rate = math.exp(math.lgamma(shape) + shape - 1 - shape * math.log(shape))
    return Rejection(attempt, 2, rate, avoid="01").located(loc, scale, reach(shape))


@distribution.method("3.5 to 6.3", _ABOVE_ONE)
def cauchy_envelope(shape: float, scale: float, loc: float) -> Recipe:
    """T = tan pi(u1 - 1/2), Y = v - 1 + T sqrt(2v - 1); keep if Y > 0 and
    u2 <= (1 + T^2) (Y/(v - 1))^(v - 1) exp(v - 1 - Y)."""
    mode, width = shape - 1, math.sqrt(2 * shape - 1)

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        t = kernel.tanpi(u[0] - 0.5)
        offset = t * width
        log_ratio = kernel.log1p(t * t) + mode * kernel.log1pmx(offset / mode)
        return mode + offset, (mode + offset > 0) & (kernel.log(u[1]) <= log_ratio)

    area = math.exp(kernel.stirling_error(mode)) * math.sqrt(math.tau * mode)
    rate = area / (math.pi * width)
    return Rejection(attempt, 2, rate, avoid="01").located(loc, scale, reach(shape))


@distribution.method("2.0 to 2.1; 3.2 if v < 1", fast=True)
def ziggurat(shape: float, scale: float, loc: float = 0.0) -> Recipe:
    """As marsaglia-tsang, with Z by ziggurat. Below 1, the factor is exp(-E/v), for an exponential
    E by ziggurat."""
    return standard_gamma(shape, ziggurats=True).located(loc, scale, reach(shape))


@distribution.row_method("marsaglia-tsang")
def by_row(shape: Symbol, scale: Symbol, loc: Symbol | float = 0.0) -> Recipe:
    return RowRecipe(lambda streams: loc + scale * gammas(streams, shape))


@distribution.moments
def _from_moments(mean: float, sd: float, loc: float = 0.0) -> dict[str, float]:
    require(mean > loc, "the mean of a gamma must be above {}, not {}", loc, mean)
    ratio = (mean - loc) / sd
    return {"shape": ratio * ratio, "scale": sd / ratio}


@distribution.moments
def _from_mean(mean: float, shape: float, loc: float = 0.0) -> dict[str, float]:
    require(mean > loc, "the mean of a gamma must be above {}, not {}", loc, mean)
    return {"scale": (mean - loc) / shape}


def log_mean_excess(x: Array) -> float:
    """ln(mean) - mean(ln x), which is all that the data say about the shape."""
    ratio = x / x.mean()
    if ratio[0] > 0.9:
        return float(-kernel.log1pmx(ratio - 1).mean())
    return float(math.log(x.mean()) - np.log(x).mean())


def likeliest_shape(excess: float) -> float:
    """Solves ln v - digamma(v) = excess."""
    needs_spread(excess > 0)
    if excess < 1e-5:
        return (3 + math.sqrt(9 + 12 * excess)) / (12 * excess)

    def miss(v: float) -> float:
        return math.log(v) - float(special.digamma(v)) - excess

    return float(optimize.brentq(miss, 0.4 / excess, 1 / excess, xtol=1e-300))


@distribution.estimator()
def _estimate(x: Array, loc: float = 0.0, shape: float | None = None) -> dict[str, float]:
    x = positive(x, loc)
    shape = shape or likeliest_shape(log_mean_excess(x))
    return {"shape": shape, "scale": x.mean() / shape}

"""The beta distribution."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Limit, Parameter
from varigen.generators import gamma
from varigen.generators._common import SHAPE, needs
from varigen.laws.law import Law
from varigen.laws.named import BetaLaw
from varigen.lazy import Array, np, special
from varigen.methods import Compound, Recipe, Rejection
from varigen.methods.rejection import LEAST_ACCEPTANCE

distribution = Distribution(
    "beta",
    CONTINUOUS,
    "Proportions, between 0 and 1",
    density="f(x) = x^(a-1) (1 - x)^(b-1) / B(a, b), 0 <= x <= 1",
    parameters=[
        Parameter("a", SHAPE, "the shape at 0", aliases="alpha"),
        Parameter("b", SHAPE, "the shape at 1", aliases="beta"),
    ],
    example="--a 2 --b 3",
    probes=[
        *("a=2,b=3", "a=0.5,b=0.8", "a=1,b=1", "a=0.5,b=3", "a=3,b=0.05"),
        *("a=1e-4,b=1e-4", "a=0.1,b=1e9", "a=1e8,b=3e8", "a=2e7,b=1e12"),
    ],
)


@distribution.theory
def law(a: float, b: float) -> Law:
    return BetaLaw(a, b)


@distribution.auto
def _choose(p: Any) -> str:
    """johnk if a and b are at most 1, else gamma-ratio."""
    return "johnk" if max(p.a, p.b) <= 1 else "gamma-ratio"


def _share(log_x: Array, log_y: Array) -> Array:
    """X/(X + Y) from the logarithms, rounding properly near both 0 and 1."""
    odds = kernel.exp(-np.abs(log_x - log_y))
    lesser = odds / (1 + odds)
    return np.where(log_x > log_y, 1 - lesser, lesser)


@distribution.method("4.0 to 6.3")
def gamma_ratio(a: float, b: float) -> Recipe:
    """X/(X + Y), for gammas X and Y of shapes a and b."""
    logs = min(a, b) < 1
    parts = {"X": gamma.standard(a, logs), "Y": gamma.standard(b, logs)}
    if logs:
        return Compound(_share, {f"ln {name}": part for name, part in parts.items()})
    return Compound(lambda x, y: np.divide(x, np.add(x, y, out=y), out=x), parts)


def _johnk_rate(a: float, b: float) -> float:
    return math.exp(math.lgamma(a + 1) + math.lgamma(b + 1) - math.lgamma(a + b + 1))


@distribution.method("2 to 4", Limit("--a and --b at most 1", lambda p: max(p.a, p.b) <= 1))
def johnk(a: float, b: float) -> Recipe:
    """V = u1^(1/a), T = u2^(1/b); keep if V + T < 1; give V/(V + T). (Johnk, 1964)"""

    def attempt(u: Array) -> tuple[Array, Array]:
        log_v, log_t = kernel.log(u[0]) / a, kernel.log(u[1]) / b
        return _share(log_v, log_t), kernel.exp(log_v) + kernel.exp(log_t) < 1

    return Rejection(attempt, 2, _johnk_rate(a, b), avoid="01")


@distribution.method(
    "about 2 b^a",
    Limit("--a below 1 and --b above 1", lambda p: p.a < 1 < p.b),
    Limit(
        "--b at most 1e12, and b^a at most about 1e4",
        lambda p: p.b <= 1e12 and _johnk_rate(p.a, p.b - 1) >= LEAST_ACCEPTANCE,
    ),
)
def power_rejection(a: float, b: float) -> Recipe:
    """V = u1^(1/a), T = u2^(1/(b - 1)); keep if V + T < 1; give V."""

    def attempt(u: Array) -> tuple[Array, Array]:
        v = kernel.power(u[0], 1 / a)
        return v, kernel.log(u[1]) < (b - 1) * kernel.log1p(-v)

    return Rejection(attempt, 2, _johnk_rate(a, b - 1), avoid="01")


@distribution.estimator()
def _estimate(x: Array) -> dict[str, Any]:
    """Newton's method from the moments; the log-likelihood is concave."""
    needs(x[0] > 0 and x[-1] < 1, "every value between 0 and 1")
    logs, mean = np.array([np.log(x).mean(), np.log1p(-x).mean()]), x.mean()
    needs(x.var() > 0, "values that differ by more than rounding")
    shapes = np.array([mean, 1 - mean]) * max(mean * (1 - mean) / x.var() - 1, 1e-3)
    for _ in range(100):
        slope = logs - special.digamma(shapes) + special.digamma(shapes.sum())
        own, shared = special.zeta(2, shapes), special.zeta(2, shapes.sum())
        step = (slope + shared * (slope / own).sum() / (1 - shared * (1 / own).sum())) / own
        if not np.isfinite(step).all():
            break
        shapes = np.maximum(shapes + step, shapes / 4)
        if (np.abs(step) < 1e-10 * shapes).all():
            break
    return {"a": shapes[0], "b": shapes[1]}

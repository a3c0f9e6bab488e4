"""The beta distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import (
    CONTINUOUS,
    Distribution,
    Limit,
    Parameter,
    Resolved,
    require,
)
from varigen.generators import (
    SHAPE,
    meeting_ends,
    needs,
    needs_spread,
    ordered_ends,
    ranging,
)
from varigen.kernel.program import Symbol
from varigen.language.values import REAL, number_text
from varigen.laws.law import Law, between
from varigen.laws.named import BetaLaw
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np, special
from varigen.methods.gammas import betas, share, standard_gamma
from varigen.methods.recipe import LEAST_ACCEPTANCE, Compound, Recipe, Rejection, RowRecipe

distribution = Distribution(
    "beta",
    CONTINUOUS,
    "Proportions, between 0 and 1",
    keywords="proportion, percentage, probability, conversion rate, prior",
    density="f(x) = x^(a-1) (1 - x)^(b-1) / B(a, b), 0 <= x <= 1",
    about="--low and --high stretch it over another interval.",
    parameters=[
        Parameter("a", SHAPE, "the shape at 0", aliases="alpha"),
        Parameter("b", SHAPE, "the shape at 1", aliases="beta"),
        Parameter("low", REAL, "the least value", 0.0, aliases="min", extra=True, tacit=True),
        Parameter("high", REAL, "the greatest value", 1.0, aliases="max", extra=True, tacit=True),
    ],
    by_position="a b",
    example="--a 2 --b 3",
    probes=[
        *("a=2,b=3", "a=0.5,b=0.8", "a=1,b=1", "a=0.5,b=3", "a=3,b=0.05"),
        *("a=1e-4,b=1e-4", "a=0.1,b=1e9", "a=1e8,b=3e8", "a=2e7,b=1e12"),
        "a=2,b=5,low=10,high=30",
    ],
)
distribution.resolver(ordered_ends)
distribution.degenerate(meeting_ends)


@distribution.theory
def law(a: float, b: float, low: float = 0.0, high: float = 1.0) -> Law:
    return BetaLaw(a, b) if (low, high) == (0, 1) else between(BetaLaw(a, b), low, high)


@distribution.measure(ranging("a", 1e-3, 1e15), ranging("b", 1e-3, 1e15))
def measure(a: float, b: float, low: float = 0.0, high: float = 1.0) -> Density:
    """x^a (1 - x)^b, taken from its peak so that nothing cancels, over x (1 - x)."""
    from fractions import Fraction

    peak = min(a / (a + b), 1 - 2**-53)
    tilt = float(Fraction(a) / Fraction(peak) - Fraction(b) / (1 - Fraction(peak)))  # by rounding

    def formula(x: Place) -> Array:
        return a * x.relative(peak).hump() + b * x.relative(peak, 1).hump() + tilt * x.minus(peak)

    peaks = [peak] if min(a, b) > 1 else []
    return Density(formula, (0.0, 1.0), peaks, over=[0, 1]).between(low, high)


@distribution.auto
def _choose(p: Resolved) -> str:
    """johnk if a and b are at most 1, else gamma-ratio."""
    return "johnk" if max(p.a, p.b) <= 1 else "gamma-ratio"


@distribution.method("4.0 to 6.3")
def gamma_ratio(
    a: float, b: float, low: float = 0.0, high: float = 1.0, ziggurats: bool = False
) -> Recipe:
    """X/(X + Y), for gammas X and Y of shapes a and b."""
    logs = min(a, b) < 1
    parts = {"X": standard_gamma(a, logs, ziggurats), "Y": standard_gamma(b, logs, ziggurats)}
    if logs:
        ratio = Compound(share, {f"ln {name}": part for name, part in parts.items()})
    else:
        ratio = Compound(lambda x, y: x / (x + y), parts)
    return ratio.between(low, high)


def _johnk_rate(a: float, b: float) -> float:
    return math.exp(math.lgamma(a + 1) + math.lgamma(b + 1) - math.lgamma(a + b + 1))


@distribution.method("2 to 4", Limit("{a} and {b} at most 1", lambda p: max(p.a, p.b) <= 1))
def johnk(a: float, b: float, low: float, high: float) -> Recipe:
    """V = u1^(1/a), T = u2^(1/b); keep if V + T < 1; give V/(V + T). (Johnk, 1964)"""

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        log_v, log_t = kernel.log(u[0]) / a, kernel.log(u[1]) / b
        return share(log_v, log_t), kernel.exp(log_v) + kernel.exp(log_t) < 1

    return Rejection(attempt, 2, _johnk_rate(a, b), avoid="01").between(low, high)


@distribution.method(
    "about 2 b^a",
    Limit("{a} below 1 and {b} above 1", lambda p: p.a < 1 < p.b),
    Limit(
        "{b} at most 1e12, and b^a at most about 1e4",
        lambda p: p.b <= 1e12 and _johnk_rate(p.a, p.b - 1) >= LEAST_ACCEPTANCE,
    ),
)
def power_rejection(a: float, b: float, low: float, high: float) -> Recipe:
    """V = u1^(1/a), T = u2^(1/(b - 1)); keep if V + T < 1; give V."""

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        v = kernel.power(u[0], 1 / a)
        return v, kernel.log(u[1]) < (b - 1) * kernel.log1p(-v)

    return Rejection(attempt, 2, _johnk_rate(a, b - 1), avoid="01").between(low, high)


@distribution.method(
    "4.0 to 5.3", Limit("{a} or {b} above 1", lambda p: max(p.a, p.b) > 1), fast=True
)
def ziggurat(a: float, b: float, low: float = 0.0, high: float = 1.0) -> Recipe:
    """As gamma-ratio, with the gammas by ziggurat."""
    return gamma_ratio(a, b, low, high, ziggurats=True)


@distribution.row_method("gamma-ratio")
def by_row(a: Symbol, b: Symbol, low: float, high: float) -> Recipe:
    return RowRecipe(lambda streams: betas(streams, a, b)).between(low, high)


@distribution.moments
def _from_moments(mean: float, sd: float, low: float = 0.0, high: float = 1.0) -> dict[str, float]:
    inside = "the mean of a beta lies between {} and {}, so it cannot be {}"
    require((low < mean) & (mean < high), inside, low, high, mean)
    widest = kernel.sqrt((mean - low) * (high - mean))
    require(sd < widest, "a beta of mean {} needs an sd below {}, not {}", mean, widest, sd)
    size = ((widest / sd) * (widest / sd) - 1) / (high - low)
    return {"a": size * (mean - low), "b": size * (high - mean)}


@distribution.estimator()
def _estimate(x: Array, low: float = 0.0, high: float = 1.0) -> dict[str, float]:
    """Newton's method from the moments; the log-likelihood is concave."""
    between_ends = f"every value between {number_text(low)} and {number_text(high)}"
    needs(x[0] > low and x[-1] < high, between_ends)
    x = (x - low) / (high - low)
    logs, mean = np.array([np.log(x).mean(), np.log1p(-x).mean()]), x.mean()
    needs_spread(x.var() > 0)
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

"""The triangular distribution."""

from __future__ import annotations

import math
from typing import Any, cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import in_order, meeting_ends, needs
from varigen.language.values import REAL
from varigen.laws.law import FormulaLaw, Law, between
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np, optimize
from varigen.methods.recipe import Recipe, Transform

THREE_POINTS = [
    Parameter("low", REAL, "the least value", aliases="min"),
    Parameter("mode", REAL, "the most likely value"),
    Parameter("high", REAL, "the greatest value", aliases="max"),
]

distribution = Distribution(
    "triangular",
    CONTINUOUS,
    "A least, a likeliest and a greatest value",
    keywords="three-point estimate, expert opinion, duration, cost, risk",
    density="f rises in a straight line from low to mode, and falls in one to high",
    parameters=THREE_POINTS,
    by_position="low mode high",
    example="--low 1 --mode 2 --high 5",
    probes=["low=1,mode=2,high=5", "low=0,mode=0,high=1", "low=-1e308,mode=1e308,high=1e308"],
)
distribution.degenerate(meeting_ends)


def place_between(low: float, x: float, high: float) -> float:
    """From 0 to 1, even where high - low overflows."""
    shrink = kernel.where(high - low == math.inf, 0.5, 1.0)
    width = kernel.where(low == high, 1.0, high * shrink - low * shrink)
    return cast("float", (x * shrink - low * shrink) / width)


@distribution.resolver
def resolve(low: float, mode: float, high: float) -> dict[str, float]:
    in_order(low=low, mode=mode, high=high)
    return {"low": low, "peak": place_between(low, mode, high), "high": high}


def _area(x: Array, peak: float) -> Array:
    with np.errstate(all="ignore"):
        beyond = peak + (x - peak) * (2 - x - peak) / (1 - peak)
        return np.where(x < peak, x * x / peak, np.where(x > peak, beyond, peak))


def _place(u: Array, peak: float) -> Array:
    return kernel.where(u <= peak, kernel.sqrt(peak * u), 1 - kernel.sqrt((1 - peak) * (1 - u)))


@distribution.theory
def law(low: float, peak: float, high: float) -> Law:
    def log_density(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(2 * np.fmin(np.fmin(x / peak, (1 - x) / (1 - peak)), 1))

    standard = FormulaLaw(
        lambda x: _area(x, peak),
        lambda x: _area(1 - x, 1 - peak),
        log_density,
        (0.0, 1.0),
        ((1 + peak) / 3, (1 - peak + peak * peak) / 18),
        quantiles=(lambda p: _place(p, peak), lambda q: 1 - _place(q, 1 - peak)),
    )
    return between(standard, low, high)


@distribution.measure()
def measure(low: float, peak: float, high: float) -> Density:
    def formula(x: Place) -> Array:
        return kernel.log(np.minimum(x.value / peak, -x.minus(1) / (1 - peak)))

    return Density(formula, (0.0, 1.0), [peak]).between(low, high)


@distribution.method("1", by_row=True)
def inversion(low: float, peak: float, high: float) -> Recipe:
    """With c = (mode - low)/(high - low): sqrt(c u) of the way from low to high if u <= c, else
    1 - sqrt((1 - c)(1 - u)) of the way."""
    return Transform(lambda u: _place(u, peak)).between(low, high)


def _likelihood_by_mode(z: Array, counts: Array, low: float, high: float) -> Array:
    """The log-likelihood, less n ln 2, with the mode at each of the sorted values."""
    rise, fall = np.log(np.maximum(z - low, 1e-300)), np.log(np.maximum(high - z, 1e-300))
    left = np.cumsum(counts * rise) - np.cumsum(counts) * rise
    right = np.cumsum((counts * fall)[::-1])[::-1] - np.cumsum(counts[::-1])[::-1] * fall
    return np.asarray(left + right - counts.sum() * math.log(high - low))


def runs_of(z: Array) -> tuple[Array, Array]:
    """The means and lengths of at most 20,000 runs of neighbours, which are single at the ends."""
    if len(z) <= 20_000:
        return z, np.ones(len(z))
    cuts = np.unique(np.rint(len(z) * np.sin(np.linspace(0, math.pi / 2, 20_000)) ** 2)).astype(int)
    return np.add.reduceat(z, cuts[:-1]) / np.diff(cuts), np.diff(cuts)


@distribution.estimator()
def _estimate(x: Array, low: float | None = None, high: float | None = None) -> dict[str, float]:
    """The best mode is always an observation, so only the ends are searched for."""
    span = x[-1] - x[0]
    z, unit = (x - x[0]) / span, len(x) ** -0.25
    needs(
        (low is None or low <= x[0]) and (high is None or high >= x[-1]), "ends around the values"
    )

    def ends(roots: Array) -> tuple[float, float]:
        before, after = (roots * unit) ** 2
        return (
            -before if low is None else (low - x[0]) / span,
            1 + after if high is None else (high - x[0]) / span,
        )

    runs = runs_of(z)

    def search(start: list[float]) -> Any:
        return optimize.minimize(
            lambda roots: -_likelihood_by_mode(*runs, *ends(roots)).max(),
            start,
            method="Nelder-Mead",
            options={"initial_simplex": start + 0.3 * np.eye(3, 2), "xatol": 1e-3, "fatol": 1e-4},
        )

    # A small sample may fit a right-angled triangle better than the nearest peak does.
    starts = [[0.7, 0.7], [0.0, 0.7], [0.7, 0.0]] if len(x) < 200 else [[0.7, 0.7]]
    first, last = ends(min(map(search, starts), key=lambda found: found.fun).x)
    mode = x[_likelihood_by_mode(z, np.ones(len(z)), first, last).argmax()]
    return {"low": x[0] + first * span, "mode": mode, "high": x[-1] + (last - 1) * span}

"""The trapezoidal distribution."""

from __future__ import annotations

import math
from itertools import combinations

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import in_order, meeting_ends, needs, triangular
from varigen.language.values import REAL
from varigen.laws.law import FormulaLaw, Law, between
from varigen.laws.portable import Density, Place
from varigen.lazy import Array, np, optimize
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "trapezoidal",
    CONTINUOUS,
    "Two ends, and a likeliest range between them",
    aliases="trapezoid",
    keywords="four-point estimate, expert opinion, measurement uncertainty, risk",
    density="f rises in a straight line from low to mode1, is level to mode2, and falls to high",
    parameters=[
        Parameter("low", REAL, "the least value", aliases="min"),
        Parameter("mode1", REAL, "where the likeliest range starts"),
        Parameter("mode2", REAL, "where it ends"),
        Parameter("high", REAL, "the greatest value", aliases="max"),
    ],
    by_position="low mode1 mode2 high",
    example="--low 1 --mode1 2 --mode2 4 --high 8",
    probes=[
        *("low=1,mode1=2,mode2=4,high=8", "low=0,mode1=0,mode2=1,high=1"),
        *("low=-1,mode1=3,mode2=3,high=4", "low=0,mode1=0,mode2=0.5,high=2"),
    ],
)
distribution.degenerate(meeting_ends)


@distribution.resolver
def _resolve(low: float, mode1: float, mode2: float, high: float) -> dict[str, float]:
    """`first` and `last` are the places of the modes, from 0 to 1."""
    in_order(low=low, mode1=mode1, mode2=mode2, high=high)
    first, last = (triangular.place_between(low, mode, high) for mode in (mode1, mode2))
    return {"low": low, "first": first, "last": last, "high": high}


def _area(x: Array, first: float, last: float) -> Array:
    rise, fall = np.minimum(x, first), np.maximum(x, last) - last
    slopes = rise * (rise / (first or 1)) + fall * (2 - fall / ((1 - last) or 1))
    return np.minimum((slopes + 2 * (x.clip(first, last) - first)) / (1 + last - first), 1)


def _place(u: Array, first: float, last: float) -> Array:
    bases = 1 + (last - first)  # twice the area, at a height of 1
    before, after = u * bases, (1 - u) * bases
    level = kernel.clip((before + first) / 2, first, last)
    falling = kernel.where(after < 1 - last, 1 - kernel.sqrt(after * (1 - last)), level)
    return kernel.where(before < first, kernel.sqrt(before * first), falling)


def _log_density(x: Array, first: float, last: float) -> Array:
    with np.errstate(all="ignore"):
        return np.log(np.fmin(np.fmin(x / first, (1 - x) / (1 - last)), 1) * 2 / (1 + last - first))


@distribution.theory
def _law(low: float, first: float, last: float, high: float) -> Law:
    bases = 1 + last - first
    mean = (1 + last + last**2 - first**2) / (3 * bases)
    square = (1 + last + last**2 + last**3 - first**3) / (6 * bases)
    standard = FormulaLaw(
        lambda x: _area(x, first, last),
        lambda x: _area(1 - x, 1 - last, 1 - first),
        lambda x: _log_density(x, first, last),
        (0.0, 1.0),
        (mean, square - mean * mean),
        quantiles=(lambda p: _place(p, first, last), lambda q: 1 - _place(q, 1 - last, 1 - first)),
    )
    return between(standard, low, high)


@distribution.measure()
def _measure(low: float, first: float, last: float, high: float) -> Density:
    def formula(x: Place) -> Array:
        return kernel.log(np.fmin(np.fmin(x.value / first, -x.minus(1) / (1 - last)), 1))

    return Density(formula, (0.0, 1.0), [first, last]).between(low, high)


@distribution.method("1", by_row=True)
def inversion(low: float, first: float, last: float, high: float) -> Recipe:
    """The point with u of the area to its left: a square root on a slope, and a straight line
    between the modes."""
    return Transform(lambda u: _place(u, first, last)).between(low, high)


@distribution.estimator(usual=False)
def _estimate(x: Array, low: float | None = None, high: float | None = None) -> dict[str, float]:
    """The likelihood has a corner at every value, so the search uses no slopes."""
    needs((low is None or low < x[0]) and (high is None or high > x[-1]), "ends around the values")
    span = x[-1] - x[0]
    z, counts = triangular.runs_of((x - x[0]) / span)

    def corners(free: Array) -> tuple[float, float, float, float]:
        start = -(free[0] ** 2) - 1e-9 if low is None else (low - x[0]) / span
        end = 1 + free[1] ** 2 + 1e-9 if high is None else (high - x[0]) / span
        first, last = np.sort(np.sin(free[2:]) ** 2)
        return start, first, last, end

    def cost(free: Array) -> float:
        start, first, last, end = corners(free)
        logs = _log_density((z - start) / (end - start), first, last)
        return float(len(x) * math.log(end - start) - counts @ logs)

    gap = 0.6 * len(x) ** -0.25
    angles = combinations(np.linspace(0.05, 1.52, 8), 2)
    guess = min((np.array([gap, gap, *modes]) for modes in angles), key=cost)
    options = {"initial_simplex": guess + 0.1 * np.eye(5, 4), "xatol": 1e-3, "fatol": 1e-3}
    found = optimize.minimize(cost, guess, method="Nelder-Mead", options=options)
    start, first, last, end = corners(found.x)
    low = math.nextafter(x[0] + start * span, -math.inf) if low is None else low
    high = math.nextafter(x[0] + end * span, math.inf) if high is None else high
    mode1, mode2 = (min(low + place * (high - low), high) for place in (first, last))
    return {"low": low, "mode1": mode1, "mode2": mode2, "high": high}

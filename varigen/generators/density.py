"""A distribution given by a formula for its density."""

from __future__ import annotations

import math
from functools import lru_cache

from varigen import kernel
from varigen.catalogue.declaration import BUILT, Distribution, Limit, Parameter, require
from varigen.catalogue.generator import Generator, Part
from varigen.errors import ParameterError, SamplingError, option
from varigen.kernel.program import BOOL, DOUBLE, Symbol, call
from varigen.language.binding import Expression
from varigen.language.values import EXTENDED_REAL, POSITIVE, Formula
from varigen.laws.finite import interpolated
from varigen.laws.integrated import DensityLaw, panel_points
from varigen.laws.law import Function
from varigen.laws.portable import Density, Measure, Place
from varigen.lazy import Array, np
from varigen.methods.recipe import LEAST_ACCEPTANCE, Recipe, Rejection
from varigen.methods.tables import by_measure, by_quantile

distribution = Distribution(
    "density",
    BUILT,
    "Any density that you can write down",
    keywords="custom, formula, pdf",
    density="f(x) is proportional to --pdf, low <= x <= high",
    about="The formula need not integrate to 1. A density seen to be negative, NaN or above its "
    "bound is an error.",
    parameters=[
        Parameter("pdf", Formula("x"), "the density as a formula in x"),
        Parameter("low", EXTENDED_REAL, "the lower end", -math.inf, aliases="min"),
        Parameter("high", EXTENDED_REAL, "the upper end", math.inf, aliases="max"),
        Parameter(
            "bound",
            POSITIVE,
            "M for -m rejection, k for -m envelope",
            None,
            methods="rejection envelope",
        ),
        Parameter("envelope", Part(), "the density g for -m envelope", None, methods="envelope"),
    ],
    example="--pdf '6*x*(1-x)' --low 0 --high 1",
    probes=[
        *("pdf=6*x*(1-x),low=0,high=1", "pdf=(x<1)+3*(x>2),low=0,high=3", "pdf=1/(1+x^2)"),
        *("pdf=x^2*exp(-x),low=0", "pdf=x^-1.5,low=1", "pdf=1/sqrt(x*(1-x)),low=0,high=1"),
        "pdf=exp(-x^2/2),low=0,envelope=exponential,bound=1.65",
    ],
)
_SLACK = 1 + 1e-9  # a bound may be the very peak, give or take rounding
_MOST_PEAKS = 100
_LN16 = 2.772588722239781


@distribution.resolver
def _resolve(pdf: Expression, low: float, high: float) -> dict[str, object]:
    if not low < high:
        raise ParameterError(
            f"{option('low', format(low, 'g'))} must be below {option('high', format(high, 'g'))}"
        )
    return {"pdf": pdf, "low": low, "high": high}


@distribution.theory
def _law(pdf: Expression, low: float, high: float) -> DensityLaw:
    return _integrated(pdf, low, high)  # by position, since a cache tells keywords apart


@lru_cache(8)
def _integrated(pdf: Expression, low: float, high: float) -> DensityLaw:
    anchors = [sign * number for number in pdf.numbers[:100] for sign in (1, -1)]
    return DensityLaw(pdf, (low, high), anchors, flag=option("pdf"))


def _log_heights(pdf: Function, x: Array) -> Array:
    """The law has seen to it that the formula fails only where there is no mass."""
    heights = pdf(x)
    return kernel.log(np.where((heights > 0) & (heights < np.inf), heights, 0.0))


def _peaks(pdf: Function, low: float, high: float) -> list[float]:
    """The highest local maxima on a fine grid."""
    ordinary = np.ldexp(1 + np.arange(128) / 128, np.arange(-16, 40)[:, None]).ravel()
    even = low + (high - low) * (np.arange(8192) / 8192)  # NaN unless both ends are finite
    x = np.concatenate([-ordinary, ordinary, even])
    x = np.unique(x[(x > low) & (x < high)])
    logs = _log_heights(pdf, x)
    peaks = np.flatnonzero((logs[1:-1] > logs[:-2] + 1e-9) & (logs[1:-1] >= logs[2:])) + 1
    return [float(peak) for peak in x[peaks[np.argsort(-logs[peaks], kind="stable")[:_MOST_PEAKS]]]]


def _at_places(pdf: Function, place: Place) -> Array:
    """Beside a pole the doubles are too sparse, so its power carries the value on from the nearest
    double. The anchor itself is never tried: at a step its value belongs to one side only."""
    anchor = place.anchor
    step = np.nextafter(anchor, np.copysign(np.inf, place.offset[0])) - anchor
    x = np.where(place.value == anchor, anchor + step, place.value)
    power = (_log_heights(pdf, anchor + 16 * step) - _log_heights(pdf, anchor + step)) / _LN16
    power = np.where((power < -1e-3) & (power > -1), power, 0)
    return _log_heights(pdf, x) + power * kernel.log(place.offset / (x - anchor))


def _formula_density(pdf: Function, law: DensityLaw) -> Density | None:
    """None unless its table agrees with the law, whose finer mesh may have found something more."""
    from varigen.laws.portable.table import quantile_table

    landmarks = [*law.breaks, *_peaks(pdf, law.low, law.high)]
    density = Density(lambda x: _at_places(pdf, x), (law.low, law.high), landmarks, opaque=True)
    if (table := quantile_table(density)) is None:
        return None
    u = np.arange(1, 128, 2) / 128
    x, slack = table(u), 1e-8 + 10 * law.accuracy
    step = 1e-11 * np.abs(x) + 1e-300
    agrees = (law.cdf(x - step) < u + slack) & (law.cdf(x + step) > u - slack)
    return density if agrees.all() else None


@distribution.measure()
@lru_cache(8)
def _measure(pdf: Expression, low: float, high: float) -> Measure | None:
    return _formula_density(pdf, _law(pdf, low, high)) if pdf.portable else None


@distribution.method("1")
def inversion(pdf: Expression, low: float, high: float) -> Recipe:
    """The least x with F(x) >= u, with F by adaptive quadrature. Not portable if --pdf uses erf or
    erfc, or is too rough for a table."""
    return by_measure(_measure(pdf, low, high)) or by_quantile(_law(pdf, low, high))


def _surveyed(law: DensityLaw) -> tuple[Array, Array]:
    """The points at which the quadrature looked, and the density there."""
    x = panel_points(law.integral.edges[:-1], law.integral.edges[1:]).ravel()
    heights = law.height(x)
    return x[np.isfinite(heights)], heights[np.isfinite(heights)]


def _below_roof(x: Array, heights: Array, roof: Array | float, what: str) -> None:
    if (over := heights > roof * _SLACK + 1e-300).any():
        worst = np.where(over, heights / roof, 0).argmax()
        raise SamplingError(
            f"{option('pdf')} is {heights[worst]:.6g} at x = {x[worst]:.6g}, above {what}"
        )


def _rate(area: float, roof_area: float, remedy: str) -> float:
    if not area >= LEAST_ACCEPTANCE * roof_area:
        raise ParameterError(f"only {area / roof_area:.2g} of the attempts would be kept; {remedy}")
    return min(area / roof_area, 1.0)


@distribution.method(
    "2 M (high - low)/area",
    Limit("a finite {low} and {high}", lambda p: math.isfinite(p.high - p.low)),
)
def rejection(pdf: Expression, low: float, high: float, bound: float | None) -> Recipe:
    """x = low + (high - low) u1; keep if M u2 <= f(x). Without --bound, M is a little above the
    highest value found."""
    law = _law(pdf, low, high)
    x, heights = _surveyed(law)
    if bound is None:  # rounded to five bits, so that the last digits of the survey do not show
        fraction, exponent = math.frexp(heights.max() * 1.0201)
        bound = math.ldexp(math.ceil(fraction * 32) / 32, exponent)
    roof, what = bound, f"{option('bound', format(bound, 'g'))}; raise it"
    _below_roof(x, heights, roof, what)

    def density(x: Array) -> Array:
        heights = law.checked(x)
        _below_roof(x, heights, roof, what)
        return heights

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        x = interpolated(low, high, u[0])
        return x, roof * u[1] <= call(density, DOUBLE, x)

    remedy = f"lower {option('bound')}, or use {option('method', 'inversion')}"
    rate = _rate(law.integral.total, roof * (high - low), remedy)
    return Rejection(attempt, 2, rate, avoid="01").but(portable=pdf.portable)


@distribution.method("2 k/area", portable=False)
def envelope(
    pdf: Expression, low: float, high: float, bound: float | None, envelope: Generator | None
) -> Recipe:
    """x from g by inversion of u1; keep if u2 k g(x) <= f(x)."""
    if envelope is None or bound is None:
        raise ParameterError(
            f"{option('method', 'envelope')} needs {option('envelope')} SPEC and {option('bound')} "
            "k, with f <= k g"
        )
    law, cover = _law(pdf, low, high), envelope.law
    require(cover.kind == "continuous", "{envelope} must be a continuous distribution")
    what = (
        f"{option('bound', format(bound, 'g'))} times the {option('envelope')}; raise it, or widen "
        "the envelope"
    )

    def roof(x: Array) -> Array:
        return bound * np.exp(cover.log_density(x))

    x, heights = _surveyed(law)
    counting = (law.cdf(x) > 1e-13) & (law.sf(x) > 1e-13)
    _below_roof(x[counting], heights[counting], roof(x[counting]), what)

    def below_density(x: Array, u: Array) -> Array:
        inside, heights, above = (x > low) & (x < high), np.zeros(len(x)), roof(x)
        heights[inside] = law.checked(x[inside])
        _below_roof(x, heights, above, what)
        return (heights > 0) & (u * above <= heights)

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        x = call(cover.quantile, DOUBLE, u[0])
        return x, call(below_density, BOOL, x, u[1])

    rate = _rate(law.integral.total, bound, f"lower {option('bound')}")
    return Rejection(attempt, 2, rate, avoid="01")

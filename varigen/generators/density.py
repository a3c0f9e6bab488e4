"""A distribution given by a formula for its density."""

from __future__ import annotations

import math
from functools import lru_cache

from varigen.catalogue.declaration import BUILT, Distribution, Limit, Parameter
from varigen.catalogue.model import Model, Part
from varigen.errors import ParameterError, SamplingError
from varigen.language.expression import Expression
from varigen.language.values import EXTENDED_REAL, POSITIVE, Formula
from varigen.laws.finite import interpolated
from varigen.laws.integrated import DensityLaw
from varigen.laws.portable.density import Measure
from varigen.laws.quadrature import panel_points
from varigen.lazy import Array, np
from varigen.methods import Recipe, Rejection
from varigen.methods.inversion import by_measure, by_quantile
from varigen.methods.rejection import LEAST_ACCEPTANCE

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


@distribution.resolver
def _resolve(pdf: Expression, low: float, high: float) -> dict[str, object]:
    if not low < high:
        raise ParameterError(f"--low {low:g} must be below --high {high:g}")
    return {"pdf": pdf, "low": low, "high": high}


@distribution.theory
def _law(pdf: Expression, low: float, high: float) -> DensityLaw:
    return _integrated(pdf, low, high)


@lru_cache(8)
def _integrated(pdf: Expression, low: float, high: float) -> DensityLaw:
    anchors = [sign * number for number in pdf.numbers[:100] for sign in (1, -1)]
    return DensityLaw(pdf, (low, high), anchors, flag="--pdf")


@distribution.measure()
@lru_cache(8)
def _measure(pdf: Expression, low: float, high: float) -> Measure | None:
    from varigen.laws.portable.formula import formula_density

    return formula_density(pdf, _law(pdf, low, high)) if pdf.portable else None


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
        raise SamplingError(f"--pdf is {heights[worst]:.6g} at x = {x[worst]:.6g}, above {what}")


def _rate(area: float, roof_area: float, remedy: str) -> float:
    if not area >= LEAST_ACCEPTANCE * roof_area:
        raise ParameterError(f"only {area / roof_area:.2g} of the attempts would be kept; {remedy}")
    return min(area / roof_area, 1.0)


@distribution.method(
    "2 M (high - low)/area",
    Limit("a finite --low and --high", lambda p: math.isfinite(p.high - p.low)),
)
def rejection(pdf: Expression, low: float, high: float, bound: float | None) -> Recipe:
    """x = low + (high - low) u1; keep if M u2 <= f(x). Without --bound, M is a little above the
    highest value found."""
    law = _law(pdf, low, high)
    x, heights = _surveyed(law)
    if bound is None:  # rounded to five bits, so that the last digits of the survey do not show
        fraction, exponent = math.frexp(heights.max() * 1.0201)
        bound = math.ldexp(math.ceil(fraction * 32) / 32, exponent)
    roof, what = bound, f"--bound {bound:g}; raise it"
    _below_roof(x, heights, roof, what)

    def attempt(u: Array) -> tuple[Array, Array]:
        x = interpolated(low, high, u[0])
        heights = law.checked(x)
        _below_roof(x, heights, roof, what)
        return x, roof * u[1] <= heights

    rate = _rate(law.integral.total, roof * (high - low), "lower --bound, or use -m inversion")
    return Rejection(attempt, 2, rate, avoid="01").but(portable=pdf.portable)


@distribution.method("2 k/area", portable=False)
def envelope(
    pdf: Expression, low: float, high: float, bound: float | None, envelope: Model | None
) -> Recipe:
    """x from g by inversion of u1; keep if u2 k g(x) <= f(x)."""
    if envelope is None or bound is None:
        raise ParameterError("-m envelope needs --envelope SPEC and --bound k, with f <= k g")
    law, cover = _law(pdf, low, high), envelope.law
    if cover.kind != "continuous":
        raise ParameterError("--envelope must be a continuous distribution")
    what = f"--bound {bound:g} times the --envelope; raise it, or widen the envelope"

    def roof(x: Array) -> Array:
        return bound * np.exp(cover.log_density(x))

    x, heights = _surveyed(law)
    counting = (law.cdf(x) > 1e-13) & (law.sf(x) > 1e-13)
    _below_roof(x[counting], heights[counting], roof(x[counting]), what)

    def attempt(u: Array) -> tuple[Array, Array]:
        x = cover.quantile(u[0])
        inside, heights, above = (x > low) & (x < high), np.zeros(len(x)), roof(x)
        heights[inside] = law.checked(x[inside])
        _below_roof(x, heights, above, what)
        return x, (heights > 0) & (u[1] * above <= heights)

    return Rejection(attempt, 2, _rate(law.integral.total, bound, "lower --bound"), avoid="01")

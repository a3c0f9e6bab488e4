"""The PERT distribution: a beta through three points."""

from __future__ import annotations

from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import beta, meeting_ends, triangular
from varigen.kernel.program import Symbol
from varigen.laws.law import Law, between
from varigen.laws.portable import Density
from varigen.methods.recipe import Recipe

distribution = Distribution(
    "pert",
    CONTINUOUS,
    "A smooth three-point estimate",
    keywords="three-point estimate, expert opinion, project duration, cost, risk",
    density="a beta(1 + 4c, 5 - 4c) from low to high, c = (mode - low)/(high - low)",
    parameters=triangular.THREE_POINTS,
    by_position="low mode high",
    example="--low 1 --mode 2 --high 5",
    probes=["low=1,mode=2,high=5", "low=-1,mode=1,high=1"],
)
distribution.resolver(triangular.resolve)
distribution.degenerate(meeting_ends)


@distribution.theory
def _law(low: float, peak: float, high: float) -> Law:
    return between(beta.law(1 + 4 * peak, 5 - 4 * peak), low, high)


@distribution.measure()
def _measure(low: float, peak: float, high: float) -> Density:
    return beta.measure(1 + 4 * peak, 5 - 4 * peak, low, high)


@distribution.method("4.1")
def gamma_ratio(low: float, peak: float, high: float) -> Recipe:
    """The beta as X/(X + Y), for gammas X and Y."""
    return beta.gamma_ratio(1 + 4 * peak, 5 - 4 * peak).between(low, high)


@distribution.method("4.1", fast=True)
def ziggurat(low: float, peak: float, high: float) -> Recipe:
    """As gamma-ratio, with the gammas by ziggurat."""
    return beta.ziggurat(1 + 4 * peak, 5 - 4 * peak, low, high)


@distribution.row_method("gamma-ratio")
def _by_row(low: float, peak: Symbol, high: float) -> Recipe:
    return beta.by_row(1 + 4 * peak, 5 - 4 * peak, low, high)

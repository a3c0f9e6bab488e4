"""The event times of a Poisson process, stationary or not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from varigen.catalogue.declaration import BUILT, Distribution, Limit, Parameter, Resolved, require
from varigen.errors import ParameterError, option
from varigen.io.read import DataFile
from varigen.language.binding import Expression
from varigen.language.values import (
    NON_NEGATIVE,
    POSITIVE,
    File,
    Formula,
    PlainNumbers,
    Real,
    Switch,
)
from varigen.laws.law import Law
from varigen.laws.named import standard_exponential
from varigen.methods.process import FormulaRate, Process, Rate, StepRate, Timetable
from varigen.methods.recipe import LEAST_ACCEPTANCE, Recipe

distribution = Distribution(
    "arrivals",
    BUILT,
    "Event times of a Poisson process",
    keywords="Poisson process, load test, traffic, timestamps, queue, thinning",
    density="events come independently, at a rate that may change with the time t",
    about="The process starts at 0 and runs to --until, or for -n events. In a table, a second "
    "column with gap or mean in its name holds mean gaps. check rescales time by the integral of "
    "the rate, and tests the gaps against the exponential of mean 1.",
    parameters=[
        Parameter("rate", POSITIVE, "a steady rate", aliases="lambda"),
        Parameter("times", PlainNumbers(NON_NEGATIVE), "when each step starts; the last goes on"),
        Parameter("rates", PlainNumbers(NON_NEGATIVE), "the rate in each step", None),
        Parameter(
            "mean_gaps", PlainNumbers(Real(0, math.inf, "(]")), "the mean gap in each step", None
        ),
        Parameter("table", File(), "a file with rows of time, rate"),
        Parameter("cycle", POSITIVE, "repeat the steps with this period", None),
        Parameter("rate_fn", Formula("t"), "the rate as a formula in t"),
        Parameter("bound", POSITIVE, "a rate that --rate-fn never passes"),
        Parameter("until", NON_NEGATIVE, "stop at this time", None),
        Parameter("gaps", Switch(), "give the times between events", False),
    ],
    either=["rate | times rates mean_gaps | table | rate_fn bound", "rates | mean_gaps"],
    example="--times 0,8,18 --rates 1,6,2 --cycle 24 --until 48",
    probes=[
        "rate=3",
        "times=[0,8,18],rates=[1,6,0],cycle=24",
        "times=[5,60],mean_gaps=[15,2],gaps=true",
        "rate_fn=2+sin(t),bound=3",
    ],
)


def _steps(
    times: Any, rates: Any, mean_gaps: Any, table: DataFile | None
) -> tuple[Sequence[float], Sequence[float]]:
    where, flag = option("times"), option("rates") if mean_gaps is None else option("mean_gaps")
    if table:
        from varigen.io.read.reader import read_roles

        found = read_roles(table, ["time|start|from|t$", "rate|.*gap|mean|lambda"])
        times, rates = (column.tolist() for column in found.columns)
        where, flag = (f"the {what} in {option('table')} {table}" for what in ("times", "rates"))
        name = found.names[1].lower()
        if "rate" not in name and ("gap" in name or "mean" in name):
            mean_gaps = rates
    if mean_gaps is not None:
        rates = [1 / gap if gap else math.inf for gap in mean_gaps]
    is_paired = rates is not None and len(rates) == len(times)
    require(is_paired, "{times} needs {} {rates} or {mean_gaps}, one for each", len(times))
    if times[0] < 0 or any(a >= b for a, b in pairwise(times)):
        raise ParameterError(f"{where} must rise from each to the next, from 0 or later")
    if not (all(0 <= rate < math.inf for rate in rates) and any(rates)):
        raise ParameterError(f"{flag} must give finite rates, none negative and not all 0")
    return times, rates


@distribution.resolver
def _resolve(
    rate: float | None,
    cycle: float | None,
    rate_fn: Expression | None,
    bound: float,
    until: float | None,
    gaps: bool,
    **steps: Any,
) -> dict[str, object]:
    shape: Rate
    require(
        not (cycle and (rate or rate_fn)), "{cycle} repeats steps: give {times} or {table} with it"
    )
    if rate_fn:
        shape = FormulaRate(rate_fn, bound)
    else:
        times, rates = ([0.0], [rate]) if rate else _steps(**steps)
        if cycle and cycle <= times[-1]:
            raise ParameterError(
                f"{option('cycle', format(cycle, 'g'))} must be above the last time, {times[-1]:g}"
            )
        shape = StepRate(times, rates, cycle)
    require(shape.peak >= 1e-290, "a {rate} below 1e-290 gives times beyond the largest double")
    return {
        "rate": shape,
        "end": min(math.inf if until is None else until, shape.end),
        "gaps": gaps,
    }


distribution.observer(Timetable)


@distribution.theory
def _law(rate: Rate, end: float, gaps: bool) -> Law:
    return standard_exponential()


def _worth_thinning(p: Resolved) -> bool:
    rate: Rate = vars(p)["rate"]
    return rate.share is None or (rate.share >= LEAST_ACCEPTANCE and rate.patience < 1e10)


@distribution.method(
    "2 peak/mean rate", Limit("{rates} whose mean is 1e-4 of their peak or more", _worth_thinning)
)
def thinning(rate: Rate, end: float, gaps: bool) -> Recipe:
    """t grows by -ln(u1) over the peak rate; keep t if u2 <= rate(t)/peak.
    (Lewis and Shedler, 1979)"""
    return Process(rate, end, gaps, thinning=True).but(portable=rate.portable)


@distribution.method("1")
def inversion(rate: Rate, end: float, gaps: bool) -> Recipe:
    """The integral of the rate grows by -ln(1 - u) from each event to the next. With --rate-fn it
    is found by quadrature, and is not portable."""
    return Process(rate, end, gaps, thinning=False).but(portable=isinstance(rate, StepRate))

"""The fitted process, and the command that samples from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from varigen.language.quoting import command_line
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.methods.rates import StepRate
from varigen.stats.clock import DAY, date_text
from varigen.stats.fit.arrivals.poissonness import Judgement, judge
from varigen.stats.fit.arrivals.steps import Cells, Steps, cells_of, fitted_steps
from varigen.stats.fit.arrivals.timeline import Period, Timeline, timeline
from varigen.stats.histogram import thinned
from varigen.stats.result import Outcome, Result

if TYPE_CHECKING:
    from varigen.io.read.column import Column

_BURSTY = 1.35  # the variance of counts over their mean
_TELLING_TICK = 0.05  # events in one tick of the clock


@dataclass
class Step(Result):
    start: float
    end: float
    events: int
    rate: float
    standard_error: float


@dataclass
class ArrivalsResult(Result):
    source: str
    n: int
    unit: str  # of time, if it is known
    origin: float  # the data's time at the command's time 0
    origin_date: str | None  # the same for timestamps, on their own clock
    span: float
    period: float | None
    rate: float  # over the whole span
    standard_error: float
    steady: bool
    steps: list[Step]
    poisson: bool | None  # None if there are too few events to test
    p_value: float
    significance: float
    tests: dict[str, Outcome]
    gap_cv: float
    dispersion: float
    command: str
    notes: list[str]
    cells: Cells = field(repr=False)
    rescaled_gaps: Array = field(repr=False)  # some of their order statistics


def arrivals_command(steps: list[Step], rates: list[float], period: float | None) -> str:
    if len(steps) == 1:
        return command_line(["varigen", "arrivals", "--rate", number_text(rates[0])])
    times = ",".join(number_text(step.start) for step in steps)
    words = ["--times", times, "--rates", ",".join(map(number_text, rates))]
    return command_line(
        ["varigen", "arrivals", *words, *(["--cycle", number_text(period)] if period else [])]
    )


def _judged(
    line: Timeline, cells: Cells, steps: Steps, significance: float
) -> tuple[Array, Judgement]:
    rate = StepRate(steps.edges[:-1], steps.rates, line.period)
    clock = rate.cumulative()((line.times - cells.origin).clip(0))
    gaps = np.delete(np.diff(clock), line.firsts[1:] - 1).clip(0)
    cycle = float(rate.areas[-1]) if line.period else None
    return gaps, judge(gaps, rate.peak * line.resolution, cycle, significance)


def _advice(line: Timeline, steps: Steps, judgement: Judgement) -> list[str]:
    notes = []
    if line.resolution * steps.rates.max() > _TELLING_TICK:
        tick = f"{line.resolution:.4g} {line.unit}".strip()
        notes.append(f"The times are rounded to {tick}, so each was spread at random over {tick}.")
    bursts = judgement.gap_cv > 1 and any(t.passed is False for t in judgement.tests.values())
    if (
        not line.period
        and line.dated
        and line.span > 1.9 * DAY
        and (bursts or len(steps.events) > 1)
    ):
        notes.append("If the rate follows the time of day, --period 1d folds the days together.")
    elif not line.period and bursts:
        notes.append(
            "A rate that changes quickly looks like bursts too. If it repeats, give --period."
        )
    cycles = judgement.tests.get("cycles")
    if cycles and cycles.passed is False and line.dated and line.period == DAY < line.span / 7:
        notes.append("If weekends differ from weekdays, try --period 1w.")
    return notes


def fit_process(
    column: Column, source: str, period: Period | None, significance: float, seed: int
) -> ArrivalsResult:
    notes: list[str] = []
    line = timeline(column, period, seed, notes)
    cells, bunching = cells_of(line), 1.0
    steps = fitted_steps(cells, significance)
    gaps, judgement = _judged(line, cells, steps, significance)
    if judgement.p_value <= significance:
        bunching = max(judgement.dispersion, judgement.gap_cv**2, 1)
    if bunching > _BURSTY:  # bursts may have passed for changes of rate
        steps = fitted_steps(cells, significance, bunching)
        gaps, judgement = _judged(line, cells, steps, significance)
    cycles = judgement.tests.get("cycles")
    if cycles and cycles.passed is False:
        bunching = max(bunching, cycles.statistic or 1)
    errors = np.sqrt(np.maximum(steps.events, 1) * bunching) / steps.watched
    columns = steps.edges[:-1], steps.edges[1:], steps.events, steps.rates, errors
    listed = list(map(Step, *(values.tolist() for values in columns)))
    origin = line.zero + cells.origin
    return ArrivalsResult(
        source=source,
        n=len(line.times),
        unit=line.unit,
        origin=float(f"{origin:.15g}") if abs(origin) > 1e-12 * line.span else 0.0,
        origin_date=date_text(round(origin, 3)) if line.dated else None,
        span=line.span,
        period=line.period,
        rate=len(gaps) / line.span,
        standard_error=math.sqrt(len(gaps) * bunching) / line.span,
        steady=len(listed) == 1,
        steps=listed,
        poisson=None if math.isnan(judgement.p_value) else judgement.p_value > significance,
        p_value=judgement.p_value,
        significance=significance,
        tests=judgement.tests,
        gap_cv=judgement.gap_cv,
        dispersion=judgement.dispersion,
        command=arrivals_command(listed, [step.rate for step in listed], line.period),
        notes=notes + _advice(line, steps, judgement),
        cells=cells,
        rescaled_gaps=thinned(np.sort(gaps), None),
    )

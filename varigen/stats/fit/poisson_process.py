"""From the times of events to a Poisson process whose rate goes in steps, and its tests.

The steps are those of greatest likelihood, less a price for each change: the optimal partition of
Scargle and others' Bayesian blocks (2013). A change at a round time costs less, since there are
fewer such times. On the clock of that rate, a Poisson process has exponential gaps of mean 1.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from varigen.column import DAY, Column
from varigen.errors import InputError, ParameterError, option, quoted
from varigen.io.read.cells import CLOCK, SECONDS, SHORT_CLOCK, in_seconds, to_quantity
from varigen.language.values import POSITIVE, number_text
from varigen.lazy import Array, np, special
from varigen.methods.process import StepRate
from varigen.stats.check.goodness import ad_test
from varigen.stats.clock import ROUND_SECONDS, date_text
from varigen.stats.fit.forms import command_for
from varigen.stats.judging import chance_source, judge, pearson
from varigen.stats.ordered import distinct, thinned
from varigen.stats.result import Outcome, Result
from varigen.stats.rounding import find_rounding

_LEAST_TIMES = 5
_LONGEST_SPAN = 1e200
_FIRST_MONDAY = 4 * DAY  # after 1970 began, so that weeks start on one
_UNIX_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_MOST_CLOCK_CHANGES = 100  # with more, the rows come from several zones
_MOST_CELLS = 1500
_MOST_STEPS = 200
_NEAR_ZERO = 20  # mean gaps before the first event, within which the watch began at time 0
_LEAST_PAIRS = 10
_LEAST_EXPECTED = 10  # events in a group of cycles
_BURSTY = 1.35  # the variance of counts over their mean
_TELLING_TICK = 0.05  # events in one tick of the clock


class Period(NamedTuple):
    length: float
    in_seconds: bool  # else it is in the data's own unit

    @classmethod
    def parse(cls, value: Any) -> Period:
        text = f"{value.total_seconds()}s" if isinstance(value, timedelta) else str(value).strip()
        quantity = to_quantity(re.sub(r"w$", "wk", text.lower()), ".")
        try:
            if quantity and quantity.unit in SECONDS and quantity.unit != SHORT_CLOCK:
                return cls(POSITIVE.parse(in_seconds(*quantity), option("period")), True)
            return cls(POSITIVE.parse(value, option("period")), False)
        except ParameterError:
            raise ParameterError(
                f"{option('period')} must be a length of time such as 1d, 1w, 8h, 30min or 90s, or "
                f"a number above 0 in the unit of the data, not {quoted(value)}"
            ) from None


class Timeline(NamedTuple):
    """With a period the times are on the local clock, which starts a new stretch when it is set."""

    times: Array  # from `zero`, and rising within each stretch
    firsts: Array  # the place of each stretch's first event
    zero: float
    period: float | None
    resolution: float  # to which the times were rounded, if that made any equal
    unit: str
    dated: bool  # zero is in seconds since 1970

    @property
    def lasts(self) -> Array:
        return np.append(self.firsts[1:], len(self.times)) - 1

    @property
    def span(self) -> float:
        return float((self.times[self.lasts] - self.times[self.firsts]).sum())

    def phases(self, times: Array) -> Array:
        return times % self.period if self.period else times

    def watched(self, edges: Array) -> Array:
        """For how long each cell between these edges was watched, over all cycles."""

        def until(ends: Array) -> Array:
            whole_cycles = (ends // self.period).sum() * edges if self.period else 0
            return whole_cycles + np.minimum(self.phases(ends)[:, None], edges).sum(axis=0)

        return np.diff(until(self.times[self.lasts]) - until(self.times[self.firsts])).clip(0)


def _in_seconds(times: Array, unit: str, notes: list[str]) -> tuple[Array, bool]:
    """Numbers, for a period in days or the like; and whether they count from 1970."""
    if unit in SECONDS:
        return times * float(SECONDS[unit]), False
    for name, scale in _UNIX_UNITS.items():
        if times[0] >= 3e8 * scale and times[-1] <= 5e9 * scale:
            notes.append(f"The times were taken as {name} since 1970, in UTC.")
            return times / scale, True
    notes.append(
        f"The times were taken as seconds. If they are not, give {option('period')} in their unit."
    )
    return times, False


def _local_offsets(offsets: Array, folded: bool) -> Array:
    """A period follows the clock as it is set. Otherwise all times take the commonest offset."""
    if folded and np.count_nonzero(np.diff(offsets)) <= _MOST_CLOCK_CHANGES:
        return offsets
    zones, times = np.unique(offsets, return_counts=True)
    return np.full(len(offsets), zones[times.argmax()])


def _spread_ties(times: Array, seed: int) -> tuple[Array, float]:
    """A clock that ticks slowly gives events equal times. Each goes somewhere within its tick."""
    rounding = None if np.diff(times).all() else find_rounding(times)
    if rounding is None:
        return times, 0.0
    ticks = rounding.step(times)
    within = chance_source(7, seed).take(len(times))
    # The watch may begin and end within a tick, which then has fewer events than its neighbour.
    counts = np.diff(distinct(times)[1], prepend=0)
    within[: counts[0]] = 1 - within[: counts[0]] * min(counts[0] / counts[1], 1)
    within[-counts[-1] :] *= min(counts[-1] / counts[-2], 1)
    return np.sort(times + ticks * within), float(ticks.max())


def _refuse_unfoldable(line: Timeline) -> None:
    unit = f" {line.unit}" if line.unit else ""
    if line.period and line.span < 0.9 * line.period:
        raise InputError(
            f"{option('period')} is {line.period:g}{unit}, but the events span only "
            f"{line.span:.4g}{unit}; leave it out, or give a shorter one"
        )
    if line.period and line.period < max(2 * line.resolution, line.span / 1e9):
        raise InputError(
            f"{option('period')} is {line.period:g}{unit}, which is too short for these times to "
            "tell one part of it from another; give a longer one"
        )


def _refuse_unusable(times: Array) -> None:
    if (different := 1 + np.count_nonzero(np.diff(times))) < _LEAST_TIMES:
        raise InputError(
            f"too few different times to fit a rate: {different}, and it takes {_LEAST_TIMES}"
        )
    if not 1 / _LONGEST_SPAN < times[-1] - times[0] < _LONGEST_SPAN:
        raise InputError(f"the times span {times[-1] - times[0]:g}; give them in another unit")


def _doubts(column: Column, times: Array) -> Iterator[str]:
    steps, gaps = np.diff(column.seconds()), np.diff(times)
    if not column.type.is_time and min((steps < 0).mean(), (steps > 0).mean()) > 0.25:
        yield (
            "The times were in no order, and have been sorted. If they are really the gaps "
            f"between events, fit them without {option('arrivals')}."
        )
    if len(times) > 30 and (share := gaps.max() / (times[-1] - times[0])) > 0.5:
        text = date_text if column.type.is_time else number_text
        start, end = map(text, times[gaps.argmax() :][:2].tolist())
        yield (
            f"Nothing happened from {start} to {end}{' UTC' if column.type.is_time else ''}, which "
            f"is {share:.0%} of the time. If one of those times is a mistake, take it out."
        )


def _timeline(column: Column, period: Period | None, seed: int, notes: list[str]) -> Timeline:
    """It adds to the `notes` what it had to assume."""
    order = np.argsort(column.seconds(), kind="stable")
    times, dated = column.seconds()[order], column.type.is_time
    _refuse_unusable(times)
    notes += _doubts(column, times)
    unit = "s" if dated or column.unit in (CLOCK, SHORT_CLOCK) else column.unit
    if period and period.in_seconds and not dated:
        (times, dated), unit = _in_seconds(times, unit, notes), "s"
    offsets = np.zeros(len(times)) if column.offsets is None else column.offsets[order]
    offsets = _local_offsets(offsets, folded=period is not None)
    # Far from 0 a double has too few digits left to show how a time was rounded.
    base = math.floor(times[0]) if times[0] > max(1e8, times[-1] / 2) else 0
    times = (times - base).round(6) if base and times[-1] - times[0] > 1e-3 else times - base
    times, resolution = _spread_ties(times, seed)
    zero = base + float(offsets[0])
    if period:
        into_cycle = (zero + times[0] - (_FIRST_MONDAY if dated else 0)) % period.length
        zero += (shift := float(times[0] - into_cycle))
        times = times - shift + (offsets - offsets[0])
    firsts = np.append(0, np.flatnonzero(np.diff(offsets)) + 1)
    line = Timeline(times, firsts, zero, period and period.length, resolution, unit, dated)
    _refuse_unfoldable(line)
    return line


class Cells(NamedTuple):
    """The finest division of the time, or of the period, that steps may use."""

    origin: float  # on the timeline
    edges: Array  # from the origin
    events: Array  # all but the first, which only starts the watch
    watched: Array
    prices: Array  # of a change at each cell's start
    closing: int  # the cell of the last event


class Steps(NamedTuple):
    edges: Array
    events: Array
    watched: Array

    @property
    def rates(self) -> Array:
        return self.events / self.watched


def _round_widths(least: float, most: float, clock: bool) -> list[float]:
    """From the first that is not under `least`, each a multiple of the one before."""
    decades = range(math.floor(math.log10(least)) - 5, math.ceil(math.log10(most)) + 2)
    widths = [factor * 10.0**decade for decade in decades for factor in (1, 5)]
    if clock:
        widths = [
            *(w for w in widths if w < 1),
            *ROUND_SECONDS,
            *(w * DAY for w in widths if w >= 1),
        ]
    return [width for width in widths if width >= least * (1 - 1e-9)]


def _cells(line: Timeline) -> Cells:
    first, last = float(line.times[0]), float(line.times[-1])
    near_zero = _NEAR_ZERO * line.span / len(line.times)
    from_zero = not line.dated and 0 <= line.zero + first <= near_zero
    length = line.period or last - first
    clock = line.unit == "s" or length % 3600 == 0
    widths = _round_widths(max(length / _MOST_CELLS, line.resolution), length, clock)
    width = widths[0]
    passed = 0 if line.period or from_zero else math.floor((line.zero + first) / width)
    origin = 0.0 if line.period else passed * width - line.zero
    end = line.period or last - origin
    places = np.arange(math.ceil(end / width * (1 - 1e-12)))
    edges = np.append([float(f"{k * width:.12g}") for k in places.tolist()], end)
    # The price of a change is the logarithm of the number of times that are as round as its own.
    choices = np.full(len(places), float(len(places)))
    for multiple in (round(w / width) for w in widths if w < length):
        choices[(passed % multiple + places) % multiple == 0] = max(len(places) / multiple, 1)
    counted = line.phases(np.delete(line.times, line.firsts)) - origin
    cell = np.searchsorted(edges[1:-1], counted, "right")
    events = np.bincount(cell, minlength=len(places))
    return Cells(origin, edges, events, line.watched(edges + origin), np.log(choices), cell[-1])


def _partition(events: Array, watched: Array, prices: Array) -> list[int]:
    """The cells at which steps start, by dynamic programming over the start of the last."""
    counts, times = np.append(0, np.cumsum(events)), np.append(0, np.cumsum(watched))
    best, starts = np.zeros(len(counts)), np.zeros(len(counts), np.int64)
    prices = np.append(0, prices[1:])
    for end in range(1, len(counts)):
        n, time = counts[end] - counts[:end], times[end] - times[:end]
        seen = time > 1e-9 * times[-1]
        likelihood = n * np.log(np.maximum(n, 1) / np.where(seen, time / times[-1], 1))
        totals = np.where(seen, best[:end] + likelihood - prices[:end], -np.inf)
        starts[end] = totals.argmax()
        best[end] = totals[starts[end]]
    found = [int(starts[-1])]
    while found[-1]:
        found.append(int(starts[found[-1]]))
    return found[::-1]


def _fitted_steps(cells: Cells, significance: float, dispersion: float = 1.0) -> Steps:
    """Events that bunch by `dispersion` are so many times weaker as evidence of a change."""
    inner = cells.events.copy()
    inner[cells.closing] -= 1  # the watch ends on an event, which says nothing of the rate there
    prices = (cells.prices - math.log(significance)) * dispersion
    starts = _partition(inner, cells.watched, prices)
    if len(starts) > 2:  # where changes are many, one more is less of a surprise
        prices = (prices - dispersion * math.log(len(starts) - 1)).clip(2 * dispersion)
        starts = _partition(inner, cells.watched, prices)
    while len(starts) > _MOST_STEPS:
        starts = _partition(inner, cells.watched, prices := 1.5 * prices)
    totals = (np.add.reduceat(amounts, starts) for amounts in (cells.events, cells.watched))
    return Steps(cells.edges[[*starts, -1]], *totals)


class Judgement(NamedTuple):
    gaps: Array  # on the clock of the fitted rate
    tests: dict[str, Outcome]
    p_value: float  # the least, times the number of tests
    gap_cv: float
    dispersion: float  # the variance of counts over their mean: 1 if Poisson


def _exponential_p_value(a: float) -> float:
    """Of Anderson and Darling's statistic when the mean is estimated (D'Agostino and Stephens,
    1986). Past its range it goes on falling as it does at the end."""
    if a <= 0.26:
        return 1 - math.exp(-12.2204 + 67.459 * a - 110.3 * a * a)
    if a <= 0.51:
        return 1 - math.exp(-6.1327 + 20.218 * a - 18.663 * a * a)
    if a <= 0.95:
        return math.exp(0.9209 - 3.353 * a + 0.3 * a * a)
    near = min(a, 2.5)
    return math.exp(0.731 - 3.009 * near + 0.15 * near * near - 2.25 * (a - near))


def _gaps_test(gaps: Array) -> Outcome:
    """Are the gaps exponential?"""
    x = (np.sort(gaps) / gaps.mean()).clip(1e-3 / len(gaps))  # or one repeated row would reject
    outcome = ad_test(-np.expm1(-x), np.exp(-x[-100:]))
    if outcome.statistic is None:
        return Outcome(skipped="too few events")
    return Outcome(outcome.statistic, _exponential_p_value(outcome.statistic * (1 + 0.6 / len(x))))


def _counts_test(times: Array, least_window: float) -> Outcome:
    """Do the counts of neighbouring windows differ by as much as they should, and no more?

    Given the sum of two, either is binomial, even where the fitted rate is a little off.
    """
    window = max(min(max(len(times) / 100, 2), 10), least_window)
    pairs = int(times[-1] / window / 2)
    counts = np.bincount((times / window).astype(np.int64), minlength=2 * pairs)[: 2 * pairs]
    sums, differences = counts[::2] + counts[1::2], counts[::2] - counts[1::2]
    sums, differences = sums[sums > 1], differences[sums > 1]
    if len(sums) < _LEAST_PAIRS:
        return Outcome(skipped="too few events")
    ratio = float((differences**2 / sums).mean())
    df = len(sums) / float((1 - 1 / sums).mean())  # which matches the variance
    tail = min(special.chdtr(df, ratio * df), special.chdtrc(df, ratio * df))
    return Outcome(ratio, 2 * float(tail), len(sums))


def _cycles_test(times: Array, cycle: float) -> Outcome:
    """Does each cycle have its share of the events? `cycle` is its length on this clock."""
    group = cycle * math.ceil(_LEAST_EXPECTED / cycle)
    edges = np.append(np.arange(0, times[-1] - group / 2, group), times[-1])
    if len(edges) < 3:
        return Outcome(skipped="too few cycles")
    expected, df = np.diff(edges), len(edges) - 2
    statistic = pearson(np.histogram(times, edges)[0], expected)
    return Outcome(statistic / df, float(special.chdtrc(df, statistic)), df)


def _judged(line: Timeline, cells: Cells, steps: Steps, significance: float) -> Judgement:
    rate = StepRate(steps.edges[:-1], steps.rates, line.period)
    clock = rate.cumulative()((line.times - cells.origin).clip(0))
    gaps = np.delete(np.diff(clock), line.firsts[1:] - 1).clip(0)
    tick = rate.peak * line.resolution  # the most that the times' rounding spans on this clock
    times = np.cumsum(gaps)
    tests = {"gaps": _gaps_test(gaps), "counts": _counts_test(times, 2 * tick)}
    if line.period and (cycle := float(rate.areas[-1])):
        tests["cycles"] = _cycles_test(times, cycle)
    judge(tests, significance)
    p_values = [test.p_value for test in tests.values() if test.p_value is not None]
    overall = min(min(p_values) * len(p_values), 1.0) if p_values else math.nan
    cv, ratio = float(gaps.std(ddof=1) / gaps.mean()), tests["counts"].statistic
    return Judgement(gaps, tests, overall, cv, cv * cv if ratio is None else ratio)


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
        return command_for("arrivals", [("rate", number_text(rates[0]))])
    times = ",".join(number_text(step.start) for step in steps)
    cycle = [("cycle", number_text(period))] if period else []
    return command_for(
        "arrivals", [("times", times), ("rates", ",".join(map(number_text, rates))), *cycle]
    )


def _advice(line: Timeline, steps: Steps, judgement: Judgement) -> list[str]:
    notes = []
    if line.resolution * steps.rates.max() > _TELLING_TICK:
        tick = f"{line.resolution:.4g} {line.unit}".strip()
        notes.append(f"The times are rounded to {tick}, so each was spread at random over {tick}.")
    bursts = judgement.gap_cv > 1 and any(t.passed is False for t in judgement.tests.values())
    over_days = line.dated and line.span > 1.9 * DAY
    if not line.period and over_days and (bursts or len(steps.events) > 1):
        notes.append(
            f"If the rate follows the time of day, {option('period', '1d')} folds the days "
            "together."
        )
    elif not line.period and bursts:
        notes.append(
            "A rate that changes quickly looks like bursts too. If it repeats, give "
            f"{option('period')}."
        )
    cycles = judgement.tests.get("cycles")
    if cycles and cycles.passed is False and line.dated and line.period == DAY < line.span / 7:
        notes.append(f"If weekends differ from weekdays, try {option('period', '1w')}.")
    return notes


def fit_process(
    column: Column, source: str, period: Period | None, significance: float, seed: int
) -> ArrivalsResult:
    notes: list[str] = []
    line = _timeline(column, period, seed, notes)
    cells, bunching = _cells(line), 1.0
    steps = _fitted_steps(cells, significance)
    judgement = _judged(line, cells, steps, significance)
    if judgement.p_value <= significance:
        bunching = max(judgement.dispersion, judgement.gap_cv**2, 1)
    if bunching > _BURSTY:  # bursts may have passed for changes of rate
        steps = _fitted_steps(cells, significance, bunching)
        judgement = _judged(line, cells, steps, significance)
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
        rate=len(judgement.gaps) / line.span,
        standard_error=math.sqrt(len(judgement.gaps) * bunching) / line.span,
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
        rescaled_gaps=thinned(np.sort(judgement.gaps), None),
    )

"""Event times on one clock, with the stretches of time in which they were watched."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

from varigen.column import Column
from varigen.errors import InputError, ParameterError, option, quoted
from varigen.io.read.cells import CLOCK, SECONDS, SHORT_CLOCK, in_seconds, to_quantity
from varigen.language.values import POSITIVE, number_text
from varigen.lazy import Array, np
from varigen.stats.clock import DAY, date_text
from varigen.stats.judging import chance_source
from varigen.stats.ordered import distinct
from varigen.stats.rounding import find_rounding

_LEAST_TIMES = 5
_LONGEST_SPAN = 1e200
_FIRST_MONDAY = 4 * DAY  # after 1970 began, so that weeks start on one
_UNIX_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_MOST_CLOCK_CHANGES = 100  # with more, the rows come from several zones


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


def timeline(column: Column, period: Period | None, seed: int, notes: list[str]) -> Timeline:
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
        into_cycle = (zero + times[0] - _FIRST_MONDAY * dated) % period.length
        zero += (shift := float(times[0] - into_cycle))
        times = times - shift + (offsets - offsets[0])
    firsts = np.append(0, np.flatnonzero(np.diff(offsets)) + 1)
    line = Timeline(times, firsts, zero, period and period.length, resolution, unit, dated)
    _refuse_unfoldable(line)
    return line

"""Time rescaling: on a process's own clock, its gaps are exponential if it is right."""

from __future__ import annotations

import math
from collections.abc import Iterator

from varigen.errors import InputError, SamplingError
from varigen.lazy import Array, np
from varigen.methods.process import RunningSum, Timetable
from varigen.stats.check.evidence import batches
from varigen.stats.check.thresholds import HIDDEN_ROUNDING, RARE, Fault, expected
from varigen.stats.judging import chance_source
from varigen.stats.rounding import Rounding, find_rounding

IMPOSSIBLE = -1.0  # stands for an event that cannot have happened


class Clock:
    def __init__(self, timetable: Timetable, rounded: Rounding | str) -> None:
        self.timetable, self.rounded = timetable, rounded
        self.rounding: Rounding | None = None
        self.integral = timetable.rate.cumulative(timetable.end or math.inf)
        self.chances = chance_source(1)
        self.total, self.time, self.area, self.n = RunningSum(), 0.0, 0.0, 0
        self.longest = 0.0, 0.0, 0.0  # gap, with the times at which it began and ended
        self._found: Rounding | None = None

    def _spread(self, start: Array, end: Array) -> Array:
        return start + (end - start) * self.chances.take(len(start))

    def _gaps(self, values: Array) -> Array:
        """A rounded value is first spread over its cell, or equal times would give gaps of 0."""
        rate, last, are_gaps = self.timetable
        t, rounding = values, self.rounding
        if are_gaps and rounding:
            start, end = rounding.cell(values)
            t = self.total(np.where(values < 0, values, self._spread(start.clip(0), end)))
        elif are_gaps:
            t = self.total(values)
        own_cells = rounding.cell(t) if rounding and not are_gaps else None
        start, end = own_cells or (t * (1 - 1e-9), t * (1 + 1e-9))
        before, at, after = np.split(
            self.integral(np.concatenate([start, t, end]).clip(0, last)), 3
        )
        possible = np.diff(t, prepend=self.time) >= 0
        if not (are_gaps and rounding):  # the sum of rounded gaps drifts
            possible &= (start <= last) & ((after > before) | (rate.at(t) > 0))
        areas = np.sort(self._spread(before, after)) if own_cells else at
        gaps = np.diff(areas, prepend=self.area).clip(0)
        place = int(gaps.argmax())
        began = t[place - 1] if place else self.time
        self.longest = max(self.longest, (gaps[place], began, t[place]))
        self.time, self.area, self.n = t[-1], areas[-1], self.n + len(t)
        return np.where(possible, gaps, IMPOSSIBLE)

    def rescaled(self, blocks: Iterator[Array]) -> Iterator[Array]:
        for batch, _ in batches(blocks):
            if not len(batch):
                return
            if not self.n:
                stated = self.rounded.through(batch) if isinstance(self.rounded, Rounding) else None
                self._found = stated or find_rounding(batch)
                self.rounding = None if self.rounded == "no" else self._found
            yield from map(self._gaps, np.array_split(batch, len(batch) // 2_000_000 + 1))

    def notes(self) -> list[str]:
        notes = ["The tests are of the gaps between events, on the clock of the cumulative rate."]
        if self.rounding:
            notes.append(f"Each time is taken as rounded to {self.rounding}.")
        return notes

    def doubt(self) -> float:
        """How far the rounding of the times may have moved a gap on this clock."""
        rate, _, are_gaps = self.timetable
        latest = self.longest[2] - self.longest[1] if are_gaps else self.time
        step = float(self._found.step(np.array([latest]))[0]) if self._found else 0.0
        drift = 2 * math.sqrt(self.n) if are_gaps else 1
        return float(rate.peak * (step * drift + HIDDEN_ROUNDING * abs(self.time)))

    def longest_hole(self) -> str:
        gap, began, ended = self.longest
        return f"a hole: no event from {began:.10g} to {ended:.10g}, {expected(gap)}"

    def early_end(self) -> Fault | None:
        """For events that should go on to the end of the timetable."""
        end = self.timetable.end
        try:
            missed = float(self.integral(np.array([end]))[0]) - self.area
            shortfall = expected(missed)
        except InputError:  # it gave up integrating
            missed, shortfall = math.inf, "where over a million are expected"
        except SamplingError:  # the rate died out
            return None
        if not missed - self.doubt() > -math.log(RARE):
            return None
        return Fault(f"an early end: no event from {self.time:.10g} to {end:.10g}, {shortfall}")

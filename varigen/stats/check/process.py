"""From the events of a process to gaps on its own clock, which are exponential if it is right."""

from __future__ import annotations

from collections.abc import Iterator

from varigen.lazy import Array, np
from varigen.methods.cumulative import RunningSum
from varigen.methods.process import Timetable
from varigen.stats.chance import chance_source
from varigen.stats.check.evidence import batches
from varigen.stats.rounding import Rounding, find_rounding

IMPOSSIBLE = -1.0  # stands for an event that cannot have happened


class _Clock:
    def __init__(self, timetable: Timetable, rounding: Rounding | None) -> None:
        self.timetable, self.rounding = timetable, rounding
        self.integral, self.chances = timetable.rate.cumulative(), chance_source(1)
        self.total, self.time, self.area = RunningSum(), 0.0, 0.0

    def _spread(self, start: Array, end: Array) -> Array:
        return start + (end - start) * self.chances.take(len(start))

    def gaps(self, values: Array) -> Array:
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
        self.time, self.area = t[-1], areas[-1]
        return np.where(possible, gaps, IMPOSSIBLE)


def rescaled_gaps(
    blocks: Iterator[Array], timetable: Timetable, rounded: Rounding | str, notes: list[str]
) -> Iterator[Array]:
    notes.append("The tests are of the gaps between events, on the clock of the cumulative rate.")
    clock = None
    for batch, _ in batches(blocks):
        if not len(batch):
            return
        if clock is None:
            seen = find_rounding(batch) if rounded == "auto" else None
            clock = _Clock(timetable, rounded if isinstance(rounded, Rounding) else seen)
            if clock.rounding:
                notes.append(f"Each time is taken as rounded to {clock.rounding}.")
        yield from map(clock.gaps, np.array_split(batch, len(batch) // 2_000_000 + 1))

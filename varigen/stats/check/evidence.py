"""Taking in a sample of any size, a batch at a time, for the tests of `check`. The events of a
process are first made into gaps that have one law."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from itertools import chain
from typing import NamedTuple

from varigen.errors import InputError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.process import RunningSum, Timetable
from varigen.stats.accumulators import Moments
from varigen.stats.check.goodness import FineCells, Tally
from varigen.stats.check.observed import Observed, rounding_adjustment
from varigen.stats.check.serial import Battery, SerialTest
from varigen.stats.judging import chance_source
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding, find_rounding

EXACT_SIZE = 10_000_000  # up to here every value is kept
_LATER_BATCH = 1 << 22
EXTREMES = 32  # values kept from each end
_FIRST_MARKS = 4096
_CHUNK = 1 << 16

_NO_GAP = -1.0  # for an event that cannot have happened; it is outside the support
_ENDLESS = 10**10  # the size to prepare for while more values keep coming
_TELLING_TIES = 20  # more of one value say no more about a rounding

_BLOCK = 12  # values that must recur in order
_STARTS = 50_000  # about so many places are tried
_KEPT = 256  # pairs of such blocks


def batches(blocks: Iterator[Array]) -> Iterator[tuple[Array, bool]]:
    """Large arrays of the values, each with whether more follow."""
    size, batch, filled = EXACT_SIZE, np.empty(EXACT_SIZE), 0
    for block in blocks:
        while len(block):
            if filled == size:
                yield batch, True
                size, filled = _LATER_BATCH, 0
                batch = np.empty(size)
            taken, block = block[: size - filled], block[size - filled :]
            batch[filled : filled + len(taken)] = taken
            filled += len(taken)
    yield batch[:filled], False


class Order:
    """Whether the values have only risen, or only fallen."""

    def __init__(self) -> None:
        self.rising = self.falling = True
        self._last: Array = np.empty(0)

    def add(self, x: Array) -> None:
        if self.rising or self.falling:
            steps, self._last = np.diff(x, prepend=self._last), x[-1:].copy()
            self.rising &= bool((steps >= 0).all())
            self.falling &= bool((steps <= 0).all())


def _alike(rows: Array) -> Array:
    """The places of pairs of rows that have the same hash, one pair a column."""
    bits = rows.view(np.uint64)
    keys = (bits ^ bits >> 32) @ np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))
    order = np.argsort(keys)
    equal = np.flatnonzero(np.diff(keys[order]) == 0)
    return order[np.array([equal, equal + 1])]


class RepeatedBlocks(NamedTuple):
    """Runs of values that occur twice, one a row, with the two places of each.

    Given the values of a right sample, every order of them is equally likely. So this search needs
    no law, and no rounding or coarse generator can mislead it.
    """

    runs: Array
    places: Array

    @classmethod
    def of(cls, x: Array) -> RepeatedBlocks:
        heads, stride = x[: max(len(x) - _BLOCK + 1, 0)], len(x) // _STARTS + 1
        # Starts are picked by their value, so that both copies of a block have the same ones.
        bar = np.quantile(heads[::stride], 1 - 1 / stride) if stride > 1 else -np.inf
        starts = np.flatnonzero(heads > bar)[: 4 * _STARTS]
        starts = starts[np.union1d(*_alike(x[starts[:, None] + np.arange(2)]))]  # most end here
        runs = x[starts[:, None] + np.arange(_BLOCK)]
        steps = np.diff(runs)
        # Sorted stretches may well agree.
        unsorted = np.minimum((steps > 0).sum(axis=1), (steps < 0).sum(axis=1)) > 2
        runs, starts = runs[unsorted], starts[unsorted]
        pairs = _alike(runs)[:, :_KEPT]
        pairs = pairs[:, (runs[pairs[0]] == runs[pairs[1]]).all(axis=1)]
        return cls(runs[pairs[0]], np.sort(starts[pairs.T]))


class Evidence:
    """All that the tests and the search for faults need of a sample.

    It is `held` in full while it is small or has few distinct values. Beyond that, its uniforms are
    counted in fine `cells`, and only its first values and its `extremes` are kept.
    """

    def __init__(
        self, law: Law, first: Array, n: int, tests: Collection[str], rounded: Rounding | str
    ) -> None:
        """For n values, of which these come first. They are yet to be added."""
        rounding, applied, _ = self.adjustment = rounding_adjustment(law, first, n, rounded)
        self.observed = Observed(law, n, rounding if applied else None)
        self.wants_ad = "ad" in tests
        self.serial = SerialTest() if "serial" in tests else None
        self.battery = Battery() if "battery" in tests else None
        self.order: Order | None = Order()
        self.moments, self.chances = Moments(), chance_source(0)
        self.outside = 0
        self.first_outside: tuple[int, float] | None = None  # its place from 1, and the value
        self.held: Ordered
        self.blocks: RepeatedBlocks | None = None  # in the first batch
        self.cells: FineCells | None = None
        self.extremes: Array = np.empty(0)  # the least and the greatest values, sorted

    def uniforms(self, x: Array) -> Array:
        observed = self.observed
        return observed.uniforms(x, x if observed.smooth else self.chances.take(len(x)))

    def _admit(self, x: Array, counts: Array | None = None) -> Array:
        """Counts the values, and those that the law cannot give. Gives them snapped."""
        snapped = self.observed.snap(x)
        if len(wrong := np.flatnonzero(~self.observed.possible(snapped))):
            self.outside += len(wrong) if counts is None else int(counts[wrong].sum())
            place = int(wrong[0])
            self.first_outside = self.first_outside or (self.moments.n + place + 1, float(x[place]))
        self.moments.add(x, counts)
        return snapped

    def _scan(self, x: Array) -> None:
        """In the order of the sample. It snaps x in place, or with `cells` makes it uniforms."""
        for start in range(0, len(x), _CHUNK):
            part = x[start : start + _CHUNK]
            part[:] = self._admit(part)
            if self.order:
                self.order.add(part)
            u = self.uniforms(part) if self.serial or self.battery or self.cells else part
            if self.serial:
                self.serial.add(u)
            if self.battery:
                self.battery.add(u, part)
            if self.cells:
                least, greatest = self.extremes[[EXTREMES - 1, -EXTREMES]]
                beyond = part[(part < least) | (part > greatest)]
                self._keep_extremes(Ordered.of(np.append(self.extremes, beyond)))
                part[:] = u

    def _keep_extremes(self, sample: Ordered) -> None:
        ranks = np.arange(min(EXTREMES, sample.n))
        self.extremes = sample.at(np.union1d(1 + ranks, sample.n - ranks))

    def add(self, x: Array, more: bool) -> None:
        """It may reorder and change x."""
        self._scan(x)
        if self.cells:
            self.cells.add(x)
            return
        self.blocks = self.blocks or RepeatedBlocks.of(x)
        batch = Ordered.of(x)
        self.held = batch if batch.n == self.moments.n else self.held.joined(batch)
        self._keep_extremes(self.held)
        if more and (self.wants_ad or not self.held.few):
            self.cells = FineCells()
            for values in self._each_value():
                self.cells.add(self.uniforms(values))

    def add_tally(self, tally: Ordered) -> None:
        """In place of `add`, for a whole sample that has no order."""
        counts = tally.counts()
        self.held = Ordered.tallied(self._admit(tally.values, counts), counts)
        self.order = self.serial = self.battery = None
        self._keep_extremes(self.held)

    def _each_value(self) -> Iterator[Array]:
        for start in range(0, self.held.n, 16 * _CHUNK):
            yield self.held.at(np.arange(start, min(start + 16 * _CHUNK, self.held.n)) + 1)

    def _tally_at(self, places: Array) -> Tally:
        return Tally(
            *self.observed.intervals(self.held.values[places]), self.held.before(places + 1)
        )

    def tally(self, edges: Array) -> Tally:
        """With only the values that decide the distance between the CDFs, and the counts between
        these edges. A CDF only rises, so a stretch is refined only while it could change either."""
        if self.cells:
            return self.cells.tally()
        last = len(self.held.values) - 1
        marks = np.append(np.arange(0, last, last // _FIRST_MARKS + 1), last)
        while True:
            below, upto, running, _ = tally = self._tally_at(marks)
            shares, widths = running / running[-1], np.diff(marks)
            reachable = np.maximum(shares[1:] - upto[:-1], below[1:] - shares[:-1])
            parted = np.searchsorted(edges, upto[1:], "right") > np.searchsorted(edges, below[:-1])
            unsure = (widths > 1) & (parted | (reachable >= np.abs(shares - upto).max()))
            if not unsure.any():
                return tally
            eighths = widths[unsure, None] * np.arange(1, 8) // 8
            marks = np.union1d(marks, marks[:-1][unsure, None] + eighths)

    def sorted_uniforms(self) -> tuple[Array, Array]:
        """Of a sample held whole; and 1 - u for the last few, exactly where the law is smooth."""
        n, filled = self.held.n, 0
        u = np.empty(n)
        for x in self._each_value():
            u[filled : filled + len(x)] = self.uniforms(x)
            filled += len(x)
        if self.observed.smooth:
            return u, self.observed.law.sf(self.held.at(np.arange(max(n - 1000, 0), n) + 1))
        u.sort()
        return u, u[:0]


def take_in(
    sample: Iterator[Array] | Ordered, law: Law, tests: Collection[str], rounded: Rounding | str
) -> Evidence:
    """From a sample's blocks, or its tally."""
    if isinstance(sample, Ordered):
        shown = sample.values.repeat(sample.counts().clip(0, _TELLING_TIES))
        evidence = Evidence(law, shown, sample.n, tests, rounded)
        evidence.add_tally(sample)
        return evidence
    parts = batches(sample)
    head, more = next(parts)
    if not len(head):
        raise InputError("the sample has no values")
    evidence = Evidence(law, head, _ENDLESS if more else len(head), tests, rounded)
    for batch in chain([(head, more)], parts):
        evidence.add(*batch)
    return evidence


class Clock:
    """Time rescaling: on a process's own clock, its gaps are exponential if it is right."""

    def __init__(self, timetable: Timetable, rounded: Rounding | str) -> None:
        self.timetable, self.rounded = timetable, rounded
        self.rounding: Rounding | None = None
        self.integral = timetable.rate.cumulative(timetable.end or math.inf)
        self.chances = chance_source(1)
        self.total, self.n = RunningSum(), 0
        self.time = self.area = 0.0  # of the latest event, and the rate's integral up to it
        self.longest = 0.0, 0.0, 0.0  # gap, with the times at which it began and ended
        self.found: Rounding | None = None  # as `rounding`, but even if that is turned off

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
        return np.where(possible, gaps, _NO_GAP)

    def rescaled(self, blocks: Iterator[Array]) -> Iterator[Array]:
        for batch, _ in batches(blocks):
            if not len(batch):
                return
            if not self.n:
                stated = self.rounded.through(batch) if isinstance(self.rounded, Rounding) else None
                self.found = stated or find_rounding(batch)
                self.rounding = None if self.rounded == "no" else self.found
            yield from map(self._gaps, np.array_split(batch, len(batch) // 2_000_000 + 1))

    def notes(self) -> list[str]:
        notes = ["The tests are of the gaps between events, on the clock of the cumulative rate."]
        if self.rounding:
            notes.append(f"Each time is taken as rounded to {self.rounding}.")
        return notes

"""Taking in a sample of any size, a batch at a time, for the tests of `check`."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from varigen.lazy import Array, np
from varigen.stats.chance import chance_source
from varigen.stats.check.serial import SerialTest
from varigen.stats.observed import Observed
from varigen.stats.tally import FineCells, Tally, distinct, merged

EXACT_SIZE = 10_000_000  # up to here every value is kept
_LATER_BATCH = 1 << 22
_MOST_DISTINCT = 1 << 20
_CHUNK = 1 << 18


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


class Moments:
    def __init__(self) -> None:
        self.n, self.mean, self.squares = 0, 0.0, 0.0

    def add(self, x: Array) -> None:
        mean = float(x.mean())
        deviations, shift, n = x - mean, mean - self.mean, self.n + len(x)
        self.squares += float(deviations @ deviations) + self.n * len(x) / n * shift * shift
        self.n, self.mean = n, self.mean + shift * (len(x) / n)

    @property
    def variance(self) -> float:
        return self.squares / (self.n - 1) if self.n > 1 else math.nan


class Evidence:
    def __init__(self, observed: Observed, tests: Collection[str]) -> None:
        self.observed, self.wants_ad = observed, "ad" in tests
        self.serial = SerialTest() if "serial" in tests else None
        self.moments, self.chances = Moments(), chance_source(0)
        self.outside = 0
        self.first_outside: tuple[int, float] | None = None  # its place from 1, and the value
        self.head: tuple[Array, Array]  # the first batch, as `distinct` gives it
        self._counted: tuple[Array, Array] | None = None
        self._cells: FineCells | None = None

    def uniforms(self, x: Array) -> Array:
        observed = self.observed
        return observed.uniforms(x, x if observed.smooth else self.chances.take(len(x)))

    def _scan(self, x: Array, transform: bool) -> Array | None:
        """In the order of the sample; snaps it in place. Gives its uniforms if asked to."""
        uniforms = np.empty(len(x)) if transform else None
        for start in range(0, len(x), _CHUNK):
            part = x[start : start + _CHUNK]
            snapped = self.observed.snap(part)
            if len(wrong := np.flatnonzero(~self.observed.possible(snapped))):
                self.outside += len(wrong)
                place = int(wrong[0])
                self.first_outside = self.first_outside or (
                    self.moments.n + place + 1,
                    float(part[place]),
                )
            self.moments.add(part)
            part[:] = snapped
            if self.serial or transform:
                u = self.uniforms(part)
                if self.serial:
                    self.serial.add(u)
                if uniforms is not None:
                    uniforms[start : start + _CHUNK] = u
        return uniforms

    def add(self, x: Array, more: bool) -> None:
        """It may reorder and change x."""
        uniforms = self._scan(x, transform=self._cells is not None)
        if self._cells and uniforms is not None:
            self._cells.add(uniforms)
            return
        x.sort()
        if self._counted is None:
            self._counted = self.head = distinct(x)
        else:
            self._counted = merged(self._counted, distinct(x))
        if more and (self.wants_ad or len(self._counted[0]) > _MOST_DISTINCT):
            self._cells = FineCells()
            for values in self._each_value():
                self._cells.add(self.uniforms(values))
            self._counted = None

    def _each_value(self) -> Iterator[Array]:
        assert self._counted
        values, running = self._counted
        for start in range(0, running[-1], 4 * _CHUNK):
            ranks = np.arange(start, min(start + 4 * _CHUNK, running[-1]))
            yield values[
                ranks if len(values) == running[-1] else np.searchsorted(running, ranks, "right")
            ]

    def tally(self) -> Tally:
        if self._cells:
            return self._cells.tally()
        assert self._counted
        return Tally(*self.observed.intervals(self._counted[0]), self._counted[1])

    def sorted_uniforms(self, tally: Tally) -> tuple[Array, Array]:
        """Of a sample held whole; and 1 - u for the last few, exactly where the law is smooth."""
        values, running = self.head
        if not self.observed.smooth:
            u = np.concatenate([self.uniforms(x) for x in self._each_value()])
            u.sort()
            return u, u[:0]
        top = values[np.searchsorted(running, np.arange(max(tally.n - 1000, 0), tally.n), "right")]
        u = tally.upto if len(values) == tally.n else tally.upto.repeat(np.diff(running, prepend=0))
        return u, self.observed.law.sf(top)

"""Holding each row back until its time comes."""

from __future__ import annotations

import select
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from varigen.errors import quoted, warn
from varigen.io.write.sinks import Sink
from varigen.lazy import Array, np

PACED_ROWS = 1024  # in a block: few, since the rows that fall due while it is drawn must wait
_LONGEST_NAP = 60.0  # seconds; no timer takes a wait of any length
_LONG_SILENCE = 3600.0


class Clock:
    """The monotonic clock, and a sleep that ends when the output's reader goes away."""

    def __init__(self, output: Sink) -> None:
        self._watch = select.poll() if output.is_pipe and hasattr(select, "poll") else None
        if self._watch:
            self._watch.register(output.descriptor, select.POLLERR | select.POLLHUP)

    def now(self) -> float:
        return time.perf_counter()  # on Windows, monotonic() may tick only 64 times a second

    def sleep(self, seconds: float) -> None:
        """It may end early."""
        milliseconds = int(seconds * 1000)
        if not (self._watch and milliseconds):
            time.sleep(seconds)
        elif self._watch.poll(milliseconds):
            raise BrokenPipeError


class Pace(NamedTuple):
    column: int
    name: str
    gaps: bool  # or else the column holds times, counted from the start of the run
    speed: float = 1.0


def _timetable(
    blocks: Iterable[Sequence[Array]], pace: Pace
) -> Iterator[tuple[Sequence[Array], Array]]:
    """Each block, with the seconds from the start at which its rows are due. These never fall."""
    last, noted = 0.0, False
    for columns in blocks:
        values = columns[pace.column].astype(float)
        with np.errstate(over="ignore"):
            if pace.gaps:
                times, early = last + np.cumsum(np.maximum(values, 0)), values < 0
            else:
                times = np.maximum.accumulate(np.maximum(values, last))
                early = values < times
            due = times / pace.speed
        if early.any() and not noted:
            noted = True
            kind = "negative gaps" if pace.gaps else "times that go back"
            warn(
                f"--pace: {quoted(pace.name)} has {kind}, such as {values[early][0]:g}; "
                "those rows are written without a wait"
            )
        last = times[-1]
        yield columns, due


def paced(blocks: Iterable[Sequence[Array]], pace: Pace, clock: Clock) -> Iterator[list[Array]]:
    """The same rows, each given when it is due; all that are overdue come together.

    Every time is measured from the one start, so neither a late waking nor a stall adds up.
    """
    start = None
    for columns, due in _timetable(blocks, pace):
        if start is None:
            start = clock.now()
            if due[0] > _LONG_SILENCE:
                warn(f"--pace: the first row is due in {due[0]:.4g} seconds; --speed shortens that")
        done = 0
        while done < len(due):
            elapsed = clock.now() - start
            if elapsed < due[done]:
                clock.sleep(min(due[done] - elapsed, _LONGEST_NAP))
                continue
            end = int(due.searchsorted(elapsed, "right"))
            yield [values[done:end] for values in columns]
            done = end

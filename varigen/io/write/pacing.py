"""Holding each row back until its time comes."""

from __future__ import annotations

import select
import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from varigen.errors import option, quoted, warn
from varigen.io.write.sinks import Sink
from varigen.io.write.writer import Block, Encoder, Pipeline, Tasks, blocks_with_rows
from varigen.kernel.text import cell_texts
from varigen.lazy import Array, np

PACED_ROWS = 1024  # in a block: few, since the rows that fall due while it is drawn must wait
_LONGEST_NAP = 60.0  # seconds; no timer takes a wait of any length
_LONG_SILENCE = 3600.0


class Clock:
    """The monotonic clock, and a sleep that ends when the output's reader goes away."""

    def __init__(self, output: Sink | None) -> None:
        self._watch = None
        if output and output.is_pipe and hasattr(select, "poll"):
            self._watch = select.poll()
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
    gaps: bool  # or else the column holds times
    speed: float = 1.0


def _timetable(blocks: Iterable[Block], pace: Pace) -> Iterator[tuple[Block, Array]]:
    """Each block, with the seconds from the start at which its rows are due. These never fall.

    Numbers count from the start of the run, and dates and times from the first of them.
    """
    last, origin, noted = 0.0, None, False
    for block in blocks:
        column = block[pace.column]
        if column.type.is_time:
            if origin is None and (present := column.values[~np.isnan(column.numbers())]).size:
                origin = present[0]
            column = column._replace(data=column.values - (origin or 0))
        seconds = column.seconds()
        with np.errstate(over="ignore"):  # fmax passes over the NaN of a missing cell
            if pace.gaps:
                times, early = last + np.cumsum(np.fmax(seconds, 0)), seconds < 0
            else:
                times = np.maximum.accumulate(np.fmax(seconds, last))
                early = seconds < times
            due = times / pace.speed
        if early.any() and not noted:
            noted = True
            kind = "negative gaps" if pace.gaps else "times that go back"
            example = f"{seconds[early][0]:g}"
            if origin is not None:
                example = cell_texts(block[pace.column].rows(early))[0]
            warn(
                f"{option('pace')}: {quoted(column.name)} has {kind}, such as {example}; "
                "those rows are written without a wait"
            )
        last = times[-1]
        yield block, due


def paced(blocks: Iterable[Block], pace: Pace, clock: Clock) -> Iterator[Block]:
    """The same rows, each given when it is due; all that are overdue come together.

    Every time is measured from the one start, so neither a late waking nor a stall adds up.
    """
    start = None
    for block, due in _timetable(blocks, pace):
        if start is None:
            start = clock.now()
            if due[0] > _LONG_SILENCE:
                warn(
                    f"{option('pace')}: the first row is due in {due[0]:.4g} seconds; "
                    f"{option('speed')} shortens that"
                )
        done = 0
        while done < len(due):
            elapsed = clock.now() - start
            if elapsed < due[done]:
                clock.sleep(min(due[done] - elapsed, _LONGEST_NAP))
                continue
            end = int(due.searchsorted(elapsed, "right"))
            yield [column.rows(slice(done, end)) for column in block]
            done = end


def write_paced(tasks: Tasks, encoder: Encoder, path: str | None, pace: Pace) -> None:
    """Each row waits for its time, and the header does not. The blocks may have more columns than
    the encoder, after those that it writes."""
    shown = slice(len(encoder.columns))
    rest = blocks_with_rows(tasks)
    first = list(islice(rest, 1))
    for block in first:
        encoder.worker()(block[shown])  # most faults show here, before the output is touched
    with encoder.opened(path, True, None, None) as document:
        due = paced(chain(first, rest), pace, Clock(document.output))
        Pipeline((partial(list, block[shown]) for block in due), encoder, document, 0).run(1, None)

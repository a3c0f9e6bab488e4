"""--histogram and --plot on the sampling commands."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from varigen.cli.command import FILE, Option
from varigen.errors import ParameterError, SamplingError

if TYPE_CHECKING:
    from varigen.cli.options import Given
    from varigen.io.write.encoders import Column
    from varigen.io.write.writer import Blocks
    from varigen.laws.law import Law
    from varigen.lazy import Array
    from varigen.methods.process import Timetable

    BlocksOf = Callable[[int], Blocks]  # is told how many rows each block should have

USUAL_COUNT = 10_000
_BLOCK_ROWS = 1 << 14
_SECTION = f"Pictures (of {USUAL_COUNT:,} values, unless -n is given)"
OPTIONS = [
    Option("--histogram", "", "show a histogram in place of the values", _SECTION),
    Option("--plot", FILE, "draw a figure as .png, .svg or .pdf", _SECTION),
]


def wanted(given: Given) -> bool:
    return bool(given["histogram"] or given["plot"] is not None)


def _writes_values(given: Given) -> bool:
    """They go to a file that is named; and beside a figure, down a pipe too."""
    if given["output"] not in (None, "-"):
        return True
    return not given["histogram"] and not sys.stdout.isatty()


def _run_through(blocks: Blocks, count: int | None) -> None:
    from varigen.cli.progress import progress_bar
    from varigen.io.write.writer import drawn

    done = 0
    with progress_bar("drawing", count) as show_progress:
        while columns := drawn(next(blocks, None)):
            show_progress(done := done + len(columns[0]))


def show(
    blocks: BlocksOf,
    columns: Sequence[Column],
    theories: Sequence[Law | Timetable | None],
    given: Given,
    *,
    title: str,
    count: int | None,
    endless: bool,
    write: Callable[[BlocksOf], None],
) -> None:
    """Draws the run, has `write` write it if it should, and pictures it."""
    from varigen.cli.reporting import chosen_figure
    from varigen.io.write.writer import drawn
    from varigen.report.sample.theory import pictured_law
    from varigen.report.series import Series
    from varigen.stats.describe.glimpse import Glimpse

    flag = "--histogram" if given["histogram"] else "--plot"
    if endless:
        raise ParameterError(f"{flag} would wait for ever with -n inf; give a count, as -n 1e6")
    if given.get("pace"):
        raise ParameterError(f"{flag} and --pace are alternatives: give only one")
    draw = chosen_figure("sample", given)
    glimpse = Glimpse(len(columns), summaries=given["histogram"], rows=draw is not None)

    def watched(rows: int) -> Iterator[Sequence[Array]]:
        own = blocks(rows)
        while block := drawn(next(own, None)):
            glimpse.add(block)
            yield block

    if _writes_values(given):
        write(watched)
    else:
        _run_through(watched(_BLOCK_ROWS), count)
    if not glimpse.finish():
        raise SamplingError(f"{flag} has nothing to show: the run gave no values")
    laws = map(pictured_law, theories, glimpse.last_row)
    series = [Series(c.name, c.labels, law) for c, law in zip(columns, laws, strict=True)]
    if draw:
        draw((title, series, glimpse.sample))
    if given["histogram"]:
        from varigen.report.sample.text import print_histograms

        print_histograms(title, series, glimpse.summaries)
        sys.stdout.flush()

"""Carrying out the output options."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from varigen.cli.options import Given
from varigen.cli.progress import progress_bar
from varigen.cli.writing_options import PACE_AS
from varigen.errors import ParameterError, quoted, suggestion
from varigen.io.formats import DTYPE
from varigen.io.write.base import Column, Encoder, Style
from varigen.io.write.encoders import STREAMING_KIN
from varigen.io.write.endings import format_of
from varigen.io.write.sinks import leads_to_pipe
from varigen.io.write.writer import MOST_JOBS, Blocks, block_rows, default_jobs, write, write_paced
from varigen.language.values import POSITIVE, Whole
from varigen.lazy import np

if TYPE_CHECKING:
    from varigen.io.write.pacing import Pace

_NOT_FOR_TERMINALS = "parquet", "arrow", "arrows", "xlsx"


def chosen_style(given: Given, default: str = "text") -> Style:
    path, precision, dtype = given["output"], given.get("precision"), given["dtype"]
    name = format_of(path, given["format"]) or default
    if name in _NOT_FOR_TERMINALS and path is None and os.isatty(1):
        raise ParameterError(f"--format {name} is binary; give -o FILE, or pipe it to a program")
    if name == "arrow" and leads_to_pipe(path):
        name = "arrows"  # an IPC file is read from its end, which a pipe does not allow
    return Style(
        name,
        None if precision is None else Whole(0, 340).parse(precision, "--precision"),
        None if dtype is None else DTYPE.parse(dtype, "--dtype"),
        header=not given["no_header"],
        verbatim=bool(given.get("verbatim")),
    )


def chosen_jobs(given: Given) -> int:
    asked = given["jobs"]
    return default_jobs() if asked is None else min(Whole(1).parse(asked, "--jobs"), MOST_JOBS)


def _chosen_pace(given: Given, columns: Sequence[Column]) -> Pace | None:
    asked, speed, kind = given.get("pace"), given.get("speed"), given.get("pace_as")
    if asked is None or asked is False:
        if speed is not None or kind is not None:
            raise ParameterError(f"{'--pace-as' if speed is None else '--speed'} needs --pace")
        return None
    names = [column.name for column in columns]
    if asked is True and len(names) > 1:
        raise ParameterError("--pace needs one column to follow, and these rows have several")
    if asked is not True and asked not in names:
        raise ParameterError(
            f"--pace {quoted(asked)} is not a column{suggestion(asked, names)}; "
            f"there are {quoted(', '.join(names))}"
        )
    place = 0 if asked is True else names.index(asked)
    if columns[place].labels:
        raise ParameterError(f"--pace needs seconds, and {quoted(names[place])} holds labels")
    gaps = not columns[place].times if kind is None else PACE_AS.parse(kind, "--pace-as") == "gaps"
    from varigen.io.write.pacing import Pace

    return Pace(place, names[place], gaps, POSITIVE.parse(1 if speed is None else speed, "--speed"))


def deliver(
    blocks: Callable[[int], Blocks],
    encoding: Encoder,
    given: Given,
    count: int | None,
    endless: bool,
) -> None:
    """`blocks` is told how many rows each should have."""
    path, rows, name = given["output"], block_rows(encoding), encoding.style.format
    pace, jobs = _chosen_pace(given, encoding.columns), chosen_jobs(given)
    if (endless or pace) and name in STREAMING_KIN:
        raise ParameterError(
            f"--format {name} is read only once it is complete, so it cannot go with "
            f"{'-n inf' if endless else '--pace'}; use --format {STREAMING_KIN[name]}"
        )
    if pace:
        from varigen.io.write.pacing import PACED_ROWS

        write_paced(blocks(min(rows, PACED_ROWS)), encoding, path, pace)
        return
    # Freeing one large array teaches glibc to keep the blocks' memory, not map it anew each time.
    np.empty(1 << 23, np.uint8)
    with progress_bar("drawing", count, shown=not given.get("explain")) as show:
        write(blocks(rows), encoding, path, count=count, endless=endless, jobs=jobs, progress=show)

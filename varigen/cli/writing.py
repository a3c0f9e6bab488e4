"""Carrying out the output options."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING

from varigen.cli.terminal import progress_bar
from varigen.column import Column
from varigen.errors import ParameterError, option, quoted, suggestion
from varigen.io.write.sinks import leads_to_pipe
from varigen.io.write.writer import (
    MOST_JOBS,
    STREAMING_KIN,
    Encoder,
    Style,
    Tasks,
    default_jobs,
    format_of,
    write,
)
from varigen.options import Given

if TYPE_CHECKING:
    from varigen.io.write.pacing import Pace

_NOT_FOR_TERMINALS = "parquet", "arrow", "arrows", "xlsx"


def chosen_style(given: Given, default: str = "text") -> Style:
    path = given["output"]
    name = format_of(path, given["format"]) or default
    if name in _NOT_FOR_TERMINALS and path is None and os.isatty(1):
        raise ParameterError(
            f"{option('format', name)} is binary; give -o FILE, or pipe it to a program"
        )
    if name == "arrow" and leads_to_pipe(path):
        name = "arrows"  # an IPC file is read from its end, which a pipe does not allow
    table = given.get("output_table")
    if name != "sqlite" and (table is not None or given["append"]):
        stray = option("append" if table is None else "table")
        raise ParameterError(f"{stray} is for a SQLite file; give -o shop.db")
    if table == "":
        raise ParameterError(f"{option('table')} needs a name")
    if table is None:
        table = os.path.splitext(os.path.basename(path or ""))[0]
    return Style(
        name,
        given.get("precision"),
        given["dtype"],
        header=not given["no_header"],
        verbatim=bool(given.get("verbatim")),
        table=table,
        append=given["append"],
    )


def _chosen_pace(given: Given, columns: Sequence[Column], times: Collection[str]) -> Pace | None:
    asked, speed, pace_as = given.get("pace"), given.get("speed"), given.get("pace_as")
    flag = option("pace")
    if asked is None or asked is False:
        if speed is not None or pace_as is not None:
            raise ParameterError(f"{option('pace_as' if speed is None else 'speed')} needs {flag}")
        return None
    names = [column.name for column in columns]
    if asked is True and len(names) > 1:
        raise ParameterError(f"{flag} needs one column to follow, and these rows have several")
    if asked is not True and asked not in names:
        raise ParameterError(
            f"{flag} {quoted(asked)} is not a column{suggestion(asked, names)}; "
            f"there are {quoted(', '.join(names))}"
        )
    place = 0 if asked is True else names.index(asked)
    name, type = names[place], columns[place].type
    if type.is_label or type.kind == "boolean":
        held = "labels" if type.is_label else "booleans"
        raise ParameterError(f"{flag} needs seconds or times, and {quoted(name)} holds {held}")
    gaps = pace_as == "gaps" if pace_as else not (type.is_time or name in times)
    if gaps and type.is_time:
        raise ParameterError(
            f"{option('pace_as', 'gaps')} needs seconds, and {quoted(name)} holds {type.kind}s"
        )
    from varigen.io.write.pacing import Pace

    return Pace(place, gaps, speed or 1)


def write_run(
    tasks: Callable[[int], Tasks],
    encoding: Encoder,
    given: Given,
    *,
    count: int | None,
    endless: bool,
    times: Collection[str] = (),
    unshown: Sequence[Column] = (),
) -> None:
    """`tasks` is told how many rows each block may have.

    For --pace, `times` names the columns that hold event times and not gaps, and `unshown` is the
    column to follow if it is not written. It then comes last in each block.
    """
    path, rows, style = given["output"], encoding.block_rows, encoding.style
    pace = _chosen_pace(given, [*encoding.columns, *unshown], times)
    jobs = min(given["jobs"] or default_jobs(), MOST_JOBS)
    if (endless or pace) and style.format in STREAMING_KIN:
        raise ParameterError(
            f"{style.flag} is read only once it is complete, so it cannot go with "
            f"{option('n', 'inf') if endless else option('pace')}; "
            f"use {option('format', STREAMING_KIN[style.format])}"
        )
    if pace:
        from varigen.io.write.pacing import PACED_ROWS, write_paced

        write_paced(tasks(min(rows, PACED_ROWS)), encoding, path, pace)
        return
    # Freeing one large block teaches glibc to keep the blocks' memory, not map it anew each time.
    bytes(1 << 23)
    with progress_bar("drawing", count, shown=not given.get("explain")) as show:
        write(tasks(rows), encoding, path, count=count, endless=endless, jobs=jobs, progress=show)

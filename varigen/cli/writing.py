"""Carrying out the output options."""

from __future__ import annotations

from collections.abc import Callable

from varigen.cli.options import Given
from varigen.cli.progress import progress_bar
from varigen.errors import ParameterError
from varigen.io.formats import DTYPE, FORMAT
from varigen.io.write.encoders import Encoder, Style, format_of
from varigen.io.write.writer import MOST_JOBS, Blocks, block_rows, default_jobs, write
from varigen.language.values import Whole
from varigen.lazy import np


def chosen_style(given: Given, default: str = "text") -> Style:
    precision, dtype = given.get("precision"), given["dtype"]
    name = given["format"] if given["format"] is not None else format_of(given["output"]) or default
    return Style(
        FORMAT.parse(name, "--format"),
        None if precision is None else Whole(0, 340).parse(precision, "--precision"),
        None if dtype is None else DTYPE.parse(dtype, "--dtype"),
        not given["no_header"],
    )


def deliver(
    blocks: Callable[[int], Blocks],
    encoding: Encoder,
    given: Given,
    count: int | None,
    endless: bool,
) -> None:
    """`blocks` is told how many rows each should have."""
    if endless and encoding.needs_count:
        raise ParameterError("--format npy cannot hold -n inf; use --format raw")
    # Freeing one large array teaches glibc to keep the blocks' memory, not map it anew each time.
    np.empty(1 << 23, np.uint8)
    asked = given["jobs"]
    jobs = default_jobs() if asked is None else min(Whole(1).parse(asked, "--jobs"), MOST_JOBS)
    with progress_bar("drawing", count, shown=not given.get("explain")) as show:
        write(
            blocks(block_rows(encoding)),
            encoding,
            given["output"],
            count=count,
            endless=endless,
            jobs=jobs,
            progress=lambda output: None if output.is_terminal else show,
        )

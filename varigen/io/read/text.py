"""Reading one column of delimited text: clean chunks in C, others with care."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

from varigen.errors import InputError, quoted, warn
from varigen.io.read.cells import is_number
from varigen.io.read.converter import Cells
from varigen.io.read.layout import Layout
from varigen.io.read.options import DataFile
from varigen.io.read.rows import Row, split_rows, without_comments
from varigen.kernel.text import parse_column
from varigen.lazy import Array, np

_SNIFFED_LINES = 2000
_TOTAL = re.compile(
    rb'(?im)^"?(?:grand )?(?:total|totals|sum|mean|average|summe)"?:?[,;\t| ].*\s*\Z'
)


def first_lines(chunk: bytes, file: DataFile) -> str:
    count = min(_SNIFFED_LINES + file.options.skip, len(chunk))
    return b"".join(chunk.splitlines(keepends=True)[:count]).decode()


def data_chunks(chunks: Iterator[bytes], layout: Layout) -> Iterator[tuple[int, bytes]]:
    """The text below the header and above any row of totals, with its line numbers."""
    line, chunk = 1, b""
    for following in chain(chunks, [b""]):
        if following and chunk.count(b'"') % 2 and len(chunk) < 1 << 23:  # a cell spans the cut
            chunk += following
            continue
        if line < layout.first_line:
            *passed, chunk = chunk.split(b"\n", layout.first_line - line)
            line += len(passed)
        labelled = layout.width > 1 and 0 not in layout.valued
        if not following and (total := _TOTAL.search(chunk, max(len(chunk) - 4096, 0))):
            first_cell = re.split(rb"[,;\t| ]", total[0])[0]
            if not (labelled and chunk.count(b"\n" + first_cell) > 1):
                warn(
                    f"{layout.file}: left out the last row, {quoted(total[0].decode().strip(), 30)}"
                )
                chunk = chunk[: total.start()]
        if chunk:
            yield line, chunk
        line, chunk = line + chunk.count(b"\n"), following


def careful_rows(layout: Layout, line: int, chunk: bytes, ragged: bool = False) -> Iterator[Row]:
    """Rows of the layout's width, unless they may be `ragged`."""
    lines, width = without_comments(chunk.decode(), layout.is_value), layout.width
    for number, cells in split_rows(lines, line, layout.delimiter, layout.file):
        if len(cells) != width and not ragged:
            if any(cells[width:]) or layout.delimiter == " ":
                raise InputError(
                    f"{layout.file}, line {number}: {len(cells)} cells where other lines have "
                    f"{width}, in {quoted(layout.delimiter.join(cells), 40)}; see --delimiter"
                )
            cells += [""] * (width - len(cells))
        yield number, cells


def _quickly(chunk: bytes, layout: Layout, column: int | None, cells: Cells) -> Array | None:
    delimiter, width = (layout.delimiter or "\x1f").encode(), layout.width
    if cells.labels:
        codes = (
            list(map(cells.codes.get, chunk.decode().split("\n")[:-1])) if width == 1 else [None]
        )
        return None if None in codes else np.array(codes, np.float64)
    if cells.decimal == ",":
        if b"." in chunk or delimiter == b",":
            return None
        chunk = chunk.replace(b",", b".")
    if column is None:
        return parse_column(chunk.replace(delimiter, b"\n"), delimiter, 0, 1)
    return parse_column(chunk, delimiter, column, width)


def delimited_blocks(first: bytes, rest: Iterator[bytes], cells: Cells) -> Iterator[Array]:
    file = cells.file
    known = set(cells.codes)
    layout = Layout(first_lines(first, file), file, known.__contains__ if known else is_number)
    column = layout.choose()
    if not cells.labels:
        cells.decimal = layout.decimal(None if column is None else [column])
    elif layout.width == 1 and layout.names[0] not in ("", "value"):
        warn(f"{file}: took {quoted(layout.names[0])} for the name of the column")
    for line, chunk in data_chunks(chain([first], rest), layout):
        values = _quickly(chunk, layout, column, cells)
        if values is None and column is None:
            rows = careful_rows(layout, line, chunk, ragged=True)
            values = cells.convert((n, cell) for n, row in rows for cell in row if cell)
        elif values is None and column is not None:
            values = cells.convert((n, row[column]) for n, row in careful_rows(layout, line, chunk))
        assert values is not None
        yield values

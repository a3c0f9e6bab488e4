"""Reading one column of delimited text or JSON Lines: clean chunks in C, others with care."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from varigen.errors import InputError, quoted, warn
from varigen.io.cells import guarded, is_missing, is_number, label_codes, to_number
from varigen.io.layout import Layout, Row, bad_cell, find_column, split_rows, without_comments
from varigen.io.options import DataFile
from varigen.kernel.text import parse_column
from varigen.lazy import Array, np

_SNIFFED_LINES = 2000
_TOTAL = re.compile(
    rb'(?im)^"?(?:grand )?(?:total|totals|sum|mean|average|summe)"?:?[,;\t| ].*\s*\Z'
)


def first_lines(chunk: bytes, file: DataFile) -> str:
    count = min(_SNIFFED_LINES + file.options.skip, len(chunk))
    return b"".join(chunk.splitlines(keepends=True)[:count]).decode()


class Cells:
    """Turns cells into values, counting those that are empty."""

    def __init__(self, file: DataFile, labels: list[str] | None) -> None:
        """A label that is not among `labels` is added to them."""
        self.file, self.labels, self.decimal, self.skipped = file, labels, ".", 0
        self.codes = label_codes(labels) if labels else {}

    def code(self, label: str) -> int:
        assert self.labels
        if label not in self.codes:
            self.codes[label] = len(self.labels)
            self.labels.append(label)
        return self.codes[label]

    def number(self, line: int, cell: str) -> float:
        value = to_number(cell, self.decimal)
        if value is None or not math.isfinite(value):
            other = "point" if self.decimal == "," else "comma"
            mixed = value is None and is_number(cell)
            raise bad_cell(self.file, line, cell, f" here; it needs --decimal {other}" * mixed)
        return value

    def plain(self, cell: str) -> str:
        """A label as it was meant, or a number as Python would write it."""
        if cell.startswith("'") and guarded(cell[1:]) == cell:
            return cell[1:]
        value = None if re.fullmatch(r"[-+]?[0-9]+", cell) else to_number(cell, self.decimal)
        return cell if value is None or not math.isfinite(value) else repr(value)

    def convert(self, cells: Iterator[tuple[int, str]]) -> Array:
        values: list[float] = []
        for line, cell in cells:
            if cell not in self.codes and is_missing(cell):
                self.skipped += 1
            else:
                values.append(self.code(cell) if self.labels else self.number(line, cell))
        return np.array(values, np.float64)

    def report_skipped(self) -> None:
        if self.skipped:
            warn(f"{self.file}: skipped {self.skipped} empty or NA cell{'s' * (self.skipped > 1)}")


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


def _json_lines(chunk: bytes, first: int, file: DataFile) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, text in enumerate(chunk.split(b"\n"), first):
        try:
            if text.strip():
                record = json.loads(text, parse_int=float)
                yield line, record if isinstance(record, dict) else {"value": record}
        except (ValueError, RecursionError):
            raise InputError(
                f"{file}, line {line}: {quoted(text.decode(), 40)} is not JSON"
            ) from None


def _json_key(first: bytes, cells: Cells) -> str:
    file, wanted = cells.file, str if cells.labels else float
    records = [record for _, record in _json_lines(first_lines(first, file).encode(), 1, file)]
    keys = list(dict.fromkeys(key for record in records for key in record))
    if file.options.column is not None:
        column = find_column(file.options.column, [keys], len(keys), file)
        usable = keys if column is None else [keys[column]]
    else:
        usable = [key for key in keys if any(isinstance(r.get(key), wanted) for r in records)]
    if len(usable) > 1:
        shown = ", ".join(quoted(key, 30) for key in usable[:8])
        raise InputError(
            f"{file} has several columns of values ({shown}); choose one with --column"
        )
    return next(iter(usable or keys), "value")


def json_blocks(first: bytes, rest: Iterator[bytes], cells: Cells) -> Iterator[Array]:
    key, line = _json_key(first, cells), 1
    opening = b"{" + json.dumps(key).encode() + b":"
    for chunk in chain([first], rest):
        bare = chunk.replace(opening, b"").replace(b"}\n", b"\n")
        values = None if cells.labels else parse_column(bare, b",", 0, 1)
        if values is None:
            records = _json_lines(chunk, line, cells.file)
            values = cells.convert((n, str(record.get(key))) for n, record in records)
        yield values
        line += chunk.count(b"\n")

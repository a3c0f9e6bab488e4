"""The one reader behind every command that takes a file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from varigen.errors import InputError
from varigen.io.read.binary import NPY_MAGIC, npy_blocks, raw_blocks
from varigen.io.read.cells import folded
from varigen.io.read.converter import Cells
from varigen.io.read.jsonl import json_blocks
from varigen.io.read.layout import Layout
from varigen.io.read.opening import Bytes, is_binary, line_chunks, opened, wide_encoding
from varigen.io.read.options import DataFile
from varigen.io.read.text import (
    careful_rows,
    data_chunks,
    delimited_blocks,
    first_lines,
)
from varigen.lazy import Array, np


def array_values(block: Array, cells: Cells, before: int = 0) -> Array:
    """Label codes, or finite floats; single precision stays so, for it shows the rounding."""
    if cells.labels:
        found, places = np.unique(block.astype(str), return_inverse=True)
        return np.array([cells.code(label) for label in found.tolist()], np.float64)[places]
    values = block if block.dtype == np.float32 else block.astype(np.float64, copy=False)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        where = f"{cells.file}, value {before + bad[0] + 1}"
        raise InputError(f"{where}: {values[bad[0]]} is not a finite number")
    return values


def _text_blocks(data: Bytes, cells: Cells) -> Iterator[Array]:
    file = cells.file
    chunks = line_chunks(data, file)
    first = next(chunks, b"")
    is_json = file.options.input_format == "jsonl" or re.match(rb'\s*\{\s*"', first)
    return (json_blocks if is_json else delimited_blocks)(first, chunks, cells)


def _blocks(data: Bytes, cells: Cells) -> Iterator[Array]:
    file, head = cells.file, data.head
    kind = file.options.input_format or ("raw" if file.options.input_dtype else None)
    if kind == "npy" or (not kind and len(head) > 1 and NPY_MAGIC.startswith(head[:6])):
        arrays = npy_blocks(data, file, bool(cells.labels))
    elif kind == "raw" or (
        not (kind or file.options.encoding) and is_binary(head) and not _is_wide_text(head)
    ):
        arrays = raw_blocks(data, file)
    else:
        yield from _text_blocks(data, cells)
        return
    count = 0
    for block in arrays:
        yield array_values(block, cells, count)
        count += len(block)


def _is_wide_text(head: bytes) -> bool:
    """One raw stream in 30,000 starts with a byte-order mark by chance."""
    encoding = wide_encoding(head)
    text = head.decode(encoding, "ignore") if encoding else ""
    return bool(encoding) and sum(c.isascii() and c >= "\t" for c in text) * 4 >= len(text)


def read_blocks(file: DataFile, labels: list[str] | None = None) -> Iterator[Array]:
    """The values of one column. With `labels`, their indices; unknown labels join that list."""
    cells, count = Cells(file, labels), 0
    with opened(file) as data:
        for block in _blocks(data, cells):
            count += len(block)
            if len(block):
                yield block
    cells.report_skipped()
    if not count:
        raise InputError(f"{file} has no values")


def array_blocks(data: Any, labels: list[str] | None = None) -> Iterator[Array]:
    """As read_blocks, for an array or an iterator of arrays or of single values."""
    cells, count = Cells(DataFile("data"), labels), 0
    if isinstance(data, Iterator):
        first = list(islice(data, 1))
        data = chain(first, data)
        pieces = (
            data if first and np.ndim(first[0]) else iter(lambda: list(islice(data, 65536)), [])
        )
    else:
        pieces = [data]
    for piece in pieces:
        try:
            block = np.asarray(piece)
            if block.dtype.kind == "c" or sum(size > 1 for size in block.shape) > 1:
                raise ValueError
            values = array_values(block.ravel(), cells, count)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise InputError("data must be one column of real numbers") from None
        count += len(values)
        if len(values):
            yield values
    if not count:
        raise InputError("data has no values")


def read_values(file: DataFile) -> Array:
    return np.concatenate(list(read_blocks(file)), dtype=np.float64)


class Table(NamedTuple):
    names: list[str]
    columns: list[Array]
    first_cells: list[str]  # the first column as text, where that may hold labels


def _order(layout: Layout, roles: list[str], labelled: bool) -> list[int]:
    """The column for each role: by its name if it has a telling one, else by position."""
    rows = [cells for _, cells in layout.rows]
    used = [j for j in range(layout.width) if any(j < len(cells) and cells[j] for cells in rows)]
    if len(used) > len(roles) and layout.headers and not layout.names[0]:
        used = used[1:]
    if len(used) > len(roles) and not labelled:
        used = [j for j in used if j in layout.valued]
    named = [[j for j in used if re.match(role, folded(layout.names[j]))] for role in roles]
    if all(len(found) == 1 for found in named) and len({f[0] for f in named}) == len(roles):
        return [found[0] for found in named]
    if len(used) != len(roles):
        wanted = ", ".join(role.split("|")[0] for role in roles)
        raise InputError(f"{layout.file} must have the columns {wanted}; it has {len(used)}")
    return used


def read_table(file: DataFile, roles: list[str], labelled: bool = False) -> Table:
    """A small table. Each role is a pattern for the names its column may have."""
    cells = Cells(file, None)
    with opened(file) as data:
        if is_binary(data.head) and not _is_wide_text(data.head):
            raise InputError(f"{file} is not text; save the table as CSV")
        chunks = line_chunks(data, file)
        first = next(chunks, b"")
        layout = Layout(first_lines(first, file), file, table=True)
        order = _order(layout, roles, labelled)
        cells.decimal = layout.decimal(order[labelled:])
        rows = [
            row
            for line, chunk in data_chunks(chain([first], chunks), layout)
            for row in careful_rows(layout, line, chunk)
        ]
    numeric = order[labelled:]

    def is_complete(line: int, row: list[str]) -> bool:
        numbers = cells.convert((line, row[j]) for j in numeric)
        return bool(row[order[0]]) and len(numbers) == len(numeric)

    complete = [(line, row) for line, row in rows if is_complete(line, row)]
    cells.skipped = len(rows) - len(complete)
    cells.report_skipped()
    if not complete:
        raise InputError(f"{file} has no values")
    columns = [cells.convert((n, row[j]) for n, row in complete) for j in numeric]
    texts = [cells.plain(row[order[0]]) for _, row in complete]
    return Table([layout.names[j] for j in order], columns, texts)

"""Reading one key of JSON Lines."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from varigen.errors import InputError, quoted
from varigen.io.read.columns import find_column, several_columns
from varigen.io.read.converter import Cells
from varigen.io.read.options import DataFile
from varigen.io.read.text import first_lines
from varigen.kernel.text import parse_column
from varigen.lazy import Array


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
        raise several_columns(file, usable, list(range(len(usable))))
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

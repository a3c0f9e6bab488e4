"""Telling the format of a file from what it holds. Its name plays no part."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from varigen.errors import InputError
from varigen.io.read import printed
from varigen.io.read.binary import NPY_MAGIC, npy_grid, raw_grid
from varigen.io.read.decoding import is_text, line_chunks, text_chunks, without_lines
from varigen.io.read.grid import Grid, Sought
from varigen.io.read.opening import Bytes, opened
from varigen.io.read.options import DataFile
from varigen.io.read.printed_tables import table_lines
from varigen.io.read.text import TextGrid

_SIGNATURES = {
    "parquet": re.compile(rb"PAR1(?:\x15[\x00-\x06]|.{0,20}[\x00-\x08])", re.DOTALL),
    "arrow": re.compile(rb"ARROW1\0\0|\xff{4}...\0.\0\0\0", re.DOTALL),
    "xlsx": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
}
_ALIKE = {"arrows": "arrow", "xls": "xlsx", "ods": "xlsx"}
_FOREIGN = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3\0": "a database",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
}
_REMARKS = re.compile(rb"(?:\s*+(?:```|//|#).*+\n)*+")
_JSON = re.compile(
    rb'[\s\x1e]*(?:\{\s*["}]|\[[\s\[]*(?:\{|(?:(?:[-\d.eE+]+|null)\s*,\s*)*'
    rb'(?:"(?:[^"\\\n]|\\.)*"|true|false)\s*(?:,|\]\s*(?:[,\]\[]|$))))'
)


def _format(head: bytes, file: DataFile) -> str:
    options = file.options
    if said := options.input_format or ("raw" if options.input_dtype else None):
        return _ALIKE.get(said, said)
    if len(head) > 1 and NPY_MAGIC.startswith(head[:6]):
        return "npy"
    if found := next((name for name, start in _SIGNATURES.items() if start.match(head)), None):
        return found
    if foreign := next((kind for start, kind in _FOREIGN.items() if head.startswith(start)), None):
        raise InputError(f"{file} is {foreign}; save the values as CSV or NPY")
    return "text" if options.encoding or is_text(head) else "raw"


def _as_values(lines: Iterator[bytes], file: DataFile, sought: Sought, delimiter: str) -> Grid:
    """For lines that were made from a printed list, and have neither a header nor a doubt."""
    options = file.options._replace(delimiter=delimiter, decimal=".", header=False)
    grid = TextGrid(lines, 1, file._replace(options=options), sought)
    grid.place = "row" if delimiter else "value"
    return grid


def _unfenced(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return (text.replace(b"\n```", b"\n") if b"`" in text else text for text in chunks)


def _text_grid(data: Bytes, file: DataFile, sought: Sought, is_json: bool) -> Grid:
    rest = without_lines(text_chunks(data, file), file.options.skip)
    first, line = next(rest, b""), file.options.skip + 1
    chunks = chain([first], rest)
    # A label may look like anything.
    top = first[: 1 << 14].partition(b"\n")[0].decode(errors="ignore")
    if any(
        re.match(re.escape(label) + "(?:[ ,\t]|$)", top) for label in sought.labels if label in top
    ):
        return TextGrid(line_chunks(chunks, file), line, file, sought)
    body = first[_REMARKS.match(first).end() :]  # type: ignore[union-attr]
    if (start := printed.list_start(body)) is not None:
        in_rows = printed.has_rows(body[start:])
        lines = printed.list_lines(_unfenced(chain([body[start:]], rest)), in_rows, file)
        return _as_values(lines, file, sought, "\t" * in_rows)
    if is_json or _JSON.match(body, 0, 1 << 14):
        from varigen.io.read.records import JsonGrid

        line += first.count(b"\n", 0, len(first) - len(body))
        return JsonGrid(_unfenced(chain([body], rest)), line, file, sought)
    is_labelled = "2" in sought.names and len(top.split()) == 2 and top.startswith("[1] ")
    if (start := printed.r_start(first)) is not None and not is_labelled:
        lines = printed.r_lines(line_chunks(chain([first[start:]], rest), file), file)
        return _as_values(lines, file, sought, " " * first[start:].lstrip().startswith(b"[,"))
    return TextGrid(table_lines(first, line_chunks(chunks, file), file, sought), line, file, sought)


def _grid(data: Bytes, file: DataFile, sought: Sought) -> Grid:
    if not data.head:
        raise InputError(f"{file} has no values")
    name = _format(data.head, file)
    if file.options.sheet is not None and name != "xlsx":
        raise InputError(f"--sheet is for a workbook, which {file} is not")
    if name == "raw":
        return raw_grid(data, file)
    if name == "npy":
        return npy_grid(data, file, sought)
    if name in ("parquet", "arrow"):
        from varigen.io.read.arrow import IpcGrid, ParquetGrid

        return (IpcGrid if name == "arrow" else ParquetGrid)(data, file, sought)
    if name == "xlsx":
        from varigen.io.read.workbook import workbook_grid

        return workbook_grid(data, file, sought)
    return _text_grid(data, file, sought, name in ("json", "jsonl"))


@contextmanager
def file_grid(file: DataFile, sought: Sought) -> Iterator[Grid]:
    if file.options.column is not None:
        sought = sought._replace(names=(file.options.column, *sought.names))
    with opened(file) as data:
        yield _grid(data, file, sought)

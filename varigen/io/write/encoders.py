"""Blocks of columns as bytes, in each format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from varigen.errors import OutputError, ParameterError, quoted
from varigen.io.formats import guarded
from varigen.kernel.text import Field, RowFormat
from varigen.lazy import Array, np

Encode = Callable[[Sequence[Array]], bytes | memoryview]
_ENDINGS = {
    **{name: name for name in ("csv", "tsv", "jsonl", "npy", "raw")},
    "txt": "text",
    "ndjson": "jsonl",
    "bin": "raw",
}


class Column(NamedTuple):
    name: str
    dtype: str
    labels: list[str] | None = None
    times: bool = False  # its values are event times, not the gaps between them


class Style(NamedTuple):
    format: str = "text"
    precision: int | None = None
    dtype: str | None = None
    header: bool = True
    named: bool = False  # a table: NPY is a structured array
    matrix: bool = False  # each row is one vector: NPY is a plain 2-D array


def format_of(path: str | None) -> str | None:
    name = (path or "").lower().removesuffix(".gz")
    return _ENDINGS.get(name.rpartition(".")[2]) if "." in name else None


class Encoder:
    needs_count = False
    row_size: int  # at most

    def header(self, count: int) -> bytes:
        return b""

    def worker(self, rows: int) -> Encode:
        """An encoding function for one thread. Its result holds until its next call."""
        raise NotImplementedError


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


class _Text(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        self.style, self.lone = style, len(columns) == 1
        self.delimiter = {"text": " ", "csv": ",", "tsv": "\t", "jsonl": ","}[style.format]
        self.names = [column.name for column in columns]
        fields = []
        for place, column in enumerate(columns):
            before = self.delimiter if place else "{" * (style.format == "jsonl")
            before += f"{self._cell(column.name)}:" if style.format == "jsonl" else ""
            labels = [_bytes(self._cell(label)) for label in column.labels or ()]
            fields.append(Field(_bytes(before), style.precision, labels or None))
        self.rows = RowFormat(fields, b"}\n" if style.format == "jsonl" else b"\n")
        self.row_size = self.rows.row_size + len(columns) * (style.precision or 0)

    def _cell(self, text: str) -> str:
        if self.style.format == "jsonl":
            import json

            return json.dumps(text, ensure_ascii=False)
        if self.style.format != "text":
            text = guarded(text)
        elif self.lone:
            return text
        # A semicolon parts cells in much of the world's spreadsheets, whatever the file says.
        if text != text.strip() or any(mark in text for mark in f'{self.delimiter}"\r\n;\t'):
            return '"' + text.replace('"', '""') + '"'
        return text

    def header(self, count: int) -> bytes:
        if not self.style.header or self.style.format not in ("csv", "tsv"):
            return b""
        return _bytes(self.delimiter.join(map(self._cell, self.names)) + "\n")

    def worker(self, rows: int) -> Encode:
        scratch = self.rows.scratch(rows)
        return lambda columns: self.rows.format(columns, scratch)


def fitted(values: Array, dtype: Any) -> Array:
    """Floats may round to a narrower float; anything else must come through unchanged."""
    if values.dtype == dtype:
        return values
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if values.dtype.kind == dtype.kind == "f":
            fits = np.isfinite(cast)
        else:
            fits = (cast.astype(values.dtype) == values) & ((cast < 0) == (values < 0))
    if not fits.all():
        raise OutputError(f"{values[~fits][0]} does not fit --dtype {dtype.name}; use a wider one")
    return cast


class _Binary(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        self.style, self.needs_count = style, style.format == "npy"
        self.labels = [np.array(column.labels) if column.labels else None for column in columns]
        if style.format == "raw" and (text := next((c for c in columns if c.labels), None)):
            raise ParameterError(
                f"--format raw cannot hold the labels of {quoted(text.name)}; use npy"
            )
        self.record = np.dtype(
            [
                (column.name, style.dtype or column.dtype if labels is None else labels.dtype)
                for column, labels in zip(columns, self.labels, strict=True)
            ]
        ).newbyteorder("<")
        self.row_size = self.record.itemsize

    def header(self, count: int) -> bytes:
        if not self.needs_count:
            return b""
        named = self.style.named and not self.style.matrix
        layout = self.record.descr if named else self.record[0].str
        shape = (count, len(self.record)) if self.style.matrix else (count,)
        text = f"{{'descr': {layout!a}, 'fortran_order': False, 'shape': {shape}, }}"
        version, width = (1, 2) if len(text) < 65000 else (2, 4)
        text += " " * (-(len(text) + 9 + width) % 64) + "\n"
        return (
            b"\x93NUMPY" + bytes([version, 0]) + len(text).to_bytes(width, "little") + text.encode()
        )

    def worker(self, rows: int) -> Encode:
        def encode(columns: Sequence[Array]) -> memoryview:
            typed = [
                fitted(values, self.record[place]) if labels is None else labels[values]
                for place, (values, labels) in enumerate(zip(columns, self.labels, strict=True))
            ]
            records = np.ascontiguousarray(typed[0], self.record[0])
            if len(typed) > 1:
                records = np.empty(len(records), self.record)
                for name, values in zip(self.record.names or (), typed, strict=True):
                    records[name] = values
            return records.view(np.uint8).data

        return encode


def encoder(columns: Sequence[Column], style: Style) -> Encoder:
    if style.format in ("npy", "raw"):
        if style.precision is not None:
            raise ParameterError(
                f"--precision is for text; with --format {style.format} use --dtype"
            )
        return _Binary(columns, style)
    if style.dtype:
        raise ParameterError(
            f"--dtype is for npy and raw; with --format {style.format} use --precision"
        )
    return _Text(columns, style)

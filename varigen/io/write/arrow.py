"""Parquet and Arrow IPC, through pyarrow."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from varigen.column import Column
from varigen.errors import OutputError
from varigen.io.write.sinks import Sink
from varigen.io.write.writer import (
    Block,
    Document,
    Encoder,
    Piece,
    Style,
    filled,
    fitted,
    number_dtype,
)
from varigen.kernel.text import offset_text
from varigen.lazy import Array, import_extra, np

_ROW_GROUP = 16 << 20  # bytes of values, which wait in memory until their group is full
_DECIMAL_DIGITS = 18  # the most that Parquet keeps in 64 bits


class Arrow(Encoder):
    """Arrays are built from their buffers, since `pyarrow.array` would import pandas."""

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.require_unicode()
        self.pa = import_extra("pyarrow", "parquet", style.flag, OutputError)
        self.schema = self.pa.schema((column.name, self._type(column)) for column in columns)
        lists = [[label.encode() for label in column.type.labels or ()] for column in columns]
        self.labels = [self._strings(list(map(len, texts)), b"".join(texts)) for texts in lists]
        self.row_size = sum(8 + max(map(len, texts), default=0) for texts in lists)

    def _dtype(self, column: Column) -> Any:
        return np.dtype(self.style.dtype or number_dtype(column))

    def _type(self, column: Column) -> Any:
        pa, kind = self.pa, column.type.kind
        if kind in ("whole", "double"):
            return pa.from_numpy_dtype(self._dtype(column))
        if kind == "decimal":
            return pa.decimal128(_DECIMAL_DIGITS, column.type.places)
        if kind == "time":
            offset = column.type.offset
            return pa.timestamp("us", "UTC" if offset == 0 else offset_text(offset) or None)
        return {"boolean": pa.bool_, "date": pa.date32}.get(kind, pa.string)()

    def _array(self, kind: Any, size: int, missing: Array | None, *buffers: Any) -> Any:
        present = None
        if missing is not None:
            present = self.pa.py_buffer(np.packbits(np.logical_not(missing), bitorder="little"))
        return self.pa.Array.from_buffers(kind, size, [present, *map(self.pa.py_buffer, buffers)])

    def _strings(self, sizes: Any, text: Any, missing: Array | None = None) -> Any:
        if len(text) >= 2**31:
            raise OutputError(f"{self.style.flag} cannot hold so many long labels; use csv")
        offsets = np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=offsets[1:], dtype=np.int32)
        return self._array(self.pa.string(), len(sizes), missing, offsets, text)

    def _column(self, column: Column, arrow_type: Any, labels: Any) -> Any:
        kind, missing = column.type.kind, column.missing
        values = np.array(filled(column), order="C")  # a row group outlives its blocks
        if kind == "label":
            return labels.take(self._array(self.pa.int64(), len(values), missing, values))
        if kind == "text":
            sizes, text = np.strings.str_len(values), values.view(np.uint8)
            if sizes.sum() != len(text):
                text = text[(np.arange(values.itemsize) < sizes[:, None]).ravel()]
            return self._strings(sizes, text, missing)
        if kind == "boolean":
            values = np.packbits(values != 0, bitorder="little")
        elif kind == "date":
            values = fitted(values, np.dtype(np.int32), "days from 1970 is too far for a date")
        elif kind == "decimal":
            if np.any((values >= 10**_DECIMAL_DIGITS) | (values <= -(10**_DECIMAL_DIGITS))):
                what = f"decimals of over {_DECIMAL_DIGITS} digits"
                raise self.cannot_hold(what, column, "use fewer places, or csv")
            values = np.stack([values, values >> 63], axis=1)
        elif kind != "time":
            values = fitted(values, self._dtype(column))
        return self._array(arrow_type, column.size, missing, values)

    def encode(self, block: Block) -> Any:
        self.require_unicode(block)
        arrays = list(map(self._column, block, self.schema.types, self.labels))
        return self.pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    @contextmanager
    def _writer(self, file: io.BytesIO, first: Piece | None) -> Iterator[Callable[[Any], None]]:
        start = self.pa.ipc.new_file if self.style.format == "arrow" else self.pa.ipc.new_stream
        with start(file, self.schema) as writer:
            yield writer.write_batch

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        # The library writes to memory, and that is passed on after each batch. So the output never
        # ends within a batch, and a run that fails gets no footer to pass it off as whole.
        file = io.BytesIO()

        def pass_on() -> None:
            if data := file.getvalue():
                file.seek(0)
                file.truncate()
                output.write(output.pack(data))

        with self._writer(file, first) as write_batch:

            def add(batch: Piece) -> None:
                write_batch(batch)
                pass_on()

            if first is not None:
                add(first)
            yield Document(output, add)
        pass_on()


class Parquet(Arrow):
    def _repeating(self, first: Piece | None) -> list[str]:
        """The columns that are worth a dictionary. Of others, it is built only to be given up."""
        return [
            name
            for name, values in zip(self.schema.names, first.columns if first else (), strict=False)
            if not self.pa.types.is_float16(values.type) and 2 * len(values.unique()) <= len(values)
        ]

    @contextmanager
    def _writer(self, file: io.BytesIO, first: Piece | None) -> Iterator[Callable[[Any], None]]:
        parquet = import_extra("pyarrow.parquet", "parquet", self.style.flag, OutputError)
        group: list[Any] = []
        size = 0

        def write_group() -> None:
            writer.write_table(self.pa.Table.from_batches(group), sum(map(len, group)))
            group.clear()

        def write_batch(batch: Any) -> None:
            nonlocal size
            group.append(batch)
            size += max(len(batch) * self.row_size, batch.nbytes)
            if size >= _ROW_GROUP:
                write_group()
                size = 0

        with parquet.ParquetWriter(
            file, self.schema, use_dictionary=self._repeating(first), store_decimal_as_integer=True
        ) as writer:
            yield write_batch
            if group:
                write_group()

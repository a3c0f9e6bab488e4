"""Parquet and Arrow IPC, through pyarrow."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from varigen.errors import OutputError
from varigen.extras import import_extra
from varigen.io.write.base import (
    Column,
    Document,
    Encode,
    Encoder,
    Piece,
    Style,
    fitted,
    require_unicode,
)
from varigen.io.write.sinks import Sink
from varigen.lazy import Array, np

_ROW_GROUP = 16 << 20  # bytes of values, which wait in memory until their group is full


class Arrow(Encoder):
    """Arrays are built from their buffers, since `pyarrow.array` would import pandas."""

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        require_unicode(columns, style.format)
        self.pa = import_extra("pyarrow", "parquet", f"--format {style.format}", OutputError)
        self.dtypes = [np.dtype(c.dtype if c.labels else style.dtype or c.dtype) for c in columns]
        self.labels = [self._strings(c.labels) if c.labels else None for c in columns]
        self.schema = self.pa.schema(
            (c.name, self.pa.string() if c.labels else self.pa.from_numpy_dtype(dtype))
            for c, dtype in zip(columns, self.dtypes, strict=True)
        )
        self.row_size = sum(
            8 + max((len(label.encode()) for label in c.labels or ()), default=0) for c in columns
        )

    def _array(self, kind: Any, size: int, *buffers: Any) -> Any:
        return self.pa.Array.from_buffers(kind, size, [None, *map(self.pa.py_buffer, buffers)])

    def _strings(self, labels: list[str]) -> Any:
        encoded = [label.encode() for label in labels]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        return self._array(self.pa.string(), len(labels), offsets, b"".join(encoded))

    def worker(self, rows: int) -> Encode:
        def encode(columns: Sequence[Array]) -> Any:
            arrays = []
            for values, dtype, labels in zip(columns, self.dtypes, self.labels, strict=True):
                own = np.array(fitted(values, dtype), order="C")  # a row group outlives its blocks
                numbers = self._array(self.pa.from_numpy_dtype(dtype), len(own), own)
                arrays.append(numbers if labels is None else labels.take(numbers))
            return self.pa.RecordBatch.from_arrays(arrays, schema=self.schema)

        return encode

    @contextmanager
    def _writer(self, file: io.BytesIO) -> Iterator[Callable[[Any], None]]:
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

        with self._writer(file) as write_batch:

            def add(batch: Piece) -> None:
                write_batch(batch)
                pass_on()

            if first is not None:
                add(first)
            yield Document(add)
        pass_on()


class Parquet(Arrow):
    @contextmanager
    def _writer(self, file: io.BytesIO) -> Iterator[Callable[[Any], None]]:
        parquet = import_extra("pyarrow.parquet", "parquet", "--format parquet", OutputError)
        # Random floats do not repeat, so a dictionary of them is built only to be given up.
        repeating = [
            c.name for c, dtype in zip(self.columns, self.dtypes, strict=True) if dtype.kind != "f"
        ]
        group: list[Any] = []
        rows = 0

        def write_group() -> None:
            nonlocal rows
            writer.write_table(self.pa.Table.from_batches(group), row_group_size=rows)
            group.clear()
            rows = 0

        def write_batch(batch: Any) -> None:
            nonlocal rows
            group.append(batch)
            rows += len(batch)
            if rows * self.row_size >= _ROW_GROUP:
                write_group()

        with parquet.ParquetWriter(file, self.schema, use_dictionary=repeating) as writer:
            yield write_batch
            if group:
                write_group()

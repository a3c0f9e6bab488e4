"""Records of little-endian numbers: bare, or under NumPy's header."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from varigen.errors import ParameterError, quoted
from varigen.io.write.base import Column, Document, Encode, Encoder, Piece, Style, fitted
from varigen.io.write.sinks import Sink
from varigen.io.write.spools import spool
from varigen.lazy import Array, np


class Records(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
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


class Npy(Records):
    def header(self, count: int) -> bytes:
        named = self.style.named and not self.style.matrix
        layout = self.record.descr if named else self.record[0].str
        shape = (count, len(self.columns)) if self.style.matrix else (count,)
        text = f"{{'descr': {layout!a}, 'fortran_order': False, 'shape': {shape}, }}"
        version, width = (1, 2) if len(text) < 65000 else (2, 4)
        text += " " * (-(len(text) + 9 + width) % 64) + "\n"
        return (
            b"\x93NUMPY" + bytes([version, 0]) + len(text).to_bytes(width, "little") + text.encode()
        )

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        if count is not None:
            with super().document(output, count, first) as document:
                yield document
            return
        with spool() as waiting:  # the header holds the count, which is known only at the end
            waiting.write(first or b"")
            yield Document(waiting.write)
            output.write(output.pack(self.header(waiting.tell() // self.row_size)))
            output.copy(waiting)

"""Little-endian records, bare or under NumPy's header; and an engine's integers as bits."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from varigen.column import WHOLE, Column
from varigen.errors import option
from varigen.io.write.sinks import Sink, spool
from varigen.io.write.writer import (
    Block,
    Document,
    Encode,
    Encoder,
    Piece,
    Style,
    filled,
    fitted,
    number_dtype,
    unicode_array,
)
from varigen.kernel.text import RecordFormat
from varigen.lazy import Array, np

_CALENDAR = {"date": "<M8[D]", "time": "<M8[us]"}
_NOT_A_TIME = -(2**63)


def _number_code(dtype: str) -> str:
    """Such as <f8 for float64, without importing NumPy to ask it."""
    size = int(dtype.removeprefix("float").removeprefix("u").removeprefix("int")) // 8
    return f"{'|' if size == 1 else '<'}{dtype[0]}{size}"


def _item_size(code: str) -> int:
    return 4 * int(code[2:]) if code[1] == "U" else int(code[2])


class Records(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.codes = [self._code(column) for column in columns]  # as NumPy spells types
        self.row_size = sum(map(_item_size, self.codes))

    def _code(self, column: Column) -> str:
        kind, dtype = column.type.kind, self.style.dtype
        if kind in ("whole", "double") or (dtype and kind in ("decimal", "boolean")):
            return _number_code(dtype or number_dtype(column))
        if kind in ("decimal", "boolean"):
            wider = option("dtype", "float64" if kind == "decimal" else "uint8")
            raise self.cannot_hold(f"{kind}s", column, f"use parquet, or add {wider}")
        raise self.cannot_hold("labels" if column.type.is_label else f"{kind}s", column, "use npy")

    @cached_property
    def _labels(self) -> list[Array]:
        return [np.array(column.type.labels or [""]) for column in self.columns]

    def _array(self, column: Column, code: str, labels: Array) -> Array:
        kind, missing = column.type.kind, column.missing
        if missing is not None and np.any(missing):
            if kind in _CALENDAR:
                return np.where(missing, _NOT_A_TIME, column.values).view(code)
            if code[1] != "f":
                remedy = "use parquet, or fill them with coalesce"
                if not column.type.is_label:
                    remedy += f", or write NaN with {option('dtype', 'float64')}"
                raise self.cannot_hold("missing cells (nulls)", column, remedy)
            whole = self._array(column._replace(data=filled(column), missing=None), code, labels)
            return np.where(missing, np.nan, whole).astype(code)
        if column.type.is_label:
            return labels[column.values] if kind == "label" else unicode_array(column)
        if kind in _CALENDAR or code == "|b1":
            return column.values.astype(code)
        return fitted(column.numbers() if kind == "decimal" else column.values, np.dtype(code))

    def arrays(self, block: Block) -> list[Array]:
        return list(map(self._array, block, self.codes, self._labels))

    def joined(self, arrays: Sequence[Array]) -> memoryview:
        if len(arrays) == 1:
            return np.ascontiguousarray(arrays[0], self.codes[0]).view(np.uint8).data
        records = np.empty(len(arrays[0]), [("", code) for code in self.codes])
        for name, values in zip(records.dtype.names or (), arrays, strict=True):
            records[name] = values
        return records.view(np.uint8).data

    def worker(self) -> Encode:
        """Numbers and labels that need no cast are joined by the kernel, without NumPy."""
        types = [column.type for column in self.columns]
        is_plain = all(type.kind in ("whole", "double", "label") for type in types)
        pack = RecordFormat(types).formatter() if is_plain and not self.style.dtype else None
        is_lone_number = len(types) == 1 and not types[0].is_label and sys.byteorder == "little"

        def encode(block: Block) -> Piece:
            if pack and all(column.missing is None for column in block):
                if is_lone_number and block[0].size and memoryview(block[0].data).contiguous:
                    return memoryview(block[0].data).cast("B")
                if piece := pack(block):
                    return piece
            return self.joined(self.arrays(block))

        return encode


class Npy(Records):
    def _code(self, column: Column) -> str:
        kind, labels = column.type.kind, column.type.labels
        if column.type.is_label:
            return f"<U{max(map(len, labels or ()), default=0) or 1}"
        if kind == "time" and column.type.offset:
            raise self.cannot_hold("times with an offset", column, "use parquet or csv")
        if kind == "boolean" and not self.style.dtype:
            return "|b1"
        return _CALENDAR.get(kind) or super()._code(column)

    def header(self, count: int) -> bytes:
        layout: Any = self.codes[0]
        if self.style.named and not self.style.matrix:
            layout = [(c.name, code) for c, code in zip(self.columns, self.codes, strict=True)]
        shape = (count, len(self.columns)) if self.style.matrix else (count,)
        text = f"{{'descr': {layout!a}, 'fortran_order': False, 'shape': {shape}, }}"
        version, width = (1, 2) if len(text) < 65000 else (2, 4)
        text += " " * (-(len(text) + 9 + width) % 64) + "\n"
        length = len(text).to_bytes(width, "little")
        return b"\x93NUMPY" + bytes([version, 0]) + length + text.encode()

    @property
    def _has_texts(self) -> bool:
        return any(column.type.kind == "text" for column in self.columns)

    def worker(self) -> Encode:
        return self.arrays if self._has_texts else super().worker()

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        if self._has_texts:
            yield from self._with_widest_texts(output, first)
        elif count is None:
            with spool() as (waiting, _):  # the header holds the count
                waiting.write(first or b"")
                yield Document(output, waiting.write)
                output.write(output.pack(self.header(waiting.tell() // self.row_size)))
                output.copy(waiting)
        else:
            with super().document(output, count, first) as document:
                yield document

    def _with_widest_texts(self, output: Sink, first: Piece | None) -> Iterator[Document]:
        """A record has room for the longest text of its column, which is known only at the end."""
        blocks = count = 0
        with spool() as (waiting, _folder):

            def add(arrays: list[Array]) -> None:
                nonlocal blocks, count
                blocks, count = blocks + 1, count + len(arrays[0])
                for place, values in enumerate(arrays):
                    np.save(waiting, values)
                    if values.dtype.kind == "U":
                        longest = int(np.strings.str_len(values).max())
                        self.codes[place] = f"<U{max(longest, int(self.codes[place][2:]))}"

            if first:
                add(first)
            yield Document(output, add)
            output.write(output.pack(self.header(count)))
            waiting.seek(0)
            for _ in range(blocks):
                output.write(output.pack(self.joined([np.load(waiting) for _ in self.codes])))


class PackedBits(Encoder):
    """Each integer gives as many bits as its modulus has, lowest first, with no padding: a 31-bit
    engine in 32-bit words would fail every battery on its empty top bit alone."""

    row_size = 8

    def __init__(self, modulus: int) -> None:
        super().__init__([Column("value", WHOLE)], Style("raw"))
        self.bits = (modulus - 1).bit_length()

    def encode(self, block: Block) -> memoryview:
        octets = block[0].values.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
        if self.bits % 8 == 0:
            return np.ascontiguousarray(octets[:, : self.bits // 8]).ravel().data
        bits = np.unpackbits(octets, axis=1, count=self.bits, bitorder="little")
        return np.packbits(bits, bitorder="little").data

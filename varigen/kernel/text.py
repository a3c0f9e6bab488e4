"""Columns to text and back, a block at a time."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

from varigen.column import MICROSECONDS, Column, Type
from varigen.errors import OutputError, quoted
from varigen.kernel import backend
from varigen.lazy import Array, NamedTuple, np

# As in c/format.h.
_KINDS = {
    "double": 0,
    "whole": 1,
    "decimal": 1,
    "label": 2,
    "boolean": 2,
    "text": 3,
    "date": 4,
    "time": 5,
}
_BYTES = 6
BARE, QUOTED, GUARDED, JSON = range(4)

_NUMBER_WIDTH = 25

Formatter = Callable[[Sequence[Column]], bytes | memoryview]


def utf8(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def offset_text(offset: int | None) -> str:
    """Seconds east of UTC, as ISO 8601 spells them."""
    if offset is None:
        return ""
    minutes, seconds = divmod(abs(offset), 60)
    text = f"{'-' if offset < 0 else '+'}{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{text}:{seconds:02d}" if seconds else text


class Field(NamedTuple):
    """How one column prints: fixed text, and then its cell."""

    type: Type
    before: bytes = b""
    decimals: int | None = None  # of a double, in place of its shortest form
    width: int = 0  # a number with fixed decimals, or none, is filled to it
    fill: bytes = b" "  # or 0, which goes after a sign


class Quoting:
    """How a label becomes a cell. The kernel knows each set of rules, and `cell` is their twin."""

    def __init__(
        self, rules: int = BARE, cell: Callable[[str], str] = str, delimiter: str = ","
    ) -> None:
        self.rules, self.cell, self.delimiter = rules, cell, delimiter

    def cells(self, labels: list[str]) -> list[bytes]:
        """A long list of plain words, which no rule treats differently, is encoded at once."""
        if len(labels) > 1000:
            lines = "\n".join(labels)
            is_whole = all(labels) and lines.count("\n") == len(labels) - 1
            if is_whole and not re.search(r"[^\w./:\n-]", lines) and "\n-" not in "\n" + lines:
                start, end = self.cell("a").split("a")
                return utf8(start + lines.replace("\n", f"{end}\n{start}") + end).split(b"\n")
        return [utf8(self.cell(label)) for label in labels]


class RowFormat:
    """Formats blocks as rows. Doubles are exactly as repr and %.Df would have them."""

    def __init__(
        self, fields: Sequence[Field], end: bytes, quoting: Quoting | None = None, null: bytes = b""
    ) -> None:
        self.fields, self.end, self.quoting, self.null = fields, end, quoting or Quoting(), null
        self.labels = [self._labels(field.type) for field in fields]
        self.row_size = len(end) + sum(
            len(field.before) + max(map(len, labels), default=_NUMBER_WIDTH)
            for field, labels in zip(fields, self.labels, strict=True)
        )
        self._specs = tuple(map(self._spec, fields, self.labels))

    def _labels(self, type: Type) -> list[bytes]:
        if type.kind == "boolean":
            return [b"false", b"true"]
        return self.quoting.cells(type.labels or [])

    def _kind(self, type: Type) -> int:
        return _KINDS[type.kind]

    def _spec(self, field: Field, labels: list[bytes]) -> tuple[Any, ...]:
        """The field, as c/module_text.c reads it."""
        type = field.type
        decimals = field.decimals if type.kind == "double" else type.places
        return (
            self._kind(type),
            self.quoting.rules,
            -1 if decimals is None else decimals,
            self.quoting.delimiter.encode(),
            field.fill,
            field.width,
            (type.offset or 0) * MICROSECONDS,
            field.before,
            self.null,
            offset_text(type.offset).encode(),
            b"".join(labels),
            array("q", accumulate(map(len, labels), initial=0)).tobytes(),
        )

    def formatter(self) -> Formatter:
        """A function for one thread. Its result holds until its next call."""
        scratch = bytearray()

        def format_block(block: Sequence[Column]) -> bytes | memoryview:
            nonlocal scratch
            rows = block[0].size
            while backend.native and rows:
                size = backend.native.format_rows(
                    backend.level, self._specs, self.end, tuple(block), rows, scratch
                )
                if size < 0:
                    break
                if size <= len(scratch):
                    return memoryview(scratch)[:size]
                scratch = bytearray(size)
            return self._twin(block)

        return format_block

    def _twin(self, block: Sequence[Column]) -> bytes:
        row, width = b"", len(block)
        cells: list[object] = [None] * (width * block[0].size)
        for place, (field, column) in enumerate(zip(self.fields, block, strict=True)):
            if column.missing is None:
                pattern, cells[place::width] = self._cells(place, column)
            else:
                missing = np.asarray(column.missing).tolist()
                pattern, present = self._cells(place, column.rows(np.logical_not(missing)))
                texts = (pattern % cell for cell in present)
                cells[place::width] = [self.null if gap else next(texts) for gap in missing]
                pattern = b"%s"
            row += field.before.replace(b"%", b"%%") + pattern
        return (row + self.end.replace(b"%", b"%%")) * block[0].size % tuple(cells)

    def _cells(self, place: int, column: Column) -> tuple[bytes, list[Any]]:
        """A pattern for the % operator, and what to give it in each row."""
        field, values = self.fields[place], column.data.tolist() if column.size else []
        kind, places = field.type.kind, field.type.places
        start = b"%%%s%d" % (field.fill.strip(), field.width) if field.width else b"%"
        if kind == "double":
            return b"%a" if field.decimals is None else start + b".%df" % field.decimals, values
        if kind == "whole" or (kind == "decimal" and not places):
            return start + b"d", values
        if kind == "decimal":
            texts = [_decimal_text(value, places) for value in values]
            zeros = field.fill == b"0"
            return b"%s", [x.zfill(field.width) if zeros else x.rjust(field.width) for x in texts]
        if kind in ("label", "boolean"):
            return b"%s", [self.labels[place][code] for code in values]
        if kind == "text":
            labels = (text.decode("utf-8", "surrogateescape") for text in values)
            return b"%s", [utf8(self.quoting.cell(label)) for label in labels]
        length = 10 if kind == "date" else 20 + places if places else 19
        end = offset_text(field.type.offset)
        clock = np.datetime_as_string(clock_times(column)).tolist()
        return b'"%s"' if self.quoting.rules == JSON else b"%s", [
            (text[:length] + end).encode() for text in clock
        ]


class RecordFormat(RowFormat):
    """Rows as NumPy lays records out: numbers in eight bytes, and labels in UTF-32 of one width."""

    def __init__(self, types: Sequence[Type]) -> None:
        super().__init__([Field(type) for type in types], b"")

    def _labels(self, type: Type) -> list[bytes]:
        labels = type.labels or []
        width = max(map(len, labels), default=0) or 1
        return [label.ljust(width, "\0").encode("utf-32-le", "surrogatepass") for label in labels]

    def _kind(self, type: Type) -> int:
        return _KINDS["label"] if type.kind == "label" else _BYTES

    def _twin(self, block: Sequence[Column]) -> bytes:
        return b""  # the caller has NumPy's own records for that


def _decimal_text(scaled: int, places: int) -> bytes:
    whole, fraction = divmod(abs(scaled), 10**places)
    return b"%s%d.%0*d" % (b"-" if scaled < 0 else b"", whole, places, fraction)


def clock_times(column: Column) -> Array:
    """Dates, or times as the clock at their offset shows them, in NumPy's types. A missing cell
    gives the start of 1970."""
    values = column.values if column.missing is None else np.where(column.missing, 0, column.values)
    unit = "M8[D]" if column.type.kind == "date" else "M8[us]"
    clock = (values + (column.type.offset or 0) * MICROSECONDS).astype(unit)
    if not np.all((clock >= np.datetime64("0001-01-01")) & (clock < np.datetime64("10000-01-01"))):
        raise OutputError(
            f"{quoted(column.name)} has a {column.type.kind} outside the years 1 to 9999"
        )
    return clock


def cell_texts(column: Column) -> list[str]:
    """The cells as plain text shows them. A missing one is empty."""
    text = RowFormat([Field(column.type)], b"\0").formatter()([column])
    texts = str(text, "utf-8", "surrogateescape").split("\0")[:-1]
    return texts if len(texts) == column.size else list(column.texts().tolist())


def split_texts(text: bytes | memoryview, rows: int) -> Array | None:
    """The texts that each end in a zero byte, or None if there are not `rows` of them."""
    if backend.native:
        found = backend.native.split_texts(text, rows)
        return None if found is None else np.frombuffer(found[0], f"S{found[1]}")
    texts = bytes(text).split(b"\0")[:-1]
    return np.array(texts, "S") if len(texts) == rows else None


def parse_column(text: bytes, delimiter: bytes, column: int, width: int) -> Array | None:
    """One column of plain finite numbers, from whole lines of `width` unquoted fields.

    None if any line is otherwise.
    """
    if backend.native:
        values = np.empty(len(text) // 2)
        count = backend.native.parse_column(text, delimiter, column, width, values)
        return values[:count].copy() if count >= 0 else None
    separator = re.escape(delimiter)
    fields = [b'[^"\\n' + separator + b"]*"] * width
    fields[column] = rb"(-?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,4})?)"
    found = re.findall(b"(?m)^(?!#)" + separator.join(fields) + b"\n", text)
    if len(found) != text.count(b"\n") or text[-1:] not in b"\n":
        return None
    values = np.array(list(map(float, found)))
    return values if np.isfinite(values).all() else None

"""Numbers to text and back, a block at a time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from varigen.kernel import backend
from varigen.lazy import Array, np

# As in c/kernel.h.
_KINDS = {"f": 0, "i": 1, "u": 2}
_LABELS = 3
_NUMBER_WIDTH, _SLACK = 25, 64


class Field(NamedTuple):
    """How one column prints: fixed text, then a number or the label that the value indexes."""

    before: bytes = b""
    decimals: int | None = None
    labels: Sequence[bytes] | None = None


class RowFormat:
    """Formats columns of 64-bit values as rows, exactly as repr and %.Df would."""

    def __init__(self, fields: Sequence[Field], end: bytes) -> None:
        self.fields, self.end = fields, end
        self.row_size = len(end) + sum(
            len(f.before) + (max(map(len, f.labels)) if f.labels else _NUMBER_WIDTH) for f in fields
        )
        self._label_tables = [
            (b"".join(labels), np.cumsum([0, *map(len, labels)], dtype=np.int64))
            for labels in (field.labels or () for field in fields)
        ]

    def scratch(self, rows: int) -> Array:
        return np.empty(rows * self.row_size + _SLACK, np.uint8)

    def format(self, columns: Sequence[Array], scratch: Array) -> bytes | memoryview:
        """The text, which may lie in scratch."""
        if backend.native:
            specs = tuple(
                (
                    _LABELS if field.labels else _KINDS[column.dtype.kind],
                    -1 if field.decimals is None else field.decimals,
                    np.ascontiguousarray(column),
                    field.before,
                    *table,
                )
                for field, column, table in zip(
                    self.fields, columns, self._label_tables, strict=True
                )
            )
            rows = len(columns[0])
            size = backend.native.format_rows(backend.level, specs, self.end, rows, scratch)
            if size >= 0:
                return scratch.data[:size]
        return self._format_in_python(columns)

    def _format_in_python(self, columns: Sequence[Array]) -> bytes:
        row, width = b"", len(columns)
        cells: list[object] = [None] * (width * len(columns[0]))
        for place, (field, column) in enumerate(zip(self.fields, columns, strict=True)):
            values = column.tolist()
            cells[place::width] = [field.labels[i] for i in values] if field.labels else values
            row += field.before.replace(b"%", b"%%")
            if field.decimals is not None and column.dtype.kind == "f":
                row += b"%%.%df" % field.decimals
            else:
                row += b"%s" if field.labels else b"%a"
        return (row + self.end.replace(b"%", b"%%")) * len(columns[0]) % tuple(cells)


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

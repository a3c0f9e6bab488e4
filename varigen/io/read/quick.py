"""The quick way through text: whole chunks of plain numbers, parsed in C."""

from __future__ import annotations

from collections.abc import Iterable

from varigen.kernel.text import parse_column
from varigen.lazy import Array, np

_STAND_IN = b"-31415926535897932e291"  # a number for a missing cell


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def tidied_numbers(
    text: bytes, decimal: str, delimiter: bytes, column: int, width: int, gaps: Iterable[bytes]
) -> Array | None:
    """The same where cells are in quotes that they do not need, or are missing, spelt as `gaps`."""
    if b'"' in text:
        parts = text.split(b'"')
        inside = b"".join(parts[1::2])
        if delimiter in inside or b"\n" in inside or not len(parts) % 2:
            return None
        text = b"".join(parts)
    text = b"\n" + text
    if _STAND_IN in text or b"\n" + delimiter * (width - 1) + b"\n" in text:  # a blank row
        return None
    before, after = delimiter if column else b"\n", delimiter if column < width - 1 else b"\n"
    for gap in gaps:
        while (cell := before + gap + after) in text:  # neighbours share a delimiter
            text = text.replace(cell, before + _STAND_IN + after)
    values = plain_numbers(text[1:], decimal, delimiter, column, width)
    return None if values is None else np.ma.array(values, mask=values == float(_STAND_IN))

"""Rows that sum up a table, and are none of its observations."""

from __future__ import annotations

import math
import re

from varigen.errors import quoted, warn
from varigen.io.read.cells import any_number
from varigen.io.read.grid import is_measure
from varigen.io.read.layout import Layout
from varigen.io.read.rows import Row, cells_of, column_of
from varigen.io.read.units import amount_of

_SUMMARY = re.compile(r"(?i)(?:grand )?(?:total|totals|sum|mean|average|summe):?(?: |$)")
_FOOT = 12  # lines, among which totals are looked for
_UNLIKELY_SUM = 50  # smaller whole numbers add up by chance


def _size(cell: str) -> float:
    return any_number(amount_of(cell))


def _is_sum(row: Row, rows: list[Row], columns: list[int]) -> bool:
    def adds_up(column: int) -> bool:
        parts = list(map(_size, column_of((other for other in rows if other is not row), column)))
        own = sum(map(_size, column_of([row], column)))
        return sum(map(bool, parts)) > 1 and math.isclose(sum(parts), own)

    return any(map(adds_up, columns))


def _labelled_at_the_foot(text: bytes, lines: list[bytes], layout: Layout) -> list[int]:
    """The last rows, if they are named as totals. Remarks may follow them."""
    shape, found = layout.shape, []
    for place in reversed(range(max(len(lines) - _FOOT, 0), len(lines))):
        cells = cells_of(lines[place][:4096].decode(errors="ignore"), layout.delimiter, layout.file)
        if not (filled := list(filter(None, cells or []))):
            continue
        if not _SUMMARY.match(filled[0]) or " " not in " ".join(filled):
            if len(filled) > 1 or is_measure(filled[0]) or shape.is_value(filled[0]):
                break
            continue
        starts = re.compile(rb'(?m)^"?' + re.escape(filled[0].split()[0].encode()))
        is_label = shape.width > 1 and 0 not in shape.valued and len(starts.findall(text)) > 1
        if is_label or filled[0] in layout.known_labels:
            break
        found.append(place)
    return found


def _adding_up(layout: Layout, left_out: list[int]) -> list[int]:
    """The line of a first or last row that is the sum of the others, and labelled unlike them."""
    shape = layout.shape
    rows = [row for row in layout.rows if shape.is_data(row[1]) and row[0] not in left_out]
    named = [row for row in rows if any(map(_SUMMARY.match, row[1]))]
    unnamed = [row for row in rows if not row[1][0] and 0 not in shape.valued]
    for row in rows[:1] + rows[-1:]:
        if [row] in (named, unnamed) and _is_sum(row, rows, shape.valued):
            return [row[0]]
    if len(rows) > 3 and _is_sum(rows[-1], rows, shape.valued):
        line, cells = rows[-1]
        if any(_size(cell) % 1 or _size(cell) > _UNLIKELY_SUM for cell in shape.own_cells(cells)):
            warn(
                f"{layout.file}: line {line} is the sum of those above; remove it if it is a total"
            )
    return []


def without_totals(chunk: bytes, first: int, layout: Layout) -> bytes:
    """The last chunk of the data, whose first line has the number `first`."""
    lines = chunk.split(b"\n")
    numbers = [first + place for place in _labelled_at_the_foot(chunk, lines, layout)]
    if layout.is_whole and not layout.known_labels:
        numbers += [number for number in _adding_up(layout, numbers) if number >= first]
    for number in sorted(numbers):
        shown = quoted(" ".join(lines[number - first].decode().split()), 30)
        warn(f"{layout.file}: left out the row of totals, {shown}")
        lines[number - first] = b""
    return b"\n".join(lines) if numbers else chunk

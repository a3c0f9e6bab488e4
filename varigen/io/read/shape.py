"""The shape of a table: how many cells its rows have, and which of them hold values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from functools import cache

from varigen.io.read.cells import SPREADSHEET_ERRORS, MissingValues, is_number
from varigen.io.read.grid import Sought, is_measure
from varigen.io.read.rows import IsValue, Row, column_of
from varigen.io.read.units import is_well_known, unit_of

_LOOSE_NUMBER = re.compile(r"(?<![\w(\[^./-])\d")  # as in "about 12", but not in "x2" or "(1/s)"


class Values(Enum):
    """What counts as a value in a table."""

    KNOWN_LABELS = auto()
    NUMBERS = auto()
    MEASURES = auto()  # numbers with units, and timestamps
    ANY_LABELS = auto()


class Shape:
    def __init__(
        self, rows: list[Row], values: Values, is_value: IsValue, missing: MissingValues
    ) -> None:
        """Its width is 0 if no row has a value."""
        self.values, self.is_value, self.missing = values, is_value, missing
        valued = [cells for _, cells in rows if any(map(is_value, cells))]
        widths = Counter(map(len, valued))
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        full = [cells for cells in valued if len(cells) == self.width]
        late = full[len(full) // 2 :] if len(full) < 12 else full
        self.valued = [j for j in range(self.width) if self._mostly_values(late, j)] or [
            j for j in range(self.width) if any(is_value(cells[j]) for cells in full)
        ]

    def _mostly_values(self, rows: list[list[str]], column: int) -> bool:
        cells = [row[column] for row in rows if not self._is_blank(row[column])]
        return sum(map(self.is_value, cells)) * 2 >= len(cells) > 0

    def _is_blank(self, cell: str) -> bool:
        return cell in self.missing and not self.is_value(cell)

    def own_cells(self, cells: list[str]) -> list[str]:
        """Those that stand where values belong, and are not missing."""
        return [cells[j] for j in self.valued if j < len(cells) and not self._is_blank(cells[j])]

    def has_only_values(self, cells: list[str]) -> bool:
        return all(self.is_value(cell) or cell in self.missing for cell in cells)

    def is_data(self, cells: list[str]) -> bool:
        if len(cells) < self.width or not self.width:
            return self.is_value(cells[0]) and self.has_only_values(cells)
        own = self.own_cells(cells)
        if len(cells) > self.width and not self.is_value(cells[self.valued[0]]):
            return False
        return sum(map(self.is_value, own)) * 2 >= len(own) > 0

    def is_empty_data(self, cells: list[str]) -> bool:
        return len(cells) == self.width and not self.own_cells(cells)

    def is_spoilt_data(self, cells: list[str]) -> bool:
        own = self.own_cells(cells) if len(cells) == self.width else []
        return any(_LOOSE_NUMBER.search(c) or c.upper().startswith(SPREADSHEET_ERRORS) for c in own)

    def has_long_label(self, cells: list[str]) -> bool:
        """As in `New York 1.5` above `Rome 2.5`. A title is likelier to end in a year."""
        extra = len(cells) - self.width
        is_title = re.fullmatch(r"(?:19|20)\d\d", cells[-1]) or {"=", ":"} & set("".join(cells))
        return (
            0 < extra < 3 and 0 not in self.valued and self.is_data(cells[extra:]) and not is_title
        )

    def names_every_column(self, cells: list[str]) -> bool:
        names = [cell for cell in cells if cell and not self.is_value(cell)]
        whole = self.width - 1 <= len(names) == len(list(filter(None, cells))) <= self.width
        return whole and len(names) > 1 and not self.is_spoilt_data(cells)


def _late_columns(rows: list[Row], width: int, is_present: IsValue) -> list[list[str]]:
    """The later half of each column, where no title or header is."""
    full = [row for row in rows if len(row[1]) == width]
    columns = (list(filter(is_present, column_of(full, j))) for j in range(width))
    return [cells[len(cells) // 2 :] for cells in columns]


def _any_is_mostly(columns: list[list[str]], test: IsValue) -> bool:
    return any(sum(map(test, cells)) * 2 >= len(cells) > 0 for cells in columns)


def _are_labels(rows: list[Row], shape: Shape, each: bool) -> bool:
    """No column is mostly numbers. Nor is any in prose, but labels come again."""
    if len(rows) < 2 or any(len(cells) != shape.width for _, cells in rows[len(rows) // 2 :]):
        return False
    if _any_is_mostly(_late_columns(rows, shape.width, shape.is_value), is_measure):
        return False
    columns = (list(filter(shape.is_value, column_of(rows, j))) for j in shape.valued)
    return each or any(len(set(cells)) < len(cells) for cells in columns)


def _are_measures(rows: list[Row], shape: Shape) -> bool:
    """No column is mostly plain numbers, and the measures are more than a stray 5a among labels."""
    measured = [row for row in rows if any(map(shape.is_value, row[1]))]
    columns = _late_columns(measured, shape.width, lambda cell: cell not in shape.missing)
    if _any_is_mostly(columns, is_number):
        return False
    units = (unit_of(cell) for cells in columns for cell in cells if shape.is_value(cell))
    return len(measured) * 2 > len(rows) or any(not unit or is_well_known(unit) for unit in units)


def find_shape(
    rows: list[Row], known_labels: Collection[str], missing: MissingValues, sought: Sought
) -> Shape:
    def is_label(cell: str) -> bool:
        return cell not in missing and not re.match(r"#+(?:\s|$)|```", cell)

    if known_labels:
        return Shape(rows, Values.KNOWN_LABELS, known_labels.__contains__, missing)
    plain = cache(is_number)
    if sum(not any(map(plain, cells)) for _, cells in rows) * 4 > len(rows):
        labels = Shape(rows, Values.ANY_LABELS, is_label, missing)
        if sought.any_labels and _are_labels(rows, labels, sought.each):
            return labels
        measures = Shape(rows, Values.MEASURES, cache(is_measure), missing)
        if _are_measures(rows, measures):
            return measures
    return Shape(rows, Values.NUMBERS, plain, missing)

"""The shape of a table: how many cells its rows have, and which of them hold values."""

from __future__ import annotations

import re
from collections import Counter

from varigen.io.read.cells import SPREADSHEET_ERRORS, MissingValues
from varigen.io.read.rows import IsValue, Row

_LOOSE_NUMBER = re.compile(r"(?<![\w(\[^./-])\d")  # as in "about 12", but not in "x2" or "(1/s)"


class Shape:
    def __init__(self, rows: list[Row], is_value: IsValue, missing: MissingValues) -> None:
        """Its width is 0 if no row has a value."""
        self.is_value, self.missing = is_value, missing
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

    def names_every_column(self, cells: list[str]) -> bool:
        names = [cell for cell in cells if cell and not self.is_value(cell)]
        whole = self.width - 1 <= len(names) == len(list(filter(None, cells))) <= self.width
        return whole and len(names) > 1 and not self.is_spoilt_data(cells)

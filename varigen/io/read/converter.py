"""From the cells of one column to its values."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from varigen.errors import warn
from varigen.io.read.cells import guarded, is_missing, is_number, label_codes, to_number
from varigen.io.read.options import DataFile
from varigen.io.read.rows import bad_cell
from varigen.lazy import Array, np


class Cells:
    """Turns cells into values, counting those that are empty."""

    def __init__(self, file: DataFile, labels: list[str] | None) -> None:
        """A label that is not among `labels` is added to them."""
        self.file, self.labels, self.decimal, self.skipped = file, labels, ".", 0
        self.codes = label_codes(labels) if labels else {}

    def code(self, label: str) -> int:
        assert self.labels
        if label not in self.codes:
            self.codes[label] = len(self.labels)
            self.labels.append(label)
        return self.codes[label]

    def number(self, line: int, cell: str) -> float:
        value = to_number(cell, self.decimal)
        if value is None or not math.isfinite(value):
            other = "point" if self.decimal == "," else "comma"
            mixed = value is None and is_number(cell)
            raise bad_cell(self.file, line, cell, f" here; it needs --decimal {other}" * mixed)
        return value

    def plain(self, cell: str) -> str:
        """A label as it was meant, or a number as Python would write it."""
        if cell.startswith("'") and guarded(cell[1:]) == cell:
            return cell[1:]
        value = None if re.fullmatch(r"[-+]?[0-9]+", cell) else to_number(cell, self.decimal)
        return cell if value is None or not math.isfinite(value) else repr(value)

    def convert(self, cells: Iterator[tuple[int, str]]) -> Array:
        values: list[float] = []
        for line, cell in cells:
            if cell not in self.codes and is_missing(cell):
                self.skipped += 1
            else:
                values.append(self.code(cell) if self.labels else self.number(line, cell))
        return np.array(values, np.float64)

    def report_skipped(self) -> None:
        if self.skipped:
            warn(f"{self.file}: skipped {self.skipped} empty or NA cell{'s' * (self.skipped > 1)}")

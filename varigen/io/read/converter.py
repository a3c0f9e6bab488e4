"""What turns the cells of one column into its values, a batch at a time."""

from __future__ import annotations

from collections.abc import Sequence

from varigen.column import (
    DOUBLE,
    Column,
)
from varigen.errors import InputError, quoted
from varigen.io.read.cells import (
    MissingValues,
)
from varigen.io.read.grid import Cells, Grid
from varigen.io.read.options import ColumnRequest
from varigen.kernel.text import parse_column
from varigen.lazy import Array, np


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.request, self.missing = request, MissingValues(grid.file.options.na)
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        self._in_column = (
            f", column {quoted(own_name, 30)}" if own_name and len(grid.names) > 1 else ""
        )
        self.title = f"{grid.file}{self._in_column}"
        self.read_from(grid, column)

    def read_from(self, grid: Grid, column: int | None) -> None:
        """Where the next cells come from. Each part of the data has its own spelling."""
        self.grid, self.column = grid, column

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        raise NotImplementedError

    def released(self, column: Column) -> Column:
        """A converted block, once later cells can no longer change it."""
        return column._replace(unit=self.unit)

    def doubles(self, values: Array, sides: Array | None = None) -> Column:
        """NaN stands for a missing cell."""
        return Column(self.name, DOUBLE, values, if_any(np.isnan(values)), if_any(sides))

    def finish(self) -> None:
        """Says what was assumed, or refuses what the whole column has left in doubt."""

    def fault(self, place: int, problem: str) -> InputError:
        column = self._in_column if self.request.optional else ""  # one among many
        return InputError(f"{self.grid.file}{column}, {self.grid.place} {place}: {problem}")

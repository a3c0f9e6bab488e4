"""How a text file is laid out, worked out from its first lines."""

from __future__ import annotations

import re
from collections import Counter

from varigen.errors import InputError, warn
from varigen.io.read.cells import SPREADSHEET_ERRORS, is_missing, is_number, to_number
from varigen.io.read.delimiter import find_delimiter
from varigen.io.read.options import DataFile
from varigen.io.read.rows import IsValue, Row, bad_cell, counts_up, lenient_rows, without_comments

_LONGEST_PREAMBLE = 40  # rows among which a header is looked for
_LOOSE_NUMBER = re.compile(r"(?<![\w(\[^./-])\d")  # as in "about 12", but not in "x2" or "(1/s)"


class NoValuesError(InputError):
    """No cell is of the sort that was looked for."""


class Layout:
    """Finds the delimiter, the first row of data, the names above it, and the columns of values."""

    def __init__(
        self, text: str, file: DataFile, is_value: IsValue = is_number, table: bool = False
    ) -> None:
        """A `table` has several columns for certain, and its first may hold labels."""
        self.file, self.is_value = file, is_value
        lines = without_comments(text, is_value)
        lines[: file.options.skip] = [""] * min(file.options.skip, len(lines))
        delimiter = file.options.delimiter
        if lines and (hint := re.fullmatch(r'"?sep=([^\w"])"?\s*', lines[0])):
            delimiter, lines[0] = hint[1], ""
        if delimiter is None:
            delimiter = find_delimiter(lines, file, is_value, table)
        self.delimiter: str = delimiter
        rows = lenient_rows(lines, delimiter, file)
        self._find_columns(rows)
        start = self._first_data_row(rows)
        self.rows, self.first_line = rows[start:], rows[start][0]
        self._find_names([cells for _, cells in rows[:start] if any(cells)])

    def _find_columns(self, rows: list[Row]) -> None:
        valued = [cells for _, cells in rows if any(map(self.is_value, cells))]
        if not valued:
            words = [(n, cell) for n, row in rows[1:] for cell in row if not is_missing(cell)]
            if words and self.is_value is not is_number:
                raise InputError(f"no values in {self.file} are labels of this distribution")
            if words:
                raise NoValuesError(f"no values in {bad_cell(self.file, *words[0])}")
            raise NoValuesError(f"{self.file} has no values")
        widths = Counter(map(len, valued))
        self.width = max(widths, key=lambda width: (widths[width], width))
        full = [cells for cells in valued if len(cells) == self.width]
        late = full[len(full) // 2 :] if len(full) < 12 else full
        self.valued = [j for j in range(self.width) if self._mostly_values(late, j)] or [
            j for j in range(self.width) if any(self.is_value(cells[j]) for cells in full)
        ]

    def _mostly_values(self, rows: list[list[str]], column: int) -> bool:
        cells = [row[column] for row in rows if not self._is_blank(row[column])]
        return sum(map(self.is_value, cells)) * 2 >= len(cells) > 0

    def _is_blank(self, cell: str) -> bool:
        return is_missing(cell) and not self.is_value(cell)

    def _own_cells(self, cells: list[str]) -> list[str]:
        return [cells[j] for j in self.valued if j < len(cells) and not self._is_blank(cells[j])]

    def _is_data(self, cells: list[str]) -> bool:
        if len(cells) < self.width:
            return self.is_value(cells[0]) and all(self.is_value(c) or is_missing(c) for c in cells)
        own = self._own_cells(cells)
        if len(cells) > self.width and not self.is_value(cells[self.valued[0]]):
            return False
        return sum(map(self.is_value, own)) * 2 >= len(own) > 0

    def _is_spoilt_data(self, cells: list[str]) -> bool:
        own = self._own_cells(cells) if len(cells) == self.width else []
        return any(_LOOSE_NUMBER.search(c) or c.upper().startswith(SPREADSHEET_ERRORS) for c in own)

    def _names_every_column(self, cells: list[str]) -> bool:
        names = [cell for cell in cells if cell and not self.is_value(cell)]
        whole = self.width - 1 <= len(names) == len(list(filter(None, cells))) <= self.width
        return whole and len(names) > 1 and not self._is_spoilt_data(cells)

    def _after_settings(self, rows: list[Row]) -> int:
        """Lines such as `Samples,30` may precede a header, and look like data."""
        for place, (line, cells) in enumerate(rows[: min(len(rows) - 1, _LONGEST_PREAMBLE)]):
            if self.is_value(cells[0]):
                break
            if self._names_every_column(cells):
                before_line, before = rows[place - 1]
                adjoins_data = (
                    place and before_line == line - 1 and all(before) and self._is_data(before)
                )
                return 0 if adjoins_data else place + 1
        return 0

    def _first_data_row(self, rows: list[Row]) -> int:
        if len(rows) > 1 and not rows[0][1][0] and counts_up([cells[0] for _, cells in rows[1:]]):
            return 1  # pandas leaves its index unnamed, and names a Series 0
        places = range(self._after_settings(rows), len(rows))
        start = next((place for place in places if self._is_data(rows[place][1])), 0)
        # Rows just above the first good one are data too, if empty or spoilt: they must be counted
        # or reported, not taken for a heading.
        while start:
            line, cells = rows[start - 1]
            under_a_name = start > 1 and rows[start - 2][0] == line - 1 and any(rows[start - 2][1])
            is_empty = len(cells) == self.width and not self._own_cells(cells)
            named_only = start == 1 and not all(map(is_missing, cells))
            if not (
                (is_empty and not named_only) or (under_a_name and self._is_spoilt_data(cells))
            ):
                break
            start -= 1
        for line, cells in rows[:start]:
            if len(cells) == self.width == 1 and re.fullmatch(r"[-+.]?\d\S*|#\S+[!?]", cells[0]):
                raise bad_cell(self.file, line, cells[0], "; if it is a title, --skip it")
        return start

    def _find_names(self, above: list[list[str]]) -> None:
        self.headers = [cells for cells in above if len(cells) == self.width]
        if not self.headers and self.width > 1 and above:
            if len(above[-1]) == self.width - 1 and self._has_row_names():
                self.headers = [["", *above[-1]]]
            elif len(above[-1]) > 1 and self.delimiter != " ":
                self.headers = [(above[-1] + [""] * self.width)[: self.width]]
        unnamed = [""] * self.width
        nearest = self.headers[-2:] if self.width > 1 else self.headers[-1:]
        self.names = max(nearest, key=lambda names: len(set(names) - {""}), default=unnamed)
        if self.headers and not self.names[0] and len(self.valued) > 1 and 0 in self.valued:
            self.valued.remove(0)  # row names, as R and pandas write them
        if len(above) > 1:
            warn(f"{self.file}: the values start on line {self.first_line}")

    def _has_row_names(self) -> bool:
        first = [cells[0] for _, cells in self.rows]
        numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
        return numbered or 0 not in self.valued

    def _is_list(self) -> bool:
        """Whether the lines are one run of numbers, wrapped, rather than rows of a table."""
        rows = [[cell for cell in cells if cell] for _, cells in self.rows]
        first = rows[0]
        if len(rows) == 1:
            return len(first) > 1
        if max(map(len, rows)) == 1 or not all(self.is_value(c) or is_missing(c) for c in first):
            return False
        if len({len(cells) for _, cells in self.rows}) > 1:
            return self.width > 1
        if len(first) < 4 or len(self.valued) < len(first):
            return False
        columns = [
            [to_number(cells[j], ".") or to_number(cells[j], ",") or 0 for _, cells in self.rows]
            for j in self.valued
        ]
        if len(rows) >= 8 and max(map(min, columns)) > min(map(max, columns)):
            return False  # two columns do not even overlap, so they are different things
        warn(f"{self.file}: read all {len(first)} numbers on each line; --column N reads one")
        return True

"""How a text file is laid out, worked out from its first lines."""

from __future__ import annotations

import re

from varigen.errors import InputError, quoted, warn
from varigen.io.read.cells import MissingValues, any_number, censoring, is_number
from varigen.io.read.comments import Comments, commented_names, is_error_cell
from varigen.io.read.converter import label_codes
from varigen.io.read.delimiter import find_delimiter, is_tally
from varigen.io.read.grid import SAMPLED_ROWS, Sought, is_measure
from varigen.io.read.headers import Verdict, is_heading, judge_labels, judge_numbers
from varigen.io.read.joins import joined_columns
from varigen.io.read.opening import CHUNK
from varigen.io.read.options import DataFile
from varigen.io.read.rows import IsComment, Row, column_of, counts_up, lenient_rows
from varigen.io.read.shape import Shape, Values, find_shape
from varigen.io.read.units import unit_of

_LONGEST_PREAMBLE = 40  # rows among which a header is looked for
_NO_NAME = re.compile(r"[-+.]?\d(?:\S*|[-+\d\s/:.,APMTZ]*)|#\S+[!?]")


def _is_a_label(lines: list[str], mark: str) -> bool:
    """Whether a first line such as sep=; comes again among lines that it does not describe."""
    return lines[0] in lines[1:] and not any(mark in line for line in set(lines) - {lines[0]})


class Layout:
    """Finds the delimiter, the shape, the first row of data, and the names above it."""

    def __init__(self, lines: list[str], first: int, file: DataFile, sought: Sought) -> None:
        """`first` is the number of the first of the lines."""
        self.file, self._sought = file, sought
        self._missing = MissingValues(file.options.na)
        self.known_labels = set(label_codes(list(sought.labels)))
        delimiter = file.options.delimiter
        hint = re.fullmatch(r'"?sep=([^\w"])"?\s*', lines[0]) if lines else None
        if hint and lines[0] not in self.known_labels and not _is_a_label(lines, hint[1]):
            delimiter, lines = hint[1], ["", *lines[1:]]
        if delimiter is None:
            delimiter = find_delimiter(lines, file, sought, self.known_labels)
        self.delimiter: str = delimiter
        self.is_whole = len(lines) < SAMPLED_ROWS and sum(map(len, lines)) < CHUNK // 8
        self._is_tally = is_tally(lines)
        rows = self._rows_and_shape(lines, first)
        start = self._first_data_row(rows)
        if start == len(rows):
            raise InputError(f"{file} has no values")
        self.first_line = rows[start][0]
        above = [cells for _, cells in rows[:start] if any(cells)]
        # cat repeats whatever is above the data. A row that --header calls names may be data too.
        self.repeats = [
            cells
            for cells in above
            if not (file.options.header and all(map(self.shape.is_value, cells)))
        ]
        self.rows = [row for row in rows[start:] if row[1] not in self.repeats] or rows[start:]
        self.joined = self._joined(above[-1] if above else [])
        self._find_names(above, start and rows[start - 1][0])
        self._report_titles(above)

    def _report_titles(self, above: list[list[str]]) -> None:
        for cells in above:
            if scale := re.fullmatch(r"(1\.0+e[-+]\d+) \*", " ".join(cells)):
                raise InputError(
                    f"{self.file}: the values were printed in units of {scale[1]}; "
                    "save them in full"
                )
        titles = [cells for cells in above if len(cells) != self.shape.width]
        if len(above) > 1 or any(is_number(cell) for cells in titles for cell in cells):
            warn(f"{self.file}: the values start on line {self.first_line}")

    def _rows_and_shape(self, lines: list[str], first: int) -> list[Row]:
        """The shape is that of the lines without a #, and tells which of the others are rows."""
        self._marked: dict[int, str] = {}

        def set_aside(number: int, line: str) -> bool:
            self._marked[number] = line
            return not is_error_cell(line)

        def read(is_comment: IsComment | None) -> tuple[list[Row], Shape]:
            rows = lenient_rows(lines, first, self.delimiter, self.file, is_comment)
            return rows, find_shape(rows, self.known_labels, self._missing, self._sought)

        rows, self.shape = read(set_aside)
        shape = read(None)[1] if self._marked and not self.shape.width else self.shape
        self.is_comment = Comments(shape, self.delimiter, self.file, rows, self._marked)
        if self._marked:
            rows, self.shape = read(self.is_comment)
        if not self.shape.width:
            raise self._no_values(rows)
        return rows

    def _no_values(self, rows: list[Row]) -> InputError:
        words = [(n, cell) for n, row in rows[1:] for cell in row if cell not in self._missing]
        if not words:
            return InputError(f"{self.file} has no values")
        if self.known_labels:
            return InputError(f"no values in {self.file} are labels of this distribution")
        return InputError(f"no values in {self._bad_cell(*words[0])}")

    def _bad_cell(self, line: int, cell: str) -> str:
        return f"{self.file}, line {line}: {quoted(cell, 40)} is not a finite number"

    def _after_settings(self, rows: list[Row]) -> int:
        """Lines such as `Samples,30` may precede a header, and look like data."""
        for place, (line, cells) in enumerate(rows[: min(len(rows) - 1, _LONGEST_PREAMBLE)]):
            if self.shape.is_value(cells[0]):
                break
            if self.shape.names_every_column(cells):
                before_line, before = rows[place - 1]
                adjoins = place and before_line == line - 1 and all(before)
                return 0 if adjoins and self.shape.is_data(before) else place + 1
        return 0

    def _first_data_row(self, rows: list[Row]) -> int:
        shape, said = self.shape, self.file.options.header
        if said is False:
            return 0
        if len(rows) > 1 and not rows[0][1][0] and counts_up(column_of(rows[1:], 0)):
            return 1  # pandas leaves its index unnamed, and names a Series 0
        places = range(self._after_settings(rows), len(rows))
        start = next((place for place in places if shape.is_data(rows[place][1])), 0)
        while start and self._is_data_too(rows, start - 1):
            start -= 1
        has_header = any(len(cells) == shape.width and all(cells[1:]) for _, cells in rows[:start])
        if said:
            return start + (not has_header)
        for line, cells in rows[:start]:
            if len(cells) == shape.width == 1 and _NO_NAME.fullmatch(cells[0]):
                if not unit_of(cells[0]) or start > 1:
                    raise InputError(
                        f"{self._bad_cell(line, cells[0])}; if it is a title, --skip it"
                    )
                return 0
        return start + (not has_header and self._is_header(rows[start:]))

    def _is_data_too(self, rows: list[Row], place: int) -> bool:
        """An empty or spoilt row above the first good one is to be counted or reported."""
        shape, (line, cells) = self.shape, rows[place]
        if shape.is_empty_data(cells):
            if place == 1 and shape.width > 1 and "-" in cells and set(cells) <= {"", "-"}:
                return False  # a row of units, for quantities that have none
            return place > 0 or shape.has_only_values(cells)
        if self.delimiter == " " and rows[place + 1][0] == line + 1 and shape.has_long_label(cells):
            return True
        if place and rows[place - 1][0] == line - 1 and any(rows[place - 1][1]):
            before = rows[place - 1][1]
            in_table = len(cells) == len(before) == shape.width and all(before[1:])
            is_filled = any((c.isalpha() and c in shape.missing) or is_measure(c) for c in cells)
            return shape.is_spoilt_data(cells) or (in_table and is_filled)
        censored = [censoring(cell) for cell in shape.own_cells(cells)]
        is_censored = all(side and is_measure(bare) for bare, side in censored)
        return is_censored and len(cells) == shape.width and not any(map(is_heading, cells))

    def _is_header(self, rows: list[Row]) -> bool:
        """Whether a first row that looks like the others names them."""
        if self.known_labels:
            verdict = Verdict.DOUBT if rows[0][1] == ["value"] else Verdict.DATA
        elif self._is_tally:
            return False
        elif self.shape.values is Values.ANY_LABELS:
            verdict = judge_labels(rows, self._sought.names)
            if verdict is Verdict.HEADER and (self.shape.width > 1 or rows[0][1] == ["value"]):
                return True  # too usual to need a note
        else:
            verdict = judge_numbers(rows, self.shape, self._sought.names, self.delimiter == " ")
        shown = quoted((self.delimiter or " ").join(rows[0][1]), 40)
        if verdict is Verdict.HEADER:
            warn(f"{self.file}: took {shown} for a header; --header no reads it as data")
        elif verdict is Verdict.DOUBT:
            warn(f"{self.file}: read {shown} as data; if it is a header, say --header yes")
        return verdict is Verdict.HEADER

    def _joined(self, header: list[str]) -> set[int]:
        if self.known_labels or self._is_tally:
            return set()
        rows = [cells for _, cells in self.rows[:200] if len(cells) == self.shape.width]
        return joined_columns(rows, header, self.delimiter == " ", self.file)

    def _headers(self, above: list[list[str]]) -> list[list[str]]:
        width = self.shape.width
        if full := [cells for cells in above if len(cells) == width]:
            return full
        if width == 1 or not above:
            return []
        last = above[-1]
        if self.joined and len(last) == width - len(self.joined):
            names = iter(last)
            return [["" if j - 1 in self.joined else next(names) for j in range(width)]]
        if len(last) == width - 1 and self._has_row_names():
            return [["", *last]]
        return [(last + [""] * width)[:width]] if len(last) > 1 and self.delimiter != " " else []

    def _commented_headers(self, after_line: int) -> list[list[str]]:
        numbers = [number for number in self._marked if after_line < number < self.first_line]
        if not numbers or self.known_labels or self._is_ragged() or self._is_one_line():
            return []
        return commented_names(self._marked[max(numbers)], self.shape, self.delimiter, self.file)

    def _is_ragged(self) -> bool:
        return len({len(cells) for _, cells in self.rows}) > 1

    def _is_one_line(self) -> bool:
        return len(self.rows) == 1 and not self._sought.names

    def _find_names(self, above: list[list[str]], last_line_above: int) -> None:
        width, self.headers = self.shape.width, self._headers(above)
        nearest = self.headers[-2:] if width > 1 else self.headers[-1:]
        if not self.headers and self.file.options.header is not False:
            self.headers = self._commented_headers(last_line_above)
            nearest = self.headers[-1:]
        self.names = max(nearest, key=lambda names: len(set(names) - {""}), default=[""] * width)
        self.has_row_names = bool(self.headers) and not self.names[0] and width > 1

    def _has_row_names(self) -> bool:
        first = column_of(self.rows, 0)
        numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
        return numbered or 0 not in self.shape.valued

    def is_list(self) -> bool:
        """Whether the lines are one run of numbers, wrapped, rather than rows of a table."""
        shape, rows = self.shape, [[cell for cell in cells if cell] for _, cells in self.rows]
        first = rows[0]
        if self.headers or self.joined or self.shape.values is Values.ANY_LABELS:
            return False
        if len(rows) == 1:
            return len(first) > 1 and not (len(shape.valued) == 1 and len(first) == 2)
        if max(map(len, rows)) == 1 or not shape.has_only_values(first):
            return False
        if self._is_ragged():
            return shape.width > 1
        if len(first) < 4 or len(shape.valued) < len(first):
            return False
        columns = [list(map(any_number, column_of(self.rows, j))) for j in shape.valued]
        if len(rows) >= 8 and max(map(min, columns)) > min(map(max, columns)):
            return False  # two columns do not even overlap, so they are different things
        warn(f"{self.file}: read all {len(first)} numbers on each line; --column N reads one")
        return True

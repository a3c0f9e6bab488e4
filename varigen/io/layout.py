"""How a text file is laid out, worked out from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from varigen.errors import InputError, quoted, suggestion, warn
from varigen.io.cells import decimal_mark, folded, guarded, is_missing, is_number, to_number
from varigen.io.options import DataFile

Row = tuple[int, list[str]]  # a line's number, and its cells
_SPACED = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
_SPACE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")


def split_rows(lines: Iterable[str], first: int, delimiter: str, file: DataFile) -> Iterator[Row]:
    """The cells of each line that has any; `first` is the number of the first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, first):
            if line.strip():
                yield number, [a.replace('""', '"') or b for a, b in _SPACED.findall(line.strip())]
        return
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped) or cells == [""]:
                yield first + reader.line_num - 1, stripped
    except csv.Error:
        where = f"{file}, line {first + reader.line_num - 1}"
        raise InputError(f"{where}: a quote is out of place, or never closed") from None


def without_comments(text: str, is_value: Callable[[str], bool]) -> list[str]:
    """Comments and Markdown fences become blank, so that every line keeps its number."""
    lines = text.split("\n")[:-1]
    if "#" in text or "```" in text:
        for place, line in enumerate(lines):
            start = line.lstrip().removeprefix('"')
            if start.startswith(("#", "```")) and not (
                start.upper().startswith(("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"))
                or any(map(is_value, (line, re.split("[,;\t]", line)[0])))
            ):
                lines[place] = ""
    return lines


def _counts_up(cells: list[str]) -> bool:
    whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


class Layout:
    """Finds the delimiter, the first row of data, the names above it, and the columns of values."""

    def __init__(
        self,
        text: str,
        file: DataFile,
        is_value: Callable[[str], bool] = is_number,
        table: bool = False,
    ) -> None:
        """A `table` has several columns for certain, and its first may hold labels."""
        self.file, self.is_value = file, is_value
        lines = without_comments(text, is_value)
        lines[: file.options.skip] = [""] * min(file.options.skip, len(lines))
        delimiter = file.options.delimiter
        if lines and (hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
            delimiter, lines[0] = hint[1], ""
        self.delimiter = self._find_delimiter(lines, table) if delimiter is None else delimiter
        self._find_data(self._lenient_rows(lines))

    def _lenient_rows(self, lines: list[str]) -> list[Row]:
        """A title may hold any quotes. Faults among the data are reported when that is read."""
        rows: list[Row] = []
        start = 0
        while start < len(lines):
            try:
                rows.extend(split_rows(lines[start:], start + 1, self.delimiter, self.file))
                break
            except InputError:
                start = max(rows[-1][0] if rows else 0, start) + 1
                rows.append((start, [lines[start - 1]]))
        return rows

    def _find_delimiter(self, lines: list[str], table: bool) -> str:
        lines = [line.strip(" ") for line in lines if line.strip()]
        if self.is_value is not is_number:
            whole = sum(self.is_value(line.strip('"').replace('""', '"')) for line in lines)
            if whole > len(lines) / 2 - 1 and whole:
                return ""
        bare = [re.sub(r'"[^"]*"', "0", line) for line in lines]
        body = [line for line in bare[-200:] if re.search(r"\d", line)] or bare
        if len(body) < 12:  # a title may be most of a short file
            body = [line for line in body if not re.search(r"[^\W\d_eE]", line)] or body[-2:]

        def usual(mark: str) -> bool:
            return sum(mark in line for line in body) * 2 >= len(body) > 0

        for mark in "\t;|":
            if usual(mark):
                return mark
        above = next((b for b, line in pairwise(bare) if b not in body and line in body), "")
        lone = [line for line in body if is_number(line) or is_missing(line)]
        if (
            not table
            and len(lone) >= 0.8 * len(body) - 1
            and lone
            and self._one_column(lone, above)
        ):
            return ""
        words = [word for line in body for word in line.split()]
        commas_are_decimal = usual(" ") and all(is_number(w) or "," not in w for w in words)
        return "," if usual(",") and not (commas_are_decimal and "," not in above) else " "

    def _one_column(self, lines: list[str], above: str) -> bool:
        """Whether lines such as 2,76 or 1 234 are single numbers."""
        column = self.file.options.column or ""
        for mark in ", ":
            marked = [line for line in lines if mark in line]
            if len(marked) < len(lines) - (mark == " ") or not marked:
                continue
            if mark == " " and any(
                "," in line and _SPACE_GROUPED.fullmatch(line) for line in marked
            ):
                return True
            if mark == " " or (column.isdecimal() and int(column) > 1):
                return False
            if self.file.options.decimal:
                return True
            names = above.split(",")
            if len(names) == marked[0].count(",") + 1 and not (
                names[-1].startswith(" ") and " " in above.replace(", ", ",")  # a title's comma
            ):
                return False
            if len(lines) > 4 and _counts_up([line.split(",")[0] for line in lines]):
                raise InputError(
                    f"{self.file}: {quoted(lines[0])} may be one number or two; "
                    "say --decimal comma, or --delimiter comma and a --column"
                )
        return True

    def _find_data(self, rows: list[Row]) -> None:
        valued = [(n, cells) for n, cells in rows if any(map(self.is_value, cells))]
        if not valued:
            raise self._no_values(rows)
        widths = Counter(len(cells) for _, cells in valued)
        self.width = max(widths, key=lambda width: (widths[width], width))
        full = [cells for _, cells in valued if len(cells) == self.width]
        late = full[len(full) // 2 :] if len(full) < 12 else full
        self.valued = [j for j in range(self.width) if self._mostly_values(late, j)] or [
            j for j in range(self.width) if any(self.is_value(cells[j]) for cells in full)
        ]
        start = self._first_data_row(rows)
        self.rows, self.first_line = rows[start:], rows[start][0]
        above = [cells for _, cells in rows[:start]]
        short_by_row_names = [["", *cells] for cells in above[-1:] if len(cells) == self.width - 1]
        self.headers = [cells for cells in above if len(cells) == self.width]
        if not self.headers and self.width > 1 and above:
            if short_by_row_names and self._has_row_names(full):
                self.headers = short_by_row_names
            elif len(above[-1]) > 1 and self.delimiter != " ":
                self.headers = [(above[-1] + [""] * self.width)[: self.width]]
        self.names = max(
            reversed(self.headers[-2:][::-1]), key=self._named, default=[""] * self.width
        )
        if self.headers and not self.names[0] and len(self.valued) > 1 and 0 in self.valued:
            self.valued.remove(0)  # row names, as R and pandas write them
        for number, cells in rows[:start]:
            if len(cells) == self.width == 1 and re.fullmatch(r"[-+.]?\d\S*", cells[0]):
                raise bad_cell(self.file, number, cells[0], "; if it is a title, --skip it")
        if start > 3:
            warn(f"{self.file}: the values start on line {self.first_line}")

    @staticmethod
    def _named(header: list[str]) -> int:
        return len(set(header) - {""})

    def _has_row_names(self, rows: list[list[str]]) -> bool:
        first = [cells[0] for cells in rows]
        return 0 not in self.valued or (
            all(map(str.isdecimal, first)) and len(set(first)) == len(first)
        )

    def _mostly_values(self, rows: list[list[str]], column: int) -> bool:
        cells = [c for row in rows if self.is_value(c := row[column]) or not is_missing(c)]
        return sum(map(self.is_value, cells)) * 2 >= len(cells) > 0

    def _is_data(self, cells: list[str]) -> bool:
        if all(map(is_missing, cells)):
            return True
        if len(cells) < self.width:
            return self.is_value(cells[0]) and all(self.is_value(c) or is_missing(c) for c in cells)
        own = [cells[j] for j in self.valued]
        words = sum(
            not (self.is_value(c) or is_missing(c) or re.match(r"[-+.]?\d", c)) for c in own
        )
        if len(cells) > self.width and not self.is_value(cells[self.valued[0]]):
            return False
        return (
            words * 2 <= len(own) - (len(own) > 2)
            and any(map(self.is_value, own))
            or all(map(is_missing, own))
            and self.width == 1
        )

    def _first_data_row(self, rows: list[Row]) -> int:
        if self.width > 1:
            # A row of names with nothing but words or "key, value" lines above it.
            for place in reversed(range(min(len(rows) - 1, 12))):
                cells = rows[place][1]
                words = [c for c in cells if not (self.is_value(c) or is_missing(c))]
                wordy = not any(self.is_value(above[0]) for _, above in rows[:place])
                if (
                    wordy
                    and len(cells) >= self.width - 1
                    and len(words) == len(list(filter(None, cells))) >= self.width - 1
                ):
                    if all(cells[j] for j in self.valued[1:] if j < len(cells)) and (
                        place == 0 or self._all_named(cells)
                    ):
                        return place + 1
            first = [cells[0] for _, cells in rows[1:]]
            if len(rows) > 1 and not rows[0][1][0] and _counts_up(first):
                return 1  # pandas names a Series 0
        return next((i for i, (_, cells) in enumerate(rows) if self._is_data(cells)), 0)

    def _all_named(self, cells: list[str]) -> bool:
        return not any(re.match(r"[-+.]?\d", cell) for cell in cells)

    def _no_values(self, rows: list[Row]) -> InputError:
        cells = [(n, cell) for n, row in rows[1:] or rows for cell in row if not is_missing(cell)]
        if len(rows) < 2 or not cells:
            return InputError(f"{self.file} has no values")
        return InputError(f"no values in {bad_cell(self.file, *cells[0])}")

    def title(self, column: int) -> str:
        return quoted(self.names[column], 30) if self.names[column] else str(column + 1)

    def choose(self) -> int | None:
        """The column to read, or None for every number on every line."""
        asked = self.file.options.column
        if asked is not None:
            return find_column(asked, self.headers, self.width, self.file)
        if len(self.valued) == 1 and (self.headers or not self._is_list()):
            return self.valued[0]
        if not self.headers and self._is_list():
            return None
        raise InputError(
            f"{self.file} has several columns of values ({', '.join(map(self.title, self.valued[:8]))})"
            "; choose one with --column NAME or N, or take --column all"
        )

    def _is_list(self) -> bool:
        """Whether the lines are one run of numbers, wrapped, rather than rows of a table."""
        rows = [[cell for cell in cells if cell] for _, cells in self.rows]
        filled = len(rows[0])
        if max(map(len, rows)) == 1 or not all(
            self._mostly_values(rows[:1], j) for j in range(filled) if not is_missing(rows[0][j])
        ):
            return False
        if len(rows) == 1 or len({len(cells) for _, cells in self.rows}) > 1:
            return True
        if filled < 4 or len(self.valued) < filled:
            return False
        columns = [
            [to_number(c[j], ".") or to_number(c[j], ",") or 0 for _, c in self.rows]
            for j in self.valued
        ]
        if len(rows) >= 8 and max(map(min, columns)) > min(map(max, columns)):
            return False
        warn(f"{self.file}: read all {filled} numbers on each line; --column N reads one")
        return True

    def decimal(self, columns: Iterable[int] | None) -> str:
        if self.file.options.decimal:
            return self.file.options.decimal
        everything = [cell for _, cells in self.rows for cell in cells]
        own = (
            everything
            if columns is None
            else [c[j] for j in columns for _, c in self.rows if j < len(c)]
        )
        mark = decimal_mark(own) or decimal_mark(everything)
        doubtful = next((cell for cell in own if "," in cell and is_number(cell)), None)
        if mark is None and doubtful:
            raise InputError(
                f"{self.file}: the comma in {quoted(doubtful)} may mark decimals or thousands; "
                "say --decimal comma or --decimal point"
            )
        return mark or "."


def bad_cell(file: DataFile, line: int, cell: str, remedy: str = "") -> InputError:
    return InputError(f"{file}, line {line}: {quoted(cell, 40)} is not a finite number{remedy}")


def find_column(asked: str, headers: list[list[str]], width: int, file: DataFile) -> int | None:
    """By its name, exactly or in any letter case; or by its position from 1. None means all."""
    spellings = asked.strip(), guarded(asked)
    for same in str, folded:
        wanted = set(map(same, spellings))
        found = {j for header in headers for j, name in enumerate(header) if same(name) in wanted}
        if len(found) > 1:
            places = " and ".join(str(j + 1) for j in sorted(found))
            raise InputError(f"{file}: columns {places} are both {quoted(asked)}; give --column N")
        if found:
            return found.pop()
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= width:
        return int(asked) - 1
    if asked.lower() == "all":
        return None
    names = [name for header in headers for name in header if name]
    known = ", ".join(quoted(name, 30) for name in names[:12]) or f"1 to {width}, with no names"
    hint = suggestion(asked, names) or f"; its columns are {known}"
    raise InputError(f"--column {quoted(asked)} is not in {file}{hint}")

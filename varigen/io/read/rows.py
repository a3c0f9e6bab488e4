"""From lines of text to the rows of a table: their cells, their shape, and which are comments."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, auto
from functools import cache

from varigen.errors import InputError, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import (
    SPREADSHEET_ERROR,
    MissingValues,
    is_measure,
    is_number,
    is_well_known,
    unit_of,
)
from varigen.io.read.grid import ReadRequest

Row = tuple[int, list[str]]  # the number of the line it starts on, and its cells
IsValue = Callable[[str], bool]
IsComment = Callable[[int, str], bool]  # given the number of a line, and its text
_SPACED = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
_LEFT_OPEN = re.compile(r'(?:[ \t]*+(?:"(?:[^"]|"")*+"|[^ \t"][^ \t]*+))*+[ \t]*"(?:[^"]|"")*+')
_MOST_LINES_IN_A_CELL = 20  # where spaces part cells, and a lone quote is likelier to be stray


def may_be_comment(line: str) -> bool:
    """A spreadsheet puts a comment in quotes if it has a comma. ``` fences text in Markdown."""
    return line.lstrip().removeprefix('"').startswith(("#", "```"))


def _spaced_rows(lines: list[str], first: int, is_comment: IsComment | None) -> Iterator[Row]:
    resume = 0
    for place, line in enumerate(lines):
        if place < resume or not line.strip():
            continue
        if is_comment and may_be_comment(line) and is_comment(first + place, line):
            continue
        if '"' in line and _LEFT_OPEN.fullmatch(line):
            for stop in range(place + 2, place + _MOST_LINES_IN_A_CELL):
                if '"' in "".join(lines[stop - 1 : stop]):
                    if re.match(r'(?:[^"]|"")*+"(?:[ \t]|$)', lines[stop - 1]):
                        line, resume = "\n".join(lines[place:stop]), stop
                    break
        yield first + place, [a.replace('""', '"') or b for a, b in _SPACED.findall(line.strip())]


def split_rows(
    lines: list[str],
    first: int,
    delimiter: str,
    file: DataFile,
    is_comment: IsComment | None = None,
) -> Iterator[Row]:
    """The cells of each line that has any. A line inside quotes is never a comment or a blank."""
    if delimiter == " ":
        yield from _spaced_rows(lines, first, is_comment)
        return
    number = first  # of the line on which the next row starts

    def uncommented(is_comment: IsComment) -> Iterator[str]:
        for place, line in enumerate(lines, first):
            passed = place == number and may_be_comment(line) and is_comment(place, line)
            yield "\n" if passed else line + "\n"

    ended = uncommented(is_comment) if is_comment else (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            stripped = list(map(str.strip, cells))
            if any(stripped) or (cells == [""] and '"' in lines[number - first]):
                yield number, stripped
            number = first + reader.line_num
    except csv.Error as error:
        fault = "a cell is too long" if "limit" in str(error) else "a quote is out of place or open"
        raise InputError(f"{file}, line {number}: {fault}") from None


def lenient_rows(
    lines: list[str], first: int, delimiter: str, file: DataFile, is_comment: IsComment | None
) -> list[Row]:
    """A title may hold any quotes. Faults among the data are reported when that is read."""
    rows: list[Row] = []
    start = 0
    while start < len(lines):
        try:
            rows.extend(split_rows(lines[start:], first + start, delimiter, file, is_comment))
            break
        except InputError:
            start = max(rows[-1][0] - first + 1 if rows else 0, start)
            spoilt = [line for line in lines[start : start + 1] if not may_be_comment(line)]
            rows += [(first + start, [line]) for line in spoilt if line]
            start += 1
    return rows


def cells_of(line: str, delimiter: str, file: DataFile) -> list[str] | None:
    """None if the line is not a row by itself."""
    try:
        return next(split_rows([line], 1, delimiter, file), (0, []))[1]
    except InputError:
        return None


def column_of(rows: Iterable[Row], column: int) -> list[str]:
    return [cells[column] for _, cells in rows if column < len(cells)]


_ENOUGH_CELLS = 12_000  # of a table, to tell which of its columns hold values
_MANY_KEYS = 100
_LOOSE_NUMBER = re.compile(r"(?<![\w(\[^./-])\d")  # as in "about 12", but not in "x2" or "(1/s)"


class Values(Enum):
    """What counts as a value in a table."""

    KNOWN_LABELS = auto()
    NUMBERS = auto()
    MEASURES = auto()  # numbers with units, and timestamps
    ANY_LABELS = auto()


class Shape:
    """A table's usual `width`, which is 0 if no row has a value, and its `valued` columns."""

    def __init__(
        self, rows: list[Row], values: Values, is_value: IsValue, missing: MissingValues
    ) -> None:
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
        cells = cells[:: len(cells) // max(_ENOUGH_CELLS // self.width, 12) + 1]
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
        """A row whose values are all missing."""
        return len(cells) == self.width and not self.own_cells(cells)

    def is_spoilt_data(self, cells: list[str]) -> bool:
        """A row with a cell such as `about 12` or #DIV/0! where a value belongs."""
        own = self.own_cells(cells) if len(cells) == self.width else []
        return any(_LOOSE_NUMBER.search(c) or SPREADSHEET_ERROR.match(c) for c in own)

    def has_long_label(self, cells: list[str]) -> bool:
        """As in `New York 1.5` above `Rome 2.5`. A title is likelier to end in a year."""
        extra = len(cells) - self.width
        is_title = re.fullmatch(r"(?:19|20)\d\d", cells[-1]) or {"=", ":"} & set("".join(cells))
        has_labels = 0 not in self.valued
        return 0 < extra < 3 and has_labels and self.is_data(cells[extra:]) and not is_title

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


def _are_labels(rows: list[Row], shape: Shape, request: ReadRequest) -> bool:
    """No column is mostly numbers; and unlike in prose, cells come again or are single words."""
    if len(rows) < 2 or any(len(cells) != shape.width for _, cells in rows[len(rows) // 2 :]):
        return False
    if _any_is_mostly(_late_columns(rows, shape.width, shape.is_value), is_measure):
        return False
    if request.each or request.names:
        return True
    columns = (list(filter(shape.is_value, column_of(rows, j))) for j in shape.valued)
    are_keys = len(rows) >= _MANY_KEYS and not any(" " in cells[0] for _, cells in rows[1:])
    return are_keys or any(len(set(cells)) < len(cells) for cells in columns)


def _are_measures(rows: list[Row], shape: Shape) -> bool:
    """No column is mostly plain numbers, and the measures are more than a stray 5a among labels."""
    measured = [row for row in rows if any(map(shape.is_value, row[1]))]
    columns = _late_columns(measured, shape.width, lambda cell: cell not in shape.missing)
    if _any_is_mostly(columns, is_number):
        return False
    units = (unit_of(cell) for cells in columns for cell in cells if shape.is_value(cell))
    return len(measured) * 2 > len(rows) or any(not unit or is_well_known(unit) for unit in units)


def find_shape(
    rows: list[Row], known_labels: Collection[str], missing: MissingValues, request: ReadRequest
) -> Shape:
    def is_label(cell: str) -> bool:
        return cell not in missing and not re.match(r"#+(?:\s|$)|```", cell)

    if known_labels:
        return Shape(rows, Values.KNOWN_LABELS, known_labels.__contains__, missing)
    plain = cache(is_number)
    if sum(not any(map(plain, cells)) for _, cells in rows) * 4 > len(rows):
        labels = Shape(rows, Values.ANY_LABELS, is_label, missing)
        if request.any_labels and _are_labels(rows, labels, request):
            return labels
        measures = Shape(rows, Values.MEASURES, cache(is_measure), missing)
        if _are_measures(rows, measures):
            return measures
    return Shape(rows, Values.NUMBERS, plain, missing)


_TOO_WIDE = re.compile("#{3,}")  # as a spreadsheet shows a number in a narrow column
_TAG = re.compile(r'\s*"?#[^\s#]')  # as in #f00, where a comment would have a space


def is_tag(line: str) -> bool:
    return bool(_TAG.match(line))


def is_error_cell(line: str) -> bool:
    """Whether it starts with what a spreadsheet shows for a formula that failed."""
    return bool(SPREADSHEET_ERROR.match(line.lstrip(' "')))


class Comments:
    """A line that starts with # is a comment unless it has the shape of the table."""

    def __init__(
        self, shape: Shape, delimiter: str, file: DataFile, plain: list[Row], marked: dict[int, str]
    ) -> None:
        """`marked` has such lines by their numbers, and `plain` the rows of the others."""
        self._shape, self._delimiter, self._file = shape, delimiter, file
        # Above a header all are comments. Above data, all but tags, unless more follow below.
        self._top, first = plain[0] if plain else (0, [])
        self._under_header = bool(plain) and not (
            shape.is_data(first) or shape.is_empty_data(first) or shape.is_spoilt_data(first)
        )
        rows = {n: cells_of(line, delimiter, file) or [""] for n, line in marked.items()}
        # `# 9` fits a table of spaces by chance, but hardly ever three times.
        hashes = sum(cells[0] == "#" and len(cells) == shape.width for cells in rows.values())
        self._hash_is_label = delimiter != " " or hashes > 2
        fitting = [n for n, cells in rows.items() if self._fits(cells) and n > self._top]
        self._has_tags = any(is_tag(marked[n]) for n in fitting)
        self._has_others = not all(is_tag(marked[n]) for n in fitting)

    def _fits(self, cells: list[str]) -> bool:
        shape = self._shape
        if len(cells) != shape.width or (cells[0] == "#" and not self._hash_is_label):
            return False
        if shape.values is Values.ANY_LABELS and shape.width > 1:
            return any(cells[1:])
        return shape.is_value(cells[0]) or (0 not in shape.valued and shape.is_data(cells))

    def __call__(self, number: int, line: str) -> bool:
        shape, cells = self._shape, cells_of(line, self._delimiter, self._file)
        if is_error_cell(line) or shape.is_value(line) or (cells and shape.is_value(cells[0])):
            return False
        if "#" not in line:  # a fence
            return not (cells and self._fits(cells))
        is_full = cells is not None and len(cells) == shape.width
        if cells and is_full and number > self._top and _TOO_WIDE.fullmatch(cells[0]):
            if shape.width > 1:
                return False
            warn(f"{self._file}: took lines of ### for comments, not for values too wide to show")
        if number < self._top and (self._under_header or not (is_tag(line) or self._has_others)):
            return True
        if not cells:  # its last cell goes on in the next line
            return not (is_tag(line) and shape.width > 1 and 0 not in shape.valued)
        if self._fits(cells):
            if not is_tag(line):
                warn(f"{self._file}: lines that start with # but are shaped as rows are data")
            return False
        if not (is_full and is_tag(line)):
            return True
        if 0 in shape.valued and not self._has_tags:
            if shape.width > 1 and shape.is_data([cells[0][1:], *cells[1:]]):
                warn(f"{self._file}: left out rows of numbers that are commented out with #")
            return True
        is_damaged = shape.is_empty_data(cells) or shape.is_spoilt_data(cells)
        return not (is_damaged or (self._has_tags and number > self._top))


def commented_names(line: str, shape: Shape, delimiter: str, file: DataFile) -> list[list[str]]:
    """The header in a comment such as `# x,y`, with and without its #. The likelier comes last."""
    bare = re.sub(r'^\s*("?)#+\s*', r"\1", line)
    # NumPy writes the header as it is given, whatever the delimiter.
    for mark in (delimiter, ",", "\t") if shape.width > 1 else (delimiter,):
        names, typed = (cells_of(text, mark, file) or [] for text in (bare, line))
        if len(names) != shape.width:
            names = ["", *typed[1:]] if typed[:1] == ["#"] and mark != " " else []
        if len(names) == shape.width and any(names) and not shape.is_data(names):
            both = [names, typed] if names[0].startswith("of ") else [typed, names]
            return [header for header in both if len(header) == shape.width]
    return []

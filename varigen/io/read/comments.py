"""Lines that start with #: a comment, a row whose label starts so, or the names of the columns."""

from __future__ import annotations

import re

from varigen.errors import warn
from varigen.io.read.cells import SPREADSHEET_ERRORS
from varigen.io.read.options import DataFile
from varigen.io.read.rows import Row, cells_of
from varigen.io.read.shape import Shape, Values

_TAG = re.compile(r'\s*"?#[^\s#]')  # as in #f00, where a comment would have a space


def is_tag(line: str) -> bool:
    return bool(_TAG.match(line))


def is_error_cell(line: str) -> bool:
    """Whether it starts with what a spreadsheet shows for a formula that failed."""
    return line.lstrip(' "').upper().startswith(("#N/A", *SPREADSHEET_ERRORS))


class Comments:
    """A line that starts with # is a comment unless it has the shape of the table."""

    def __init__(
        self, shape: Shape, delimiter: str, file: DataFile, plain: list[Row], marked: dict[int, str]
    ) -> None:
        """`marked` has such lines by their numbers, and `plain` the rows of the others."""
        self._shape, self._delimiter, self._file = shape, delimiter, file
        # Above a header all are comments. Above data, all but tags, unless more follow below.
        top, first = plain[0] if plain else (0, [])
        self._under_header = bool(plain) and not (
            shape.is_data(first) or shape.is_empty_data(first) or shape.is_spoilt_data(first)
        )
        self._top = top
        rows = {n: cells_of(line, delimiter, file) or [""] for n, line in marked.items()}
        # `# 9` fits a table of spaces by chance, but hardly ever three times.
        hashes = sum(cells[0] == "#" and len(cells) == shape.width for cells in rows.values())
        self._hash_is_label = delimiter != " " or hashes > 2
        fitting = [n for n, cells in rows.items() if self._fits(cells) and n > top]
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
        if number < self._top and (self._under_header or not (is_tag(line) or self._has_others)):
            return True
        if not cells:  # its last cell goes on in the next line
            return not (is_tag(line) and shape.width > 1 and 0 not in shape.valued)
        if self._fits(cells):
            if not is_tag(line):
                warn(f"{self._file}: lines that start with # but are shaped as rows are data")
            return False
        if len(cells) != shape.width or not is_tag(line):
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

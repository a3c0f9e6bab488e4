"""From lines of text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from varigen.errors import InputError, quoted
from varigen.io.read.cells import SPREADSHEET_ERRORS
from varigen.io.read.options import DataFile

Row = tuple[int, list[str]]  # the number of the line it starts on, and its cells
IsValue = Callable[[str], bool]
_SPACED = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')


def split_rows(lines: Iterable[str], first: int, delimiter: str, file: DataFile) -> Iterator[Row]:
    """The cells of each line that has any; `first` is the number of the first line."""
    if delimiter == " ":
        for number, line in enumerate(lines, first):
            if line.strip():
                yield number, [a.replace('""', '"') or b for a, b in _SPACED.findall(line.strip())]
        return
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=True)
    number = first
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped) or cells == [""]:
                yield number, stripped
            number = first + reader.line_num
    except csv.Error as error:
        fault = "a cell is too long" if "limit" in str(error) else "a quote is out of place or open"
        raise InputError(f"{file}, line {number}: {fault}") from None


def lenient_rows(lines: list[str], delimiter: str, file: DataFile) -> list[Row]:
    """A title may hold any quotes. Faults among the data are reported when that is read."""
    rows: list[Row] = []
    start = 0
    while start < len(lines):
        try:
            rows.extend(split_rows(lines[start:], start + 1, delimiter, file))
            break
        except InputError:
            start = max(rows[-1][0] if rows else 0, start) + 1
            rows += [(start, [line]) for line in lines[start - 1 : start] if line]
    return rows


def without_comments(text: str, is_value: IsValue) -> list[str]:
    """Comments and Markdown fences become blank, so that every line keeps its number."""
    lines = text.split("\n")[:-1]
    if "#" in text or "```" in text:
        for place, line in enumerate(lines):
            start = line.lstrip().removeprefix('"')
            if start.startswith(("#", "```")) and not (
                start.upper().startswith(("#N/A", *SPREADSHEET_ERRORS))
                or any(map(is_value, (line, re.split("[,;\t]", line)[0])))
            ):
                lines[place] = ""
    return lines


def counts_up(cells: list[str]) -> bool:
    whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def bad_cell(file: DataFile, line: int, cell: str, remedy: str = "") -> InputError:
    return InputError(f"{file}, line {line}: {quoted(cell, 40)} is not a finite number{remedy}")

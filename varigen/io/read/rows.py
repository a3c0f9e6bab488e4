"""From lines of text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from varigen.errors import InputError
from varigen.io.read.options import DataFile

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


def counts_up(cells: list[str]) -> bool:
    whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))

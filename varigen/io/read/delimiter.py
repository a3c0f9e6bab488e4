"""Which sign parts the cells of a text file. The empty string means that a line is one cell."""

from __future__ import annotations

import re

from varigen.errors import InputError, quoted
from varigen.io.read.cells import is_missing, is_number
from varigen.io.read.options import DataFile
from varigen.io.read.rows import IsValue, counts_up

_LETTER = re.compile(r"[^\W\d_eE]")


def _unquoted(line: str) -> str:
    """With a stand-in for each quoted cell, so that the signs inside it are not counted."""
    if re.fullmatch(r'"[^"]*"', line):
        return "0" if is_number(line[1:-1]) else "x"
    return re.sub(r'"[^"]*"', lambda cell: '"x"' if _LETTER.search(cell[0]) else '"0"', line)


def _header(lines: list[str]) -> str:
    """The line above the first that holds nothing but numbers."""
    if lines and lines[0].startswith(","):  # pandas leaves its index unnamed
        return lines[0]
    starts = (i for i, line in enumerate(lines) if all(map(is_number, re.split("[, ]+", line))))
    return lines[start - 1] if (start := next(starts, 0)) else ""


def _body(lines: list[str]) -> list[str]:
    """Lines that are surely data: the last ones, with digits."""
    body = [line for line in lines[-200:] if re.search(r"\d", line)] or lines
    if len(body) < 12:  # a title may be most of a short file
        return [line for line in body if not _LETTER.search(line)] or body[-2:]
    return body


def _commas_part_cells(lines: list[str], header: str, file: DataFile) -> bool:
    """Whether lines that could each be one number, such as 2,76, are really several."""
    if not all("," in line for line in lines if not is_missing(line)):
        return False
    column = file.options.column or ""
    if column.isdecimal() and int(column) > 1:
        return True
    if file.options.decimal:
        return False
    names = header.split(",")
    is_title = names[-1].startswith(" ") and " " in header.replace(", ", ",")
    if len(names) == lines[0].count(",") + 1 and not is_title:
        return True
    if len(lines) > 4 and counts_up([line.split(",")[0] for line in lines]):
        raise InputError(
            f"{file}: {quoted(lines[0])} may be one number or two; "
            "say --decimal comma, or --delimiter comma and a --column"
        )
    return False


def _spaces_part_cells(lines: list[str], file: DataFile) -> bool:
    """Whether lines that could each be one number, such as 1 234, are really several."""
    if any("," in line for line in lines) or not all(" " in line for line in lines[:-1] or lines):
        return False
    if " " not in lines[-1]:
        raise InputError(
            f"{file}: {quoted(lines[0])} may be one number or two; say --delimiter none or space"
        )
    return True


def find_delimiter(lines: list[str], file: DataFile, is_value: IsValue, table: bool) -> str:
    """A `table` has several columns for certain."""
    lines = [line.strip(" ") for line in lines if line.strip()]
    if is_value is not is_number:
        labels = sum(is_value(line.strip('"').replace('""', '"')) for line in lines)
        if labels and labels > len(lines) / 2 - 1:
            return ""
    bare = list(map(_unquoted, lines))
    body = _body(bare)

    def usual(mark: str) -> bool:
        return sum(mark in line for line in body) * 2 >= len(body) > 0

    if mark := next(filter(usual, "\t;|"), None):
        return mark
    header = _header(bare)
    lone = [line for line in body if (is_number(line) or is_missing(line)) and line != header]
    if not table and lone and len(lone) >= 0.8 * len(body) - 1:
        if _commas_part_cells(lone, header, file):
            return ","
        return " " if _spaces_part_cells(lone, file) else ""
    words = [word for line in body for word in line.split()]
    commas_are_decimal = usual(" ") and all(is_number(w) or "," not in w for w in words)
    return "," if usual(",") and not (commas_are_decimal and "," not in header) else " "

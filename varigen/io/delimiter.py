"""Which sign parts the cells of a text file. The empty string means that a line is one cell."""

from __future__ import annotations

import re
from itertools import pairwise

from varigen.errors import InputError, quoted
from varigen.io.cells import is_missing, is_number
from varigen.io.options import DataFile
from varigen.io.rows import IsValue, counts_up

_LETTER = re.compile(r"[^\W\d_eE]")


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


def _spaces_part_cells(lines: list[str]) -> bool:
    """Whether lines that could each be one number, such as 1 234, are really several."""
    spaced = [line for line in lines if " " in line]
    return len(spaced) >= max(len(lines) - 1, 1) and not any("," in line for line in spaced)


def find_delimiter(lines: list[str], file: DataFile, is_value: IsValue, table: bool) -> str:
    """A `table` has several columns for certain."""
    lines = [line.strip(" ") for line in lines if line.strip()]
    if is_value is not is_number:
        labels = sum(is_value(line.strip('"').replace('""', '"')) for line in lines)
        if labels and labels > len(lines) / 2 - 1:
            return ""
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    body = _body(bare)

    def usual(mark: str) -> bool:
        return sum(mark in line for line in body) * 2 >= len(body) > 0

    if mark := next(filter(usual, "\t;|"), None):
        return mark
    first = next(
        (
            pair
            for pair in pairwise(bare)
            if _LETTER.search(pair[0]) and not _LETTER.search(pair[1])
        ),
        None,
    )
    header = first[0] if first else ""
    lone = [line for line in body if is_number(line) or is_missing(line)]
    if not table and lone and len(lone) >= 0.8 * len(body) - 1:
        if _commas_part_cells(lone, header, file):
            return ","
        return " " if _spaces_part_cells(lone) else ""
    words = [word for line in body for word in line.split()]
    commas_are_decimal = usual(" ") and all(is_number(w) or "," not in w for w in words)
    return "," if usual(",") and not (commas_are_decimal and "," not in header) else " "

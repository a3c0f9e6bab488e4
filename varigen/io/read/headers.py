"""Whether a first row that could be data is a header, as in `region,2023`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from itertools import pairwise

from varigen.io.read.cells import any_number, are_in_full, folded
from varigen.io.read.rows import Row, column_of
from varigen.io.read.shape import Shape

_YEAR = re.compile(r"(?:19|20)\d\d")
_HAS_DECIMALS = re.compile(r"\d[.,]\d")
_HEADINGS = re.compile(
    r"(?:\w+[ _])?(?:area|branch|category|city|code|company|country|county|customer|date|day"
    r"|department|district|group|id|index|indicator|item|key|label|location|month|name|product"
    r"|province|quarter|region|sector|series|site|state|station|store|team|type|variable|week|year)"
)


class Verdict(Enum):
    DATA = auto()
    DOUBT = auto()  # read as data, with a note
    HEADER = auto()


def is_heading(cell: str) -> bool:
    return bool(_HEADINGS.fullmatch(folded(cell)))


def _is_far(cell: str, below: list[str]) -> bool:
    """Whether it is of another size than every value of its column."""
    value, sizes = any_number(cell), [abs(any_number(other)) for other in below]
    return bool(sizes) and (
        value > 4 * max(sizes) or (len(sizes) > 2 and 0 < 4 * value < min(sizes))
    )


def _has_a_name(first: list[str], below: list[list[str]], shape: Shape) -> bool:
    """A word above numbers, a word like "region" above others, or one in lower case above names."""
    for column, (cell, others) in enumerate(zip(first, below, strict=True)):
        if cell[:1].isalpha() and cell not in shape.missing and others:
            unlike = cell.islower() and len(others) > 2 and all(c[0].isupper() for c in others)
            heading = is_heading(cell) and not any(map(is_heading, others[:20]))
            if column in shape.valued or unlike or heading:
                return True
    return False


def judge_numbers(rows: list[Row], shape: Shape, asked: Collection[str], spaced: bool) -> Verdict:
    """For a first row with numbers where the others have values."""
    first = rows[0][1]
    if len(first) != shape.width or len(rows) < 2:
        return Verdict.DATA
    positions = {str(column + 1) for column in range(shape.width if shape.width > 1 else 9)}
    if any(name in first and name not in positions for name in asked):
        return Verdict.HEADER
    words = [cell for cell in first if cell not in shape.missing and not shape.is_value(cell)]
    repeatable = any(map(is_heading, words))  # as by cat
    rest = [row for row in rows[1:] if not (repeatable and row[1] == first)]
    below = [[c for c in column_of(rest, j) if c not in shape.missing] for j in range(shape.width)]
    numbers = [j for j in shape.valued if shape.is_value(first[j])]
    own = [
        first[j].removesuffix(".0") if any(map(is_heading, words)) else first[j] for j in numbers
    ]
    cells = [cell for j in numbers for cell in below[j]]
    if not (own and cells and all(cell.isdecimal() and len(cell) < 10 for cell in own)):
        return Verdict.DATA
    if len(set(own)) < len(own) or any(first[j] in below[j] for j in range(shape.width)):
        # After cat, region,2022 may be followed by region,2023.
        is_mixed = all(map(_YEAR.fullmatch, own)) and not all(map(_YEAR.fullmatch, cells))
        return Verdict.DOUBT if repeatable and is_mixed else Verdict.DATA

    named = _has_a_name(first, below, shape)
    far = all(_is_far(first[j], below[j]) for j in numbers)
    decimals = [bool(_HAS_DECIMALS.search(cell)) for cell in cells]
    odd = all(decimals) and len(cells) > 2  # whole numbers, above nothing but decimals
    steps = {int(b) - int(a) for a, b in pairwise(own)}
    if all(map(_YEAR.fullmatch, own)):
        above_years = all(map(_YEAR.fullmatch, cells))
        in_a_run = steps in ({1}, {-1}, {5}, {10}) and not above_years
        # Whole numbers alone may be a sample that varigen wrote, and that must be read whole.
        has_corner = not first[0] and 0 not in shape.valued  # as above the labels of pandas
        if (words and not spaced and len(cells) > 1) or has_corner:
            is_clear = far or odd or in_a_run
        else:
            is_clear = (far and (in_a_run or any(decimals))) or (bool(words) and (odd or in_a_run))
        is_doubtful = far or in_a_run or (bool(words) and not above_years)
    else:
        as_pandas = first == [str(column) for column in range(shape.width)]
        is_clear = odd and ((far and bool(words)) or (as_pandas and shape.width > 1))
        stands_out = (as_pandas or are_in_full(cells)) and cells != sorted(cells, key=any_number)
        is_doubtful = named or (odd and (far or stands_out))
        named = named and (far or odd or len(steps) == 1)
    return Verdict.HEADER if named or is_clear else Verdict.DOUBT if is_doubtful else Verdict.DATA


def judge_labels(rows: list[Row], asked: Collection[str]) -> Verdict:
    """For a table with nothing but labels: they come again, and their name does not."""
    first, below = rows[0][1], Counter(column_of(rows[1:], 0))
    if len(rows) < 2 or any(cell in column_of(rows[1:], j) for j, cell in enumerate(first)):
        return Verdict.DOUBT if first == ["value"] else Verdict.DATA
    is_named = first == ["value"] or is_heading(first[0]) or folded(first[0]) in map(folded, asked)
    seen_once = sum(count == 1 for count in below.values())
    is_header = is_named or len(first) > 1 or seen_once * 2 < below.total()
    return Verdict.HEADER if is_header else Verdict.DOUBT

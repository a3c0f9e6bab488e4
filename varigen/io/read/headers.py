"""Whether a first row that could be data is a header, as in `region,2023`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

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


class _Signs(NamedTuple):
    """That a first row with whole numbers in it is a header."""

    named: bool  # one of its words is like a name
    worded: bool  # it has words at all
    far: bool  # its numbers are of another size than those below
    odd: bool  # all those below have decimals
    steps: set[int]  # from each of its numbers to the next


def _verdict(is_clear: bool, is_doubtful: bool) -> Verdict:
    return Verdict.HEADER if is_clear else Verdict.DOUBT if is_doubtful else Verdict.DATA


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


def _judge_years(signs: _Signs, above_years: bool, far_is_enough: bool) -> Verdict:
    named, worded, far, odd, steps = signs
    in_a_run = steps in ({1}, {-1}, {5}, {10}) and not above_years
    is_clear = named or (far and (far_is_enough or in_a_run)) or (worded and (odd or in_a_run))
    return _verdict(is_clear, far or in_a_run or (worded and not above_years))


def _judge_others(signs: _Signs, first: list[str], below: list[str]) -> Verdict:
    named, worded, far, odd, steps = signs
    as_pandas = first == [str(column) for column in range(len(first))]
    if named and (far or odd or len(steps) == 1):
        return Verdict.HEADER
    is_clear = odd and ((far and worded) or (as_pandas and len(first) > 1))
    stands_out = (as_pandas or are_in_full(below)) and below != sorted(below, key=any_number)
    return _verdict(is_clear, named or (odd and (far or stands_out)))


def judge_numbers(rows: list[Row], shape: Shape, asked: Collection[str], spaced: bool) -> Verdict:
    """For a first row with numbers where the others have values."""
    first = rows[0][1]
    if len(first) != shape.width or len(rows) < 2:
        return Verdict.DATA
    positions = {str(column + 1) for column in range(shape.width if shape.width > 1 else 9)}
    if any(name in first and name not in positions for name in asked):
        return Verdict.HEADER
    words = [cell for cell in first if cell not in shape.missing and not shape.is_value(cell)]
    has_heading = any(map(is_heading, words))
    rest = [row for row in rows[1:] if not (has_heading and row[1] == first)]  # cat repeats it
    below = [[c for c in column_of(rest, j) if c not in shape.missing] for j in range(shape.width)]
    numbers = [j for j in shape.valued if shape.is_value(first[j])]
    own = [first[j].removesuffix(".0") if has_heading else first[j] for j in numbers]
    cells = [cell for j in numbers for cell in below[j]]
    if not (own and cells and all(cell.isdecimal() and len(cell) < 10 for cell in own)):
        return Verdict.DATA
    are_years, above_years = (all(map(_YEAR.fullmatch, part)) for part in (own, cells))
    if len(set(own)) < len(own) or any(first[j] in below[j] for j in range(shape.width)):
        # After cat, region,2022 may be followed by region,2023.
        is_joined = has_heading and are_years and not above_years
        return _verdict(False, is_joined or any(first[j] in words for j in shape.valued))

    decimals = [bool(_HAS_DECIMALS.search(cell)) for cell in cells]
    signs = _Signs(
        named=_has_a_name(first, below, shape),
        worded=bool(words),
        far=all(_is_far(first[j], below[j]) for j in numbers),
        odd=all(decimals) and len(cells) > 2,
        steps={int(b) - int(a) for a, b in pairwise(own)},
    )
    if not are_years:
        return _judge_others(signs, first, cells)
    has_corner = not first[0] and 0 not in shape.valued  # as above the labels of pandas
    is_labelled = has_corner or (signs.worded and not spaced and len(cells) > 1)
    # Whole numbers alone may be a sample that varigen wrote, and that must be read whole.
    return _judge_years(signs, above_years, far_is_enough=is_labelled or any(decimals))


def judge_labels(rows: list[Row], asked: Collection[str]) -> Verdict:
    """For a table with nothing but labels: they come again, and their name does not."""
    first, below = rows[0][1], Counter(column_of(rows[1:], 0))
    if len(rows) < 2 or any(cell in column_of(rows[1:], j) for j, cell in enumerate(first)):
        return Verdict.DOUBT if first == ["value"] else Verdict.DATA
    is_named = first == ["value"] or is_heading(first[0]) or folded(first[0]) in map(folded, asked)
    seen_once = sum(count == 1 for count in below.values())
    is_header = is_named or len(first) > 1 or seen_once * 2 < below.total()
    return Verdict.HEADER if is_header else Verdict.DOUBT

"""Values that a delimiter has cut apart: 12 and ms, or a date and its time of day."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from varigen.errors import warn
from varigen.io.read.cells import are_in_full, is_number
from varigen.io.read.options import DataFile
from varigen.io.read.timestamps import ZONES, to_timestamp
from varigen.io.read.units import CLOCK, look_like_units, unit_of

Columns = Sequence[Sequence[str]]
_AFTER_A_TIME = re.compile(rf"[AP]M|{'|'.join(ZONES)}|[-+]\d\d:?\d\d", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"time|zeit|heure|\b(?:hora|ora|tijd|tid|czas)\b", re.IGNORECASE)
_SINGULAR = {"second", "minute", "hour", "day", "week", "month", "year"}


def _were_drawn(numbers: Sequence[str], words: Sequence[str], others: Columns) -> bool:
    """Whether varigen seems to have written them: all spelt alike, and unrelated to the words."""
    if not all(re.fullmatch(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?", number) for number in numbers):
        return False
    if any(map(are_in_full, [numbers, *others])):
        return True
    if len({len(number.partition(".")[2]) for number in numbers}) > 1:
        return False
    groups = defaultdict(list)
    for value, word in sorted(zip(map(float, numbers), words, strict=True)):
        groups[word].append(value)
    if groups.keys() <= _SINGULAR and all(group[-1] > 1 for group in groups.values()):
        return True  # a person writes 3 days
    usual = [group for group in groups.values() if len(group) > 2]
    middles = [group[len(group) // 2] for group in usual]
    mingle = all(group[0] <= middle <= group[-1] for group in usual for middle in middles)
    return len(numbers) >= 10 and len(usual) > 1 and mingle


def are_units(
    numbers: Sequence[str], words: Sequence[str], file: DataFile, others: Columns = ()
) -> bool:
    """For words such as ms and day, beside numbers with no header. They may as well be labels."""
    if len(set(words)) == 1:
        return True
    if _were_drawn(numbers, words, others):
        warn(f"{file}: took the words beside the numbers for labels; --delimiter none reads units")
        return False
    warn(f"{file}: took the words beside the numbers for units; --delimiter space reads labels")
    return True


def _completes_a_time(start: list[str], following: Sequence[str]) -> bool:
    whole = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
    if ":" in start[0] and not all(map(_AFTER_A_TIME.fullmatch, following)):
        return False
    return all(to_timestamp(cell) or unit_of(cell) == CLOCK for cell in whole)


def joined_columns(
    rows: list[list[str]], header: list[str], spaced: bool, file: DataFile
) -> set[int]:
    """The columns whose values go on in the next. Unless `spaced`, that must be named as a time."""
    columns, joined = list(zip(*rows, strict=True)), set()
    start = list(columns[0]) if columns else []
    for place, following in enumerate(columns[1:], 1):
        if all(map(is_number, start)):
            may_join = spaced and file.options.delimiter is None and look_like_units(following)
            goes_on = may_join and (bool(header) or are_units(start, following, file, columns))
        else:
            name = "".join(header[place : place + 1])
            is_time = _TIME_OF_DAY.search(name) if name else file.options.differences
            goes_on = bool(spaced or is_time) and _completes_a_time(start, following)
        if goes_on:
            joined.add(place - 1)
            start = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
        else:
            start = list(following)
    return joined

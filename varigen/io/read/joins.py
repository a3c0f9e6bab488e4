"""Values that a delimiter has cut apart: 12 and ms, or a date and its time of day."""

from __future__ import annotations

import re

from varigen.io.read.cells import is_number
from varigen.io.read.timestamps import to_timestamp
from varigen.io.read.units import CLOCK, look_like_units, unit_of

_AFTER_A_TIME = re.compile(r"[AP]M|UTC|GMT|Z|[-+]\d\d:?\d\d", re.IGNORECASE)


def _goes_on(start: list[str], following: tuple[str, ...], with_units: bool) -> bool:
    if all(map(is_number, start)):
        return with_units and look_like_units(following)
    whole = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
    if ":" in start[0] and not all(map(_AFTER_A_TIME.fullmatch, following)):
        return False
    return all(to_timestamp(cell) or unit_of(cell) == CLOCK for cell in whole)


def joined_columns(
    rows: list[list[str]], header: list[str], spaced: bool, with_units: bool
) -> set[int]:
    """The columns whose values go on in the next. Unless `spaced`, that must be named as a time."""
    columns, joined = list(zip(*rows, strict=True)), set()
    start = list(columns[0]) if columns else []
    for place, following in enumerate(columns[1:], 1):
        may_join = spaced or (place < len(header) and "time" in header[place].lower())
        if may_join and _goes_on(start, following, spaced and with_units):
            joined.add(place - 1)
            start = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
        else:
            start = list(following)
    return joined

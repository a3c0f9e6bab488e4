"""Dates and times in the Gregorian calendar, by whole-number arithmetic and with no zones."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from varigen.column import DATE, DAY, MICROSECONDS, Type
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, operate, select
from varigen.language.terms import Rows

_DAY = DAY * MICROSECONDS
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896  # of the years 1 and 9999
_OUTSIDE = "lies outside the years 1 to 9999"
_ISO = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?( ?(Z|[+-]\d\d(:?[0-5]\d)?))?)?"


def parsed(text: str) -> tuple[int, Type] | None:
    """A date or a time in ISO 8601."""
    from datetime import datetime, timedelta

    if not (match := re.fullmatch(_ISO, text.strip(), re.ASCII)) or "24:" in match[0][11:14]:
        return None
    try:
        moment = datetime.fromisoformat(match[0][:11] + match[0][11:].replace(" ", ""))
    except ValueError:
        return None
    clock = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) // timedelta(microseconds=1)
    if not match[1]:
        return clock // _DAY, DATE
    shift = moment.utcoffset()
    offset = None if shift is None else int(shift.total_seconds())
    type = Type("time", places=6 if match[3] else 0, offset=offset)
    return clock - _ahead(type), type


def _ahead(type: Type) -> int:
    """How far its clock is ahead of its values."""
    return (type.offset or 0) * MICROSECONDS


def midnight(days: Any, type: Type) -> Any:
    return days * _DAY - _ahead(type)


def in_type(x: Any, old: Type, new: Type) -> Any:
    return midnight(x, new) if (old.kind, new.kind) == ("date", "time") else x


def days_of(x: Any, type: Type) -> Any:
    return x if type.kind == "date" else (x + _ahead(type)) // _DAY


def in_range(rows: Rows, x: Symbol, type: Type) -> Symbol:
    first, beyond = _FIRST_DAY, _LAST_DAY + 1
    if type.kind == "time":
        first, beyond = midnight(first, type), midnight(beyond, type)
    rows.refuse((x < first) | (x >= beyond), f"the {type.kind} {_OUTSIDE}")
    return x


def ticks(rows: Rows, amount: Symbol, type: Type) -> Symbol:
    """Days or seconds, in the units of this type's values."""
    unit, problem = ("days", "seconds")[type.kind == "time"], f"the {type.kind} {_OUTSIDE}"
    rows.refuse(~((amount < 10**12) & (amount > -(10**12))), f"with {{}} {unit}, {problem}", amount)
    if type.kind == "date":
        return amount
    if amount.dtype != DOUBLE:
        return amount * MICROSECONDS
    seconds = operate("floor", amount)
    fraction = operate("rint", (amount - seconds) * MICROSECONDS)
    return seconds.astype(WHOLE) * MICROSECONDS + fraction.astype(WHOLE)


def _civil(days: Symbol) -> tuple[Symbol, Symbol, Symbol]:
    """Year, month and day. Years are counted from March, so that the leap day comes last."""
    quarters = 4 * (days + 719_468) + 3
    century, quarters = quarters // 146_097, quarters % 146_097 // 4 * 4 + 3
    year, fifths = 100 * century + quarters // 1461, quarters % 1461 // 4 * 5 + 2
    month = fifths // 153
    return year + (month >= 10), select(month < 10, month + 3, month - 9), fifths % 153 // 5 + 1


def _clock(unit: int, count: int) -> Callable[[Symbol, Type], Symbol]:
    def part(x: Symbol, type: Type) -> Symbol:
        return x * 0 if type.kind == "date" else (x + _ahead(type)) // (unit * MICROSECONDS) % count

    return part


PARTS: dict[str, Callable[[Symbol, Type], Symbol]] = {
    "year": lambda x, type: _civil(days_of(x, type))[0],
    "month": lambda x, type: _civil(days_of(x, type))[1],
    "day": lambda x, type: _civil(days_of(x, type))[2],
    "weekday": lambda x, type: (days_of(x, type) + 3) % 7 + 1,
    "hour": _clock(3600, 24),
    "minute": _clock(60, 60),
    "second": _clock(1, 60),
}

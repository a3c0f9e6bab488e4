"""Dates and times of day as people and programs write them."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DAY = 86400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_YEAR, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<name>[a-z]{3,9})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{_YEAR}",
        rf"{_WEEKDAY}(?P<day>\d\d?)\.?[-/ ]{_NAME}[-/ ]{_YEAR}",
        rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_HOURS_AHEAD = {
    -8: "PST", -7: "PDT MST", -6: "MDT CST", -5: "CDT EST", -4: "EDT", 0: "Z UTC GMT WET",
    1: "CET BST WEST", 2: "CEST EET", 3: "EEST", 9: "JST", 10: "AEST", 11: "AEDT",
}  # fmt: skip
ZONES = {name: hours * 3600 for hours, names in _HOURS_AHEAD.items() for name in names.split()}
_ZONE = (
    rf"\s?(?:((?a:{'|'.join(ZONES)}))"
    r"|(?:UTC|GMT)?([-+])([01]\d|2[0-3])(?::?([0-5]\d))?(?: [A-Z]{3,4})?)?"
)
_YEAR_LAST = re.compile(r"(\w{3} \w{3} +\d\d?) (\d\d:.+) (\d{4})")  # as date prints it
_FRACTION = r"(?:[.,](\d+))?"
_WITH_TIME = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(.{{6,32}}?)(?:T|,? +|[:_])(\d\d?):(\d\d)(?::(\d\d){_FRACTION})?(?:\s?([AP])M)?{_ZONE}",
        rf"(\d{{8}}|\d{{4}}-\d\d-\d\d)T(\d\d)(\d\d)?(?:(\d\d){_FRACTION})?(){_ZONE}",
    )
]


class Timestamp(NamedTuple):
    # The days since 1970, if the day is written first and if the month is; None where impossible.
    days: tuple[int | None, int | None]
    seconds: int = 0  # since midnight
    fraction: float = 0.0
    offset: int | None = None  # of its zone from UTC


def _days(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _date(text: str) -> tuple[int | None, int | None] | None:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if not found:
        return None
    parts, year = found.groupdict(), int(found["year"])
    if len(found["year"]) == 2:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        days = _days(year, second, first), _days(year, first, second)
    else:
        name = parts.get("name")
        month = _MONTH_NUMBER.get(name.lower(), 0) if name else int(parts["month"])
        days = (_days(year, month, int(parts["day"])),) * 2
    return None if days == (None, None) else days


def to_timestamp(cell: str) -> Timestamp | None:
    if not 6 <= len(cell) <= 64:
        return None
    if cell[3] == " " and (found := _YEAR_LAST.fullmatch(cell)):
        cell = found.expand(r"\1 \3 \2")
    if not (found := _WITH_TIME[0].fullmatch(cell) or _WITH_TIME[1].fullmatch(cell)):
        days = None if cell.isdecimal() else _date(cell)
        return Timestamp(days) if days else None
    day, hh, mm, ss, fraction, half, zone, sign, zone_hh, zone_mm = found.groups()
    hour, minute, second = int(hh), int(mm or 0), int(ss or 0)
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half in "Pp")
    seconds = hour * 3600 + minute * 60 + second
    if not (days := _date(day)) or minute > 59 or second > 60 or seconds > DAY:
        return None
    offset = ZONES[zone.upper()] if zone else None
    if sign:
        offset = int(sign + "1") * (int(zone_hh) * 3600 + int(zone_mm or 0) * 60)
    return Timestamp(days, seconds, float("." + fraction) if fraction else 0.0, offset)

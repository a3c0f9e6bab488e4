"""What the text of one cell means: a number, with or without a unit; a time; or nothing."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from varigen.column import DAY

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "#na", "<na>", "null", "\\n", "none", "-", "\u2014", ".", "?"}
)
# What a spreadsheet shows for a formula that failed, in any language: #DIV/0!, #SPILL! or #WERT!.
SPREADSHEET_ERROR = re.compile(
    r"#(?:[\xa1\xbf]?(?![a-z\d])\w[^\sa-z,;|!?]{1,15}[!?]|(?:GETTING_DATA|NV|N/[ABD])\b"
    r"|(?i:div/0!|value!|num!|ref!|name\?|null!|n/a))|Err:5\d\d"
)
_LOOK_ALIKES = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # fullwidth forms
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u202f\u2009'\u2019"), ord(" ")),  # all group thousands
}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+"
    if grouping == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    digits = rf"(?:(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_PLAIN = re.compile(r"-?\d++\.?\d*+")  # most are, and this is quicker
_IN_FULL = re.compile(r"-?(?=[\d.]{16})\d+\.\d+(?:e[-+]\d+)?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)


def to_number(cell: str, decimal: str) -> float | None:
    """None for a cell that is no number. NaN and infinities come back as they are."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if not _NUMBER[decimal].fullmatch(cell):
        cell = cell.translate(_LOOK_ALIKES).strip()
        if cell[:1] + cell[-1:] == "()":  # as accountants write a negative
            cell = "-" + cell[1:-1]
        elif cell.endswith("-"):
            cell = "-" + cell[:-1]
        if not _NUMBER[decimal].fullmatch(cell) and not _NOT_FINITE.fullmatch(cell):
            return None
    if decimal == ",":
        cell = cell.replace(".", "").replace(",", ".")
    return float(cell.replace(",", "").replace(" ", ""))


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def any_number(cell: str) -> float:
    """Roughly, for judging a layout: with either decimal mark, and 0 if it is no number."""
    return to_number(cell, ".") or to_number(cell, ",") or 0.0


def are_in_full(cells: Sequence[str]) -> bool:
    """Whether most have all the digits of a double, as no one would type them."""
    return sum(bool(_IN_FULL.fullmatch(cell)) for cell in cells) * 2 > len(cells)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these numbers need; None if each would do."""
    lead = sum((to_number(c, ".") is not None) - (to_number(c, ",") is not None) for c in cells)
    return "." if lead > 0 else "," if lead < 0 else None


def counts_up(cells: list[str]) -> bool:
    whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def censoring(cell: str) -> tuple[str, int]:
    """The cell without its mark, and the side of it on which the true value lies: 1, -1 or 0."""
    if cell.startswith((">", "<", "\u2265", "\u2264")):
        return cell[1:].lstrip("= "), 1 if cell[0] in ">\u2265" else -1
    return (cell[:-1].rstrip(), 1) if cell.endswith("+") else (cell, 0)


class Verbatim(str):
    """Text that is spelt like a missing value, in a format that marks those in another way."""


def verbatim(values: list[Any]) -> list[str]:
    """The cells of such a format, where None is a null."""
    cells = {v: Verbatim(v) for v in set(values) if v is not None and is_missing(v)}
    return list(map({**cells, None: ""}.get, values, values))


class MissingValues:
    """The usual spellings of a missing value, and those of --na."""

    def __init__(self, tokens: Iterable[str]) -> None:
        self._spellings = MISSING | {token.lower() for token in tokens}
        numbers = (to_number(token, decimal_mark([token]) or ".") for token in tokens)
        self.numbers = [number for number in numbers if number is not None]

    def __contains__(self, cell: str) -> bool:
        return cell.lower() in self._spellings

    def present(self, cells: Iterable[str]) -> list[str]:
        return [cell for cell in cells if cell.lower() not in self._spellings]

    def among(self, cells: Collection[str]) -> set[str]:
        if self._spellings.isdisjoint(map(str.lower, cells)):
            return set()
        return {cell for cell in set(cells) if cell in self}


CLOCK = "h:mm:ss"  # the unit of a duration written in parts, whose value is in seconds
SHORT_CLOCK = "m:ss"
_TIME_UNITS = {
    "ns nsec nanosecond": "1e-9",
    "us \xb5s \u03bcs usec \xb5sec microsecond": "1e-6",
    "ms msec millisecond": "1e-3",
    "s sec second": "1",
    "min minute": "60",
    "h hr hour": "3600",
    "d day": "86400",
    "wk week": "604800",
}
_USUAL_NAME = {name: names.split()[0] for names in _TIME_UNITS for name in names.split()}
# An m is a minute only beside other units of time.
SECONDS = {names.split()[0]: Decimal(size) for names, size in _TIME_UNITS.items()} | {
    "m": Decimal(60),
    CLOCK: Decimal(1),
    SHORT_CLOCK: Decimal(1),
}
_SIGNS = "$\xa2-\xa5\u20a0-\u20bf"
_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL|kr|Rs|z\u0142|K\u010d"
_MONEY = rf"[A-Z]{{0,2}}[{_SIGNS}]|(?:{_CODES})\.?"
_WELL_KNOWN = re.compile(
    rf"{_MONEY}|[%\u2030]|\xb0 ?[CF]?|(?i:[kmgtp]i?b|byte|[kmg]?(?:bit|bps|hz)|[kmg]?wh?|[mk]?v"
    r"|[mk\xb5\u03bc]?g|lb|oz|ton|tonne|[kcmn\xb5\u03bc]?m[23\xb2\xb3]?|mi|mile|ft|in|yd|[mcd]?l"
    r"|gal|mph|kph|rpm|[hkm]?pa|bar|psi|k?cal|k?j|db|ppm|px|ma|k|month|year|yr)(?:/\w+)?"
)
_AMOUNT = r"[.,]?\d(?:[\d.,'\u2019\s]*\d)?\.?(?:[eE][-+]?\d+)?"
_SIGN = "[-+\u2212\u2013]?"
_WORD = rf"(?:[^\W\d_]|[%\u2030\xb0/{_SIGNS}])+[23]?\.?|\xb0 [CF]"
_BEFORE = re.compile(rf"({_SIGN})\s?({_MONEY})\s*({_SIGN}{_AMOUNT}-?|\({_AMOUNT}\))\s?([kKM]?)")
_AFTER = re.compile(rf"({_SIGN}{_AMOUNT})\s*({_WORD})")
_CLOCK = re.compile(
    r"(-?)(?:(\d+)(?: days?,? \+?|-(?=\d\d:\d\d:)))?"
    r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?([APap])[Mm])?"
)
_PART = re.compile(r"(?<![\d.,])(\d++(?:[.,]\d++)?) ?([^\W\d_]++) ?")
_LONGEST = 60  # characters


class Quantity(NamedTuple):
    value: float
    unit: str


def _usual_name(unit: str) -> str:
    """One spelling for sec, secs and Seconds, and for lb and lbs."""
    word = unit.removesuffix(".")
    if len(word) > 2 and word.isalpha():
        time = word.lower().removesuffix("s")
        if len(time) > 1 and time in _USUAL_NAME:
            return _USUAL_NAME[time]
        return word if word.lower().endswith("bps") else word.removesuffix("s")
    return _USUAL_NAME.get(word, word)


def is_well_known(unit: str) -> bool:
    unit = _usual_name(unit)
    return unit in SECONDS or bool(_WELL_KNOWN.fullmatch(unit))


def look_like_units(words: Iterable[str]) -> bool:
    """Whether these words, each found after a number, are units rather than labels.

    Single letters that differ, such as s, m and l, are likelier to be labels.
    """
    units = set(words)
    letters = len(units) > 1 and all(len(unit) == 1 and unit.isalpha() for unit in units)
    return all(map(is_well_known, units)) and not letters


def in_seconds(value: float, unit: str) -> float:
    """Through decimals, so that 12.3 ms is the very double that 0.0123 is."""
    return float(Decimal(repr(value)) * SECONDS[unit])


def _clock(cell: str) -> Quantity | None:
    if not (found := _CLOCK.fullmatch(cell)):
        return None
    sign, days, first, second, third, fraction, half = found.groups("")
    if half and (sign or days or int(first) > 12):
        return None
    whole = (int(first) % 12 + 12 * (half in "Pp") if half else int(first)) * 60 + int(second)
    if third or days or half:
        whole = whole * 60 + int(third or 0) + int(days or 0) * DAY
    exact = Decimal(f"{sign}{whole}.{fraction[1:]}")
    # In "-1 day, 23:00:00" only the day is negative.
    if sign and days and re.search(r", |\+", cell):
        exact = -exact - 2 * int(days) * DAY
    value = float(exact)
    return Quantity(value, CLOCK if third or days or half or fraction else SHORT_CLOCK)


def _in_parts(cell: str) -> Quantity | None:
    """As in 1m2.5s, or the PT1M2.5S of ISO 8601."""
    bare = cell.removeprefix("-")
    if iso := re.fullmatch(r"P(\d+D)?(?:T([\d.,HMS]+))?", bare):
        bare = "".join(iso.groups("")).lower()
    parts = [(amount, SECONDS.get(_usual_name(unit), 0)) for amount, unit in _PART.findall(bare)]
    sizes = [size for _, size in parts]
    if len(parts) < (1 if iso else 2) or _PART.sub("", bare) or not all(sizes):
        return None
    if sizes != sorted(set(sizes), reverse=True):
        return None
    total = float(sum(Decimal(amount.replace(",", ".")) * size for amount, size in parts))
    return Quantity(-total if cell[0] == "-" else total, CLOCK)


def _parted(cell: str) -> tuple[str, str] | None:
    """The number and the unit, as they were typed."""
    sign = ""
    if cell[:1] + cell[-1:] == "()":
        sign, cell = "-", cell[1:-1]
    if found := _AFTER.fullmatch(cell):
        return sign + found[1], found[2]
    if found := _BEFORE.fullmatch(cell):
        return sign + found[1] + found[3], found[2] + found[4]
    return None


def amount_of(cell: str) -> str:
    """The cell without its unit, if it has one."""
    parts = _parted(cell) if len(cell) <= _LONGEST else None
    return parts[0] if parts else cell


def to_quantity(cell: str, decimal: str) -> Quantity | None:
    if len(cell) > _LONGEST:
        return None
    if not (parts := _parted(cell)):
        return _clock(cell) or _in_parts(cell)
    value = to_number(parts[0], decimal)
    if value is None or not math.isfinite(value):
        return None
    return Quantity(value, _usual_name(parts[1]))


def unit_of(cell: str) -> str | None:
    """None unless the cell is a number with a unit."""
    quantity = to_quantity(cell, ".") or to_quantity(cell, ",")
    return quantity.unit if quantity else None


_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBER = {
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
        r"(?P<year>[12]\d{3})-(?P<month>\d\d)",
        rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{_YEAR}",
        rf"{_WEEKDAY}(?P<day>\d\d?)\.?[-/ ]{_NAME}[-/ ]{_YEAR}",
        rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
        rf"{_NAME} +(?P<day>\d\d?)",  # as syslog writes it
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
# The name of a zone after its offset: [Europe/Paris], or JavaScript's (Central European Time).
_ZONE_NAME = re.compile(r"(?:(?<=[-+]\d{4})|(?<=[-+]\d\d:\d\d)|(?<=Z))(?:(?:\[[^][]+\])+| \(.+\))$")
REGION = r"[A-Z][a-z]+(?:/[A-Z][\w+-]+){1,2}"  # as in Europe/Paris
_IN_REGION = re.compile(rf"([^][]{{16,40}}?)(?: ({REGION})|\[({REGION})\])")
_FRACTION = r"(?:[.,](\d+))?"
_WITH_TIME = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(.{{5,32}}?)(?:T|,? +|[:_])(\d\d?):(\d\d)(?::(\d\d){_FRACTION})?(?:\s?([AP])M)?{_ZONE}",
        rf"(\d{{8}}|\d{{4}}-\d\d-\d\d)T(\d\d)(\d\d)?(?:(\d\d){_FRACTION})?(){_ZONE}",
        rf"(\d{{8}})(?:[-_ ]|(?=[\d.]+(?:Z|[-+]\d{{4}})$))(\d\d)(\d\d)(\d\d){_FRACTION}(){_ZONE}",
    )
]


class Day(NamedTuple):
    # The days since 1970 if the day, the month or the year is written first; None if it cannot be.
    counts: tuple[int | None, ...]
    has_year: bool = True  # or else they are counted from the start of a leap year


class Timestamp(NamedTuple):
    day: Day
    seconds: int | None = None  # since midnight, unless it is only a date
    fraction: float = 0.0
    offset: int | None = None  # of its zone from UTC


def _days(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)  # as POSIX has it
    return int(digits)


@lru_cache(maxsize=4096)
def _date(text: str) -> Day | None:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if not found:
        return None
    parts = found.groupdict()
    if "first" in parts:
        first, second, last = int(parts["first"]), int(parts["second"]), parts["year"]
        may_be_year = len(parts["first"]) == len(last) == 2
        counts: tuple[int | None, ...] = (
            _days(_year(last), second, first),
            _days(_year(last), first, second),
            _days(_year(parts["first"]), second, int(last)) if may_be_year else None,
        )
    else:
        name = parts.get("name")
        month = MONTH_NUMBER.get(name.lower(), 0) if name else int(parts["month"])
        count = _days(_year(parts.get("year", "1972")), month, int(parts.get("day", 1)))
        if count is not None and "year" not in parts:
            count -= 2 * 365
        counts = (count, count, count)
    return Day(counts, "year" in parts) if set(counts) != {None} else None


def _in_region(stamp: Timestamp | None, region: str) -> Timestamp | None:
    """With the offset that the region had then. An hour that came twice is taken as the first."""
    from zoneinfo import ZoneInfo

    if stamp is None or stamp.offset is not None:
        return stamp
    if stamp.seconds is None or not stamp.day.has_year or len(set(stamp.day.counts)) > 1:
        return None
    try:
        clock = datetime(1970, 1, 1) + timedelta(stamp.day.counts[0] or 0, stamp.seconds)
        offset = ZoneInfo(region).utcoffset(clock) or timedelta(0)
    except (KeyError, ValueError, OSError, OverflowError):
        return None
    return stamp._replace(offset=int(offset.total_seconds()))


def to_timestamp(cell: str) -> Timestamp | None:
    if cell.endswith(("]", ")")) and len(cell) < 128:
        cell = cell[1:-1] if cell[0] + cell[-1] == "[]" else _ZONE_NAME.sub("", cell)
    if "/" in cell[16:64] and (found := _IN_REGION.fullmatch(cell)):
        return _in_region(to_timestamp(found[1]), found[2] or found[3])
    if not 6 <= len(cell) <= 64:
        return None
    if cell[3] == " " and (found := _YEAR_LAST.fullmatch(cell)):
        cell = found.expand(r"\1 \3 \2")
    if not (found := next(filter(None, (form.fullmatch(cell) for form in _WITH_TIME)), None)):
        days = None if cell.isdecimal() else _date(cell)
        return Timestamp(days) if days and days.has_year else None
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


def is_measure(cell: str) -> bool:
    """Whether it is a number of any sort: plain, with a unit, censored, or a timestamp."""
    bare = censoring(cell)[0]
    return is_number(bare) or unit_of(bare) is not None or to_timestamp(cell) is not None

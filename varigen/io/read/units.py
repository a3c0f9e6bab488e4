"""Numbers with units, such as 12 ms, $1,200.50 and 1:02:15."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from varigen.io.read.cells import to_number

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
        whole = whole * 60 + int(third or 0) + int(days or 0) * 86400
    exact = Decimal(f"{sign}{whole}.{fraction[1:]}")
    if (
        sign and days and re.search(r", |\+", cell)
    ):  # in "-1 day, 23:00:00" only the day is negative
        exact = -exact - 2 * int(days) * 86400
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

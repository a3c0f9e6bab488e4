"""Columns of timestamps, and the gaps between successive values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from varigen.column import DATE, DAY, DOUBLE, MICROSECONDS, Column, Type
from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import either
from varigen.io.read.cells import MONTH_NUMBER, Day, to_timestamp
from varigen.io.read.grid import Converter, Grid, Kind, Zoned, if_any, texts
from varigen.lazy import Array, np
from varigen.options.files import DATE_ORDER

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)  # as in DATE_ORDER and Day.counts
_DASHED = re.compile(r"\d\d-\d\d-\d\d(?!\d)")
_LATEST = 7e12  # seconds from 1970, beyond which their microseconds overflow
_LEAP_DAY = 59  # days after New Year
_ISO_TIME = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?\n)++", re.ASCII)


class Clock:
    """Converts a column of timestamps."""

    def __init__(self, owner: Converter, differenced: bool) -> None:
        self._owner, self._differenced = owner, differenced
        self._said = owner.grid.file.options.dates
        self._order = DATE_ORDER.choices.index(self._said) if self._said else None
        self._doubt: tuple[int, str] | None = None  # the first date that could be either
        # Values read day first, with what to add if the month turns out to come first.
        self._guessed: list[tuple[Array, Array]] = []
        # Dates such as 26/03/01, for as long as all of them could start with the year.
        self._short: dict[Day, tuple[int, str]] | None = None if self._said else {}
        self._new_year, self._is_leap = 0, False  # for times that have no year
        self._latest: int | None = None
        self._zoned: bool | None = None
        self._origin: float | None = None
        self._in_seconds = differenced or owner.request.kind == "number"
        self._has_clock = False  # or else all are dates

    @property
    def undecided(self) -> bool:
        return self._order is None and self._doubt is not None

    def convert(self, cells: list[str] | Zoned | Array, places: Sequence[int]) -> Column:
        text = "\n".join([*cells, ""]) if isinstance(cells, list) and not self._zoned else ""
        if isinstance(cells, list) and _ISO_TIME.fullmatch(text):  # NumPy reads these quickly
            with suppress(ValueError):  # such as February 30, which is reported below
                cells = np.array(cells, "M8[D]" if max(map(len, cells)) == 10 else "M8[us]")
        if isinstance(cells, Zoned):
            self._check_zone(True, places[0], "the time")
            return self._from_array(*cells)
        if not isinstance(cells, list) and cells.dtype.kind == "M":
            self._check_zone(False, places[0], "the time")
            return self._from_array(cells, np.zeros(len(cells)))
        rows = np.array(list(map(self._parts, places, texts(cells))), float).reshape(-1, 6)
        *days, seconds, fractions, offsets = rows.T
        whole = days[self._order or _DAY_FIRST] * DAY + seconds - offsets
        column = self._column(whole, fractions, offsets.copy())
        if self.undecided:
            change = np.nan_to_num(days[_MONTH_FIRST] - days[_DAY_FIRST]) * DAY
            if not self._in_seconds:
                change = change.astype(np.int64) * MICROSECONDS
            self._guessed.append((column.data, change))
        return column

    def _from_array(self, instants: Array, offsets: Array) -> Column:
        self._has_clock |= np.datetime_data(instants.dtype)[0] not in ("Y", "M", "W", "D")
        whole, second = instants.astype("M8[s]"), np.timedelta64(1, "s")
        since = (whole - np.datetime64(0, "s")) / second
        return self._column(since, (instants - whole) / second, offsets)

    def _column(self, whole: Array, fractions: Array, offsets: Array) -> Column:
        if self._differenced and not np.isnan(whole).all():
            # Counted from 1970, a double has no room for nanoseconds.
            self._origin = np.nanmin(whole) if self._origin is None else self._origin
            whole = whole - self._origin
        if self._in_seconds:
            return self._owner.doubles(whole + fractions)
        absent = np.isnan(whole)
        if (np.abs(whole) > _LATEST).any():
            raise InputError(f"{self._owner.title} has a time over 200,000 years from now")
        ticks = np.where(absent, 0, np.rint(fractions * MICROSECONDS)).astype(np.int64)
        offset = int(offsets[absent.argmin()]) if self._zoned and len(offsets) else None
        kind = Type("time", places=6 if ticks.any() else 0, offset=offset)
        ticks += np.nan_to_num(whole).astype(np.int64) * MICROSECONDS
        return Column(self._owner.name, kind, ticks, if_any(absent), offsets=offsets)

    def released(self, column: Column) -> Column:
        if self._differenced:
            return column._replace(unit="s")
        if self._in_seconds or self._has_clock:
            return column
        return column._replace(type=DATE, data=column.data // (DAY * MICROSECONDS))

    def _check_zone(self, zoned: bool, place: int, shown: str) -> None:
        if self._zoned is not None and self._zoned != zoned:
            has = "a" if zoned else "no"
            raise self._owner.fault(place, f"{shown} has {has} time zone, unlike others")
        self._zoned = zoned

    def _parts(self, place: int, cell: str) -> tuple[float | None, ...]:
        if cell in self._owner.missing or cell == "NaT":
            return math.nan, math.nan, math.nan, 0, 0, 0
        if not (stamp := to_timestamp(cell)):
            raise self._owner.fault(place, f"{quoted(cell, 40)} is not a timestamp, as others are")
        if self._zoned != (stamp.offset is not None):
            self._check_zone(stamp.offset is not None, place, quoted(cell, 40))
        days = stamp.day.counts
        if not stamp.day.has_year:
            days = (self._in_some_year(days[0] or 0),) * 3
        elif not days[0] == days[1] == days[2] or days[0] is None:
            self._learn_order(stamp.day, place, cell)
        self._has_clock |= stamp.seconds is not None
        return *days, stamp.seconds or 0, stamp.fraction, stamp.offset or 0

    def _in_some_year(self, day: int) -> int:
        """Years count from 1970. One is over when the date falls back by half a year."""
        if self._latest is not None and day < self._latest - 183:
            self._new_year, self._is_leap = self._new_year + 365 + self._is_leap, False
        elif self._latest is not None and day > self._latest + 358:  # a straggler from December
            return self._new_year + day - 366
        self._latest, self._is_leap = day, self._is_leap or day == _LEAP_DAY
        return self._new_year + (day - 1 if day > _LEAP_DAY and not self._is_leap else day)

    def _learn_order(self, day: Day, place: int, cell: str) -> None:
        day_first, month_first, year_first = day.counts
        if not self._said and (day_first is month_first is None or _DASHED.match(cell)):
            raise self._may_start_with_year(place, cell)
        if year_first is None:
            self._short = None
        elif self._short is not None:
            self._short.setdefault(day, (place, cell))
        if self._order is not None:
            if day.counts[self._order] is None:
                why = f"{option('dates')} says" if self._said else "earlier dates are"
                order = DATE_ORDER.choices[self._order]
                raise self._owner.fault(place, f"{quoted(cell, 40)} cannot be {order}, as {why}")
        elif day_first is None or month_first is None:
            self._order = _MONTH_FIRST if day_first is None else _DAY_FIRST
            if self._order == _MONTH_FIRST:
                for values, change in self._guessed:
                    values += change
            self._guessed.clear()
        elif day_first != month_first:
            self._doubt = self._doubt or (place, cell)

    def _may_start_with_year(self, place: int, cell: str) -> InputError:
        return self._owner.fault(
            place,
            f"{quoted(cell, 40)} may start with the year; if so, say "
            f"{option('dates', 'year-first')}, and if not, say "
            f"{either('dates', 'day-first', 'month-first')}",
        )

    def _judge_short_dates(self, dates: dict[Day, tuple[int, str]]) -> None:
        """The year is likelier to come first if that brings the dates closer together."""
        order, (place, cell) = self._order or _DAY_FIRST, next(iter(dates.values()))
        spans = np.ptp(np.array([day.counts for day in dates], float), axis=0)
        if spans[_YEAR_FIRST] < spans[order]:
            raise self._may_start_with_year(place, cell)
        if spans[_YEAR_FIRST] == spans[order] and not (self._differenced or self.undecided):
            warn(
                f"{self._owner.title}: read {quoted(cell, 40)} as {DATE_ORDER.choices[order]}; "
                f"{option('dates', 'year-first')} says otherwise"
            )

    def finish(self) -> None:
        if self._short:
            self._judge_short_dates(self._short)
        if self._order is None and self._doubt:
            place, cell = self._doubt
            raise self._owner.fault(
                place,
                f"{quoted(cell, 40)} may have the day or the month first, and no other date shows "
                f"which; say {either('dates', 'day-first', 'month-first')}",
            )
        if self._latest is not None:
            warn(f"{self._owner.title}: the times have no year; took them to start in 1970")
        request = self._owner.request
        if request.kind in ("number", "measure") and not (self._differenced or request.optional):
            warn(
                f"{self._owner.title}: read timestamps as seconds since 1970; "
                f"{option('differences')} reads the gaps between them"
            )


_MOST_DECIMALS = 9  # of a gap
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,3})?")
_PACKED = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(?:(\d\d)(?:(\d{3})|\.(\d+))?)?)?(?:\.0)?"
)
_DATED = re.compile(r"(?i)date|day|time|when|\bat\b")
_MONTHLY = re.compile(r"(?i)date|period|month\b|yyyymm")
_SERIAL_DAY = r"[34]\d{4}(?:[.,]\d+)?"  # from 1982 to 2036
_YYYY, _MM, _DD = r"(?:19|20)\d\d", "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_HHMMSS = r"(?:[01]\d|2[0-3])[0-5]\d[0-5]\d"
# Spellings in digits that a count may have as well.
_DOUBTFUL = [_YYYY + _MM, rf"\d\d{_MM}{_DD}(?:{_HHMMSS})?", _DD + _MM + _YYYY, _MM + _DD + _YYYY]
_PART_OF_A_YEAR = rf"(?i:(?:{'|'.join(MONTH_NUMBER)})\.?,?|q[1-4]|h[12]|w\d\d?)"


def _unpacked(cell: str) -> str:
    """A date such as 20260301 or a time such as 20260301080005, in ISO's spelling."""
    if not (found := _PACKED.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second, thousandths, fraction = found.groups()
    clock = f" {hour}:{minute}:{second or '00'}.{thousandths or fraction or 0}" if hour else ""
    return f"{year}-{month}-{day}{clock}"


def _unpacked_short(cell: str) -> str:
    """The same for a month such as 202603, or a time with no century such as 260301080005."""
    cell = cell.removesuffix(".0")
    return _unpacked({6: f"{cell}01", 12: f"20{cell}"}.get(len(cell), cell))


def _all_are(pattern: str, cells: list[str]) -> bool:
    """A whole number may have been stored as a double."""
    return all(re.fullmatch(rf"(?:{pattern})(?:\.0)?", cell) for cell in cells)


def _rest_of_a_date(grid: Grid, column: int, first: list[str]) -> str | None:
    """The first word of a column beside this one, if the two look like Jan 2026 or 30 Jan."""
    # One name above two cells passes for R's table, in which it names the second.
    is_unnamed = not grid.names[column] or bool(grid.index)
    are_years = _all_are(_YYYY, first)
    if not (are_years or (is_unnamed and _all_are(r"\d\d?", first))):
        return None
    # Beside years that repeat, any words may be the months of another language.
    years_repeat = is_unnamed and are_years and len(set(first)) < len(first)
    beside = [j for j, kind in enumerate(grid.kinds) if kind is Kind.LABEL and abs(j - column) == 1]
    for words in filter(None, map(grid.first_texts, beside)):
        if years_repeat or _all_are(_PART_OF_A_YEAR, words):
            return words[0]
    return None


def _note_likely_dates(grid: Grid, column: int, first: list[str]) -> None:
    """For numbers that are read as they are, though they may be dates or a part of one."""
    file, is_dated = grid.file, _DATED.search(grid.names[column])
    may_be_clock = is_dated or any(cell.startswith("0") for cell in first)
    forms = [*_DOUBTFUL, _HHMMSS] if may_be_clock else _DOUBTFUL
    if is_dated and _all_are(_SERIAL_DAY, first):
        warn(f"{file}: if {first[0]} is a spreadsheet's date, the unit is a day")
    elif any(_all_are(form, first) for form in forms):
        remedy = "if it is a date or a time, write it as in 2026-03-01 or 08:00:05"
        warn(f"{file}: read {first[0]} as a number; {remedy}")
    elif word := _rest_of_a_date(grid, column, first):
        remedy = "if they are a date, write it as in 2026-03 or 2026-03-01"
        warn(f"{file}: read {first[0]} without the {quoted(word, 20)} beside it; {remedy}")


def respelling(grid: Grid, column: int, differenced: bool) -> Callable[[str], str] | None:
    """How to write each cell of a column of numbers, if its doubles would give wrong gaps."""
    first, name, file = grid.first_texts(column), grid.names[column], grid.file
    if not first or not all(map(_PLAIN.fullmatch, first)):
        return None
    # Counts and other times may look like the short forms, so the name must bear these out.
    may_be_short = _MONTHLY.search(name) if len(first[0]) < 12 else _DATED.search(name)
    for unpack in (_unpacked, _unpacked_short) if may_be_short else (_unpacked,):
        if all(to_timestamp(unpack(cell)) for cell in first):
            things = "dates" if len(first[0]) < 12 else "times"
            warn(f"{file}: read numbers such as {first[0]} as {things}")
            return unpack
    _note_likely_dates(grid, column, first)
    # Times since 1970 with nanoseconds have more digits than a double.
    numbers = list(map(Decimal, first))
    is_long = any(len(number.as_tuple().digits) > 15 or number > 2**53 for number in numbers)
    are_epochs = min(numbers) > 10**9 and max(numbers) < 2 * min(numbers) < 10**20
    if not (differenced and is_long and are_epochs):
        return None
    origin = int(numbers[0]) - 54321  # so that none becomes a usual --na, such as 0
    return lambda cell: str(Decimal(cell) - origin) if _PLAIN.fullmatch(cell) else cell


def _gaps(values: Array) -> Array:
    """The gap from 100.1 to 100.3 is 0.2, though that between their doubles is not."""
    with np.errstate(all="ignore"):
        gaps = np.diff(values)
        error = np.spacing(np.maximum(np.abs(values[1:]), np.abs(values[:-1])))
        for decimals in range(_MOST_DECIMALS, 0, -1):
            short = np.round(values, decimals) == values
            # Beyond microseconds since 1970, a double is too coarse to show that it is short.
            exact = short[1:] & short[:-1] & (error < 0.25 * 10.0**-decimals)
            gaps = np.where(exact, np.round(gaps, decimals), gaps)
    return gaps


def differenced(blocks: Iterable[list[Column]], main: int, file: str) -> Iterator[list[Column]]:
    """The `main` column gives way to its gaps, and the others lose their first row."""
    last, count, backwards = np.empty(0), 0, 0
    for block in blocks:
        column = block[main]
        if column.type.is_label or column.censoring is not None:
            raise InputError(f"{file}: {option('differences')} needs exact numbers or timestamps")
        values = np.concatenate([last, column.values])
        if np.isinf(gaps := _gaps(values)).any():
            raise InputError(f"{file}: a difference is more than a double can hold")
        block = [other.rows(slice(0 if len(last) else 1, None)) for other in block]
        block[main] = Column(column.name, DOUBLE, gaps, unit=column.unit)
        last, count = values[-1:], count + len(gaps)
        if column.unit == "s":
            backwards += int((gaps < 0).sum())
        if len(gaps):
            yield block
    if not count:
        raise InputError(f"{file} has one value, and {option('differences')} needs two")
    if backwards:
        warn(f"{file}: {backwards} of {count} gaps are negative, as the times are not in order")

"""From the cells of one column to its values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import compress, count, islice

from varigen.column import (
    BOOLEAN,
    DATE,
    DAY,
    DOUBLE,
    MICROSECONDS,
    WHOLE,
    Column,
    Type,
    labels_type,
)
from varigen.errors import InputError, in_python, option, quoted, warn
from varigen.io.formats import guarded, unguarded
from varigen.io.read.cells import (
    CLOCK,
    SECONDS,
    SHORT_CLOCK,
    SPREADSHEET_ERROR,
    Day,
    MissingValues,
    Verbatim,
    amount_of,
    any_number,
    censoring,
    in_seconds,
    is_number,
    is_well_known,
    to_number,
    to_quantity,
    to_timestamp,
    unit_of,
)
from varigen.io.read.grid import Cells, Grid, Kind, Zoned, are_padded, listed, texts
from varigen.io.read.options import ColumnRequest, DataFile, either
from varigen.kernel.text import parse_column
from varigen.language.values import INT64_MAX
from varigen.lazy import Array, np
from varigen.options.reading import DATE_ORDER


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def _if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.request, self.missing = request, MissingValues(grid.file.options.na)
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        self._in_column = (
            f", column {quoted(own_name, 30)}" if own_name and len(grid.names) > 1 else ""
        )
        self.title = f"{grid.file}{self._in_column}"
        self.read_from(grid, column)

    def read_from(self, grid: Grid, column: int | None) -> None:
        """Where the next cells come from. Each part of the data has its own spelling."""
        self.grid, self.column = grid, column

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        raise NotImplementedError

    def released(self, column: Column) -> Column:
        """A converted block, once later cells can no longer change it."""
        return column._replace(unit=self.unit)

    def doubles(self, values: Array, sides: Array | None = None) -> Column:
        """NaN stands for a missing cell."""
        return Column(self.name, DOUBLE, values, _if_any(np.isnan(values)), _if_any(sides))

    def finish(self) -> None:
        """Says what was assumed, or refuses what the whole column has left in doubt."""

    def fault(self, place: int, problem: str) -> InputError:
        column = self._in_column if self.request.optional else ""  # one among many
        return InputError(f"{self.grid.file}{column}, {self.grid.place} {place}: {problem}")


def label_codes(labels: list[str]) -> dict[str, int]:
    """Each label's index, under every spelling in which it may come back."""
    loose = {}
    for code, label in enumerate(labels):
        lines = label.replace("\r\n", "\n").replace("\r", "\n")
        for form in unicodedata.normalize("NFC", lines), unicodedata.normalize("NFD", lines):
            if form.count('"') == 2 and form[0] == form[-1] == '"':  # plain text escapes no quotes
                loose[form[1:-1].strip()] = code
            for spelling in guarded(form), form if guarded(label) == label else "'" + form, form:
                loose[spelling.strip()] = code
    return loose | {label: code for code, label in enumerate(labels)}


# With so many labels, looking each up costs more than to list it again, and the list stays small.
_NOT_LOOKED_UP = range(50_000, 2_000_000)
_MOST_COMPARED = 10_000  # labels, among which two spellings of one are looked for


class Labels(Converter):
    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.labels = [] if request.labels is None else request.labels
        self._known = list(self.labels)
        self._next_code = count(len(self.labels))
        self._codes = defaultdict(self._next_code.__next__, label_codes(self._known))
        self._verbatim: dict[str, int] = {}
        super().__init__(grid, column, request)

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        cells = [cell for cell in grid.sample(column or 0) if cell not in self.missing]
        # One label that lacks the guard it would need shows that none has one.
        bare = any(guarded(cell) != cell and not cell.startswith("'") for cell in cells)
        doubled = any(unguarded(unguarded(cell)) != unguarded(cell) for cell in cells)
        self._guards = not bare and (grid.guards_labels or (doubled and bool(self._known)))

    def _absent(self, cells: Collection[str]) -> set[str]:
        return self.missing.among(cells)

    def _texts(self, cells: Cells) -> list[str]:
        cells = texts(cells)
        return (
            list(map(self._unguarded, cells)) if self._guards and "'" in "".join(cells) else cells
        )

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells, codes = self._texts(cells), self._codes
        absent, start = self._absent(cells), len(self.labels)
        if self.request.repeats and start in _NOT_LOOKED_UP and not absent:
            self.labels += cells
            self._next_code = count(len(self.labels))
            codes.default_factory = self._next_code.__next__
            return Column(self.name, labels_type(self.labels), np.arange(start, len(self.labels)))
        for cell in absent:
            codes.setdefault(cell, -1)
        before = len(codes)
        found = np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))
        self.labels += reversed(list(islice(reversed(codes), len(codes) - before)))
        for row in np.flatnonzero(found < 0).tolist():
            if isinstance(cells[row], Verbatim) and cells[row] not in self.grid.file.options.na:
                found[row] = self._verbatim_code(str(cells[row]))
        return Column(self.name, labels_type(self.labels), found.clip(0), _if_any(found < 0))

    def _unguarded(self, cell: str) -> str:
        label = unguarded(cell)
        return Verbatim(label) if label is not cell and label in self.missing else label

    def _verbatim_code(self, label: str) -> int:
        if label not in self._verbatim:
            self._verbatim[label] = next(self._next_code)
            self.labels.append(label)
        return self._verbatim[label]

    def finish(self) -> None:
        if self._known or self.request.option == "where" or len(self.labels) > _MOST_COMPARED:
            return
        spellings: dict[str, str] = {}
        for label in self.labels:
            bare = unicodedata.normalize("NFKC", label).casefold().strip().removesuffix(".")
            if len(bare) > 2 and (other := spellings.setdefault(bare, label)) != label:
                spell = ascii if unicodedata.normalize("NFKC", label) != label else repr
                pair = f"{spell(other[:30])} and {spell(label[:30])}"
                warn(f"{self.title}: {pair} look alike, but count as two labels")
                return


class Outcomes(Labels):
    """The labels that a table defines, among which may be NA or none."""

    def _absent(self, cells: Collection[str]) -> set[str]:
        return {"", *self.grid.file.options.na}.intersection(cells)

    def _verbatim_code(self, label: str) -> int:
        return -1


class Listing(Outcomes):
    """Each block lists its own cells as its labels, which spares looking for those that repeat."""

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells, absent = self._texts(cells), None
        if gaps := self._absent(cells):
            absent = np.array([cell in gaps for cell in cells])
        return Column(self.name, labels_type(cells), np.arange(len(cells)), absent)


_TRUE = frozenset({"1", "1.0", "true", "yes", "t", "y"})
_FALSE = frozenset({"0", "0.0", "false", "no", "f", "n"})
_FAILED = re.compile(r"fail(?:ed|ure|s)?|dead|died|death|deceased|event|observed|exact|broken|[de]")
_SURVIVED = re.compile(
    r"(?:right[-_ ]?)?cens(?:or|ored)?|suspen(?:ded|sion)|alive|living|surviv(?:ed|or)|running|[cs]"
)
_MARKS_SURVIVORS = re.compile(
    r"(?:is|was)?[-_. ]?(?:right[-_. ]?)?(?:censored|suspended|alive|survived|cnsr)"
)


class Booleans(Converter):
    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        words = [cell.lower() for cell in texts(cells)]
        codes = dict.fromkeys(self.missing.among(set(words)), -1) | {"false": 0, "true": 1}
        found = np.array([codes.get(word, 2) for word in words], np.int64)
        if (found == 2).any():
            row = int(found.argmax())
            raise self.fault(places[row], f"{quoted(words[row], 40)} is neither true nor false")
        return Column(self.name, BOOLEAN, found.clip(0), _if_any(found < 0))


class Events(Labels):
    """1 where an event was seen, and otherwise 0. The whole column shows which code is which."""

    undecided = True

    def finish(self) -> None:
        words = [label.lower() for label in self.labels]
        failed, survived = (set(filter(kind.fullmatch, words)) for kind in (_FAILED, _SURVIVED))
        if survived and "f" in words:
            failed.add("f")
        if not (failed or survived):
            failed, survived = self._by_truth(set(words))
        # Where only one outcome is ever written, a blank is the other.
        self._blank = math.nan if failed and survived else float(not failed)
        others_fail = bool(survived) and not failed and bool(set(words) - survived - _FALSE)
        if others := sorted(set(words) - failed - survived):
            taken = "an event" if others_fail else "no event"
            warn(f"{self.title}: {self.request.flag} took {listed(others, 4)} for {taken}")
        self._events = [word in failed or (others_fail and word in others) for word in words]

    def _by_truth(self, words: set[str]) -> tuple[set[str], set[str]]:
        """The codes for an event and for none, where they only say yes or no."""
        flag, marks_events = self.request.flag, self.request.kind == "event"
        yes, no, twos = words & _TRUE, words & _FALSE, words & {"2", "2.0"}
        if twos and words <= twos | {"1", "1.0"} and marks_events:
            warn(f"{self.title}: read 2 as an event and 1 as censored, as R's survival does")
            return twos, yes
        if (words and not (yes or no)) or (words - yes - no and not marks_events):
            raise InputError(
                f"{self.title}: {flag} cannot tell which of {listed(sorted(words), 4)} mean an "
                "event; write 1 and 0, or failed and censored"
            )
        name = self.name.lower()
        if marks_events and _MARKS_SURVIVORS.fullmatch(name):
            is_by_name = str(self.request.column).lower() == name
            taken = "censored, as its name says" if is_by_name else "an event, despite its name"
            warn(f"{self.title}: read 1 or true as {taken}")
            marks_events = not is_by_name
        elif marks_events and name.startswith("cens"):
            warn(f"{self.title}: read 1 as an event; if it is none, say {option('censored')}")
        return (yes, no) if marks_events else (no, yes)

    def released(self, column: Column) -> Column:
        codes = (
            column.values if column.missing is None else np.where(column.missing, -1, column.values)
        )
        return self.doubles(np.array([*self._events, self._blank], np.float64)[codes])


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
        if (
            isinstance(cells, list)
            and not self._zoned
            and _ISO_TIME.fullmatch("\n".join([*cells, ""]))
        ):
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
        return Column(self._owner.name, kind, ticks, _if_any(absent), offsets=offsets)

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
_MOST_PLACES = 12  # of a column of decimals; more are the digits of a double
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,3})?")
_PACKED = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(?:(\d\d)(?:(\d{3})|\.(\d+))?)?)?(?:\.0)?"
)


_DATED = re.compile(r"(?i)date|day|time|when|\bat\b")
_SERIAL_DAY = re.compile(r"[34]\d{4}(?:[.,]\d+)?")  # from 1982 to 2036


def _unpacked(cell: str) -> str:
    """A date such as 20260301 or a time such as 20260301080005, in ISO's spelling."""
    if not (found := _PACKED.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second, thousandths, fraction = found.groups()
    clock = f" {hour}:{minute}:{second or '00'}.{thousandths or fraction or 0}" if hour else ""
    return f"{year}-{month}-{day}{clock}"


def _respelling(first: list[str], file: DataFile, differenced: bool) -> Callable[[str], str] | None:
    """How to write each cell of a column that starts so, if its doubles would give wrong gaps."""
    if not first or not all(map(_PLAIN.fullmatch, first)):
        return None
    if all(to_timestamp(_unpacked(cell)) for cell in first):
        things = "dates" if len(first[0]) < 12 else "times"
        warn(f"{file}: read numbers such as {first[0]} as {things}")
        return _unpacked
    # Times since 1970 with nanoseconds have more digits than a double.
    numbers = list(map(Decimal, first))
    is_long = any(len(number.as_tuple().digits) > 15 or number > 2**53 for number in numbers)
    if not (
        differenced
        and is_long
        and min(numbers) > 10**9
        and max(numbers) < 2 * min(numbers) < 10**20
    ):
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


def _nearest_doubles(decimals: Column) -> Array:
    if np.abs(decimals.values).max(initial=0) < 2**53:
        return np.ma.masked_invalid(decimals.numbers())
    return np.ma.masked_invalid([float(cell or "nan") for cell in texts(decimals)])


class Measures(Converter):
    """Numbers, which may have units or marks of censoring, or be timestamps."""

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        super().__init__(grid, column, request)
        self._differenced = grid.file.options.differences and request.column is None
        self._may_be_infinite = request.optional and not request.finite
        self._clock: Clock | None = None
        # The first place and cell of each unit. A plain number has the empty one, unless it is 0.
        self._units: dict[str, tuple[int, str]] = {}
        self._as_typed: list[Array] = []  # values that a second unit of time would rescale
        self._respelt = None
        if column is not None and (self._differenced or request.kind == "time"):
            first = [cell for cell in grid.first_texts(column) if cell not in self.missing]
            self._respelt = _respelling(first, grid.file, self._differenced)
            if _DATED.search(self.name) and first and all(map(_SERIAL_DAY.fullmatch, first)):
                warn(f"{self.title}: if {first[0]} is a spreadsheet's date, the unit is a day")
        self.needs_text = self._respelt is not None
        self.unit = grid.units.get(column or 0, "")

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        self._decimal = grid.decimal(column)

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if self._respelt:
            cells = ["" if cell in self.missing else self._respelt(cell) for cell in texts(cells)]
        if isinstance(cells, Column):
            cells = _nearest_doubles(cells)
        if not isinstance(cells, list | Zoned) and cells.dtype.kind in "OSU":
            cells = [cell.strip() for cell in texts(cells)]
        if self._clock or isinstance(cells, Zoned) or self._are_timestamps(cells):
            if self._units:
                raise self.fault(places[0], "timestamps follow plain numbers")
            self._clock = self._clock or Clock(self, self._differenced)
            column = self._clock.convert(cells, places)
            self.undecided = self._clock.undecided
            return column
        if isinstance(cells, list):
            return self._from_text(cells, places)
        return self.doubles(self._from_array(cells, places))

    def released(self, column: Column) -> Column:
        return self._clock.released(column) if self._clock else super().released(column)

    def _are_timestamps(self, cells: list[str] | Array) -> bool:
        if not isinstance(cells, list):
            return cells.dtype.kind == "M"
        first = next((cell for cell in cells if cell not in self.missing), "")
        return not self._units and not is_number(first) and to_timestamp(first) is not None

    def _from_array(self, cells: Array, places: Sequence[int]) -> Array:
        """Single precision stays so, for it shows how the values were rounded."""
        absent = getattr(cells, "mask", False)
        values = np.asarray(cells)
        if values.dtype.kind == "m":
            if np.datetime_data(values.dtype)[0] in ("Y", "M"):
                raise InputError(
                    f"{self.title} holds months or years, which vary in length; give days"
                )
            self.unit, absent = "s", absent | np.isnat(values)
            values = values / np.timedelta64(1, "s")
        elif values.dtype.kind not in "fiub":
            raise InputError(f"{self.title} holds {values.dtype}, not real numbers")
        with np.errstate(all="ignore"):
            single = values.dtype.kind == "f" and values.dtype.itemsize == 4
            values = values.astype(np.float32 if single else np.float64, copy=False)
            for number in self.missing.numbers:
                absent = absent | (np.isnan(values) if math.isnan(number) else values == number)
        if not (finite := np.isfinite(values)).all():
            allowed = finite | absent | (np.isinf(values) & self._may_be_infinite)
            if not allowed.all():
                first = allowed.argmin()
                raise self._not_a_number(places[first], str(values[first]))
        if np.any(absent):
            values = np.where(absent, np.nan, values)
        if "" not in self._units and (nonzero := np.abs(values) > 0).any():
            first = nonzero.argmax()
            self._admit("", places[first], f"{values[first]:g}")
        return values

    def _plain(self, cells: list[str]) -> Array | None:
        plain = plain_numbers("\n".join([*cells, ""]).encode(errors="replace"), self._decimal)
        return plain if plain is not None and len(plain) == len(cells) else None

    def _from_text(self, cells: list[str], places: Sequence[int]) -> Column:
        if (plain := self._plain(cells)) is not None:
            return self.doubles(self._from_array(plain, places))
        absent = list(map(self.missing.__contains__, cells))
        plain = self._plain(["0" if gap else cell for gap, cell in zip(absent, cells, strict=True)])
        if plain is not None:
            return self.doubles(self._from_array(np.ma.array(plain, mask=absent), places))
        values, sides, units = np.full(len(cells), np.nan), np.zeros(len(cells), np.int8), {}
        for row, cell in enumerate(cells):
            if not absent[row]:
                values[row], units[row], sides[row] = self._measure(places[row], cell)
        if self._in_seconds:
            for row, unit in units.items():
                values[row] = in_seconds(float(values[row]), unit or "s")
        elif self.undecided:
            self._as_typed.append(values)
        return self.doubles(values, sides)

    def _measure(self, place: int, cell: str) -> tuple[float, str, int]:
        bare, side = censoring(cell)
        value, unit = to_number(bare, self._decimal), ""
        if value is None:
            if not (quantity := to_quantity(bare, self._decimal)):
                raise self._not_a_number(place, cell)
            value, unit = quantity
        if value in self.missing.numbers and not side:
            return math.nan, "", 0
        if not math.isfinite(value) and not (math.isinf(value) and self._may_be_infinite):
            raise self._not_a_number(place, cell)
        if side and not self.request.censored:
            raise self.fault(place, f"{quoted(cell, 40)} is censored, which only fit allows for")
        if unit not in self._units and (unit or 0 < abs(value) < math.inf):
            self._admit(unit, place, cell)
        return value, unit, side

    def _not_a_number(self, place: int, cell: str) -> InputError:
        remedy = ""
        if SPREADSHEET_ERROR.fullmatch(cell):
            typed = cell if in_python() else f"'{cell}'"
            remedy = f"; to skip such cells, say {option('na', typed)}"
        elif to_number(cell, self._decimal) is not None:
            if "nan" in cell.lower():
                remedy = f"; if it marks a missing value, say {option('na', cell)}"
        elif is_number(amount := amount_of(cell)) and to_number(amount, self._decimal) is None:
            other = "point" if self._decimal == "," else "comma"
            remedy = f" here; it needs {option('decimal', other)}"
        return self.fault(place, f"{quoted(cell, 40)} is not a finite number{remedy}")

    @property
    def _in_seconds(self) -> bool:
        return len(self._units) > 1 or CLOCK in self._units

    def _admit(self, unit: str, place: int, cell: str) -> None:
        """Takes note of a unit that the column has not had before."""
        earlier = next(iter(self._units), None)
        self._units[unit] = place, cell
        if earlier is not None:
            if not (unit in SECONDS and earlier in SECONDS):
                raise self._mixture(earlier, unit)
            for values in self._as_typed:
                values[:] = [in_seconds(value, earlier) for value in values.tolist()]
            self._as_typed.clear()
        if unit:
            self.unit = "s" if self._in_seconds or unit == SHORT_CLOCK else unit
            self.undecided = SECONDS.get(self.unit, 1) != 1

    def _mixture(self, earlier: str, unit: str) -> InputError:
        if not (earlier and unit) and not is_well_known(earlier or unit):
            return self._not_a_number(*self._units[earlier or unit])
        (first_place, first), (place, cell) = self._units[earlier], self._units[unit]
        one, other = (f"is in {name}" if name else "has no unit" for name in (unit, earlier))
        return self.fault(
            place,
            f"{quoted(cell, 30)} {one}, but {quoted(first, 30)} in {self.grid.place} {first_place} "
            f"{other}; give every value the same unit",
        )

    def _units_beside(self) -> list[str]:
        """Those in the first rows of a following column that is named for them."""
        beside = len(self.grid.names) if self.column is None else self.column + 1
        if "".join(self.grid.names[beside : beside + 1]).lower() not in ("unit", "units"):
            return []
        return [
            unit for unit in dict.fromkeys(self.grid.sample(beside)) if unit not in self.missing
        ]

    def finish(self) -> None:
        if not self.unit and len(beside := self._units_beside()) > 1:
            shown = " and ".join(quoted(unit, 20) for unit in beside[:2])
            warn(f"{self.title}: read as typed, though the next column has units {shown}")
        if self._clock:
            self._clock.finish()
        elif self._in_seconds:
            warn(f"{self.title}: read the durations as seconds")
        elif SHORT_CLOCK in self._units:
            warn(f"{self.title}: read 1:30 as 90, which is seconds for m:ss and minutes for h:mm")
        elif any(self._units):
            warn(f"{self.title}: the values are in {self.unit}, and are read as typed")


class Typed(Measures):
    """Keeps whole numbers and decimals as such."""

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        super().__init__(grid, column, request)
        self.needs_text = True

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        column = super().convert(cells, places)
        if column.type != DOUBLE or self.undecided or self._in_seconds:
            return column
        if isinstance(cells, Column):
            return column._replace(type=cells.type, data=cells.data)
        if isinstance(cells, list):
            return self._as_written(column, cells)
        if isinstance(cells, Zoned) or cells.dtype.kind not in "iu" or cells.max() > INT64_MAX:
            return column
        return column._replace(type=WHOLE, data=np.asarray(cells, np.int64))

    def _as_written(self, column: Column, cells: list[str]) -> Column:
        """Decimals have the same number of places in every cell."""
        present = np.ones(len(cells), bool) if column.missing is None else ~column.missing
        text = "\n".join([*compress(cells, present.tolist()), ""])
        places = len(text.partition("\n")[0].partition(self._decimal)[2])
        fraction = rf"[{self._decimal}]\d{{{places}}}" if places else ""
        if places > _MOST_PLACES or not re.fullmatch(rf"(?:[-+]?\d{{1,19}}{fraction}\n)++", text):
            return column
        if places == 1 and not re.search(r"[^05]\n", text):  # as a double prints halves
            return column
        data = np.zeros(len(cells), np.int64)
        try:
            data[present] = list(map(int, text.replace(self._decimal, "").split()))
        except OverflowError:
            return column
        return column._replace(type=Type("decimal", places=places) if places else WHOLE, data=data)


def _typed(grid: Grid, column: int) -> type[Converter]:
    """Text holds labels unless it plainly holds something else."""
    kind, missing = grid.kinds[column], MissingValues(grid.file.options.na)
    cells = [cell for cell in grid.first_texts(column) if cell not in missing]
    if grid.is_string(column):
        return Labels
    if cells and {cell.lower() for cell in cells} <= {"true", "false"}:
        return Booleans
    if not grid.is_text(column) or kind is Kind.TIME:
        return Labels if kind is Kind.LABEL else Typed
    if kind is Kind.NUMBER:
        words = [
            cell for cell in cells if not is_number(cell) and not SPREADSHEET_ERROR.match(cell)
        ]
        return Labels if are_padded(cells) or len(words) * 10 > len(cells) else Typed
    if kind is Kind.QUANTITY:
        units = {unit_of(cell) for cell in cells if any_number(cell) or not is_number(cell)}
        is_one = len(units) == 1 and all(unit and is_well_known(unit) for unit in units)
        return Typed if is_one or units <= SECONDS.keys() else Labels
    return Labels


_OF_TEXT = {
    "label": Labels,
    "outcome": Outcomes,
    "listing": Listing,
    "event": Events,
    "censored": Events,
}


def converter_for(grid: Grid, column: int | None, request: ColumnRequest) -> Converter:
    if request.kind == "typed" and column is not None:
        return _typed(grid, column)(grid, column, request)
    return _OF_TEXT.get(request.kind, Measures)(grid, column, request)

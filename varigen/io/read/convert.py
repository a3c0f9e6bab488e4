"""From the cells of one column to its values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from varigen.column import DATE, DAY, DOUBLE, MICROSECONDS, Column, Type, labels_type
from varigen.errors import IN_PYTHON, InputError, option, quoted, warn
from varigen.io.formats import guarded, unguarded
from varigen.io.read.cells import (
    CLOCK,
    SECONDS,
    SHORT_CLOCK,
    SPREADSHEET_ERRORS,
    MissingValues,
    Timestamp,
    amount_of,
    censoring,
    in_seconds,
    is_number,
    is_well_known,
    to_number,
    to_quantity,
    to_timestamp,
)
from varigen.io.read.grid import Cells, Grid, Zoned, texts
from varigen.io.read.options import ColumnRequest, DataFile, either
from varigen.kernel.text import parse_column
from varigen.lazy import Array, np
from varigen.options.reading import DATE_ORDER

_STAND_IN = b"-31415926535897932e291"  # a number for a missing cell


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def tidied_numbers(
    text: bytes, decimal: str, delimiter: bytes, column: int, width: int, gaps: Iterable[bytes]
) -> Array | None:
    """The same where cells are in quotes that they do not need, or are missing, spelt as `gaps`."""
    if b'"' in text:
        parts = text.split(b'"')
        inside = b"".join(parts[1::2])
        if delimiter in inside or b"\n" in inside or not len(parts) % 2:
            return None
        text = b"".join(parts)
    text = b"\n" + text
    if _STAND_IN in text or b"\n" + delimiter * (width - 1) + b"\n" in text:  # a blank row
        return None
    before, after = delimiter if column else b"\n", delimiter if column < width - 1 else b"\n"
    for gap in gaps:
        while (cell := before + gap + after) in text:  # neighbours share a delimiter
            text = text.replace(cell, before + _STAND_IN + after)
    values = plain_numbers(text[1:], decimal, delimiter, column, width)
    return None if values is None else np.ma.array(values, mask=values == float(_STAND_IN))


_HAPPENED = frozenset({"1", "1.0", "true", "yes", "t", "y"})
_DID_NOT_HAPPEN = frozenset({"0", "0.0", "false", "no", "f", "n"})


def _if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.grid, self.column, self.request = grid, column, request
        self.missing = MissingValues(grid.file.options.na)
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        in_column = own_name and len(grid.names) > 1
        self.title = f"{grid.file}, column {quoted(own_name, 30)}" if in_column else str(grid.file)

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
        where = self.title if self.request.optional else self.grid.file  # one column among many
        return InputError(f"{where}, {self.grid.place} {place}: {problem}")


def label_codes(labels: list[str], guards: bool = False) -> dict[str, int]:
    """Each label's index, under every spelling in which it may come back.

    A cell '=a is that very label, or =a with its guard. If both exist, `guards` says the second.
    """
    loose = {}
    for code, label in enumerate(labels):
        lines = label.replace("\r\n", "\n").replace("\r", "\n")
        for form in unicodedata.normalize("NFC", lines), unicodedata.normalize("NFD", lines):
            if form.count('"') == 2 and form[0] == form[-1] == '"':  # plain text escapes no quotes
                loose[form[1:-1].strip()] = code
            for spelling in guarded(form), form if guarded(label) == label else "'" + form, form:
                loose[spelling.strip()] = code
    exact = {label: code for code, label in enumerate(labels)}
    return loose | exact | {guarded(label): code for label, code in exact.items() if guards}


class Labels(Converter):
    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        super().__init__(grid, column, request)
        self.labels = [] if request.labels is None else request.labels
        cells = [cell for cell in grid.sample(column or 0) if cell not in self.missing]
        # One label that lacks the guard it would need shows that none has one.
        bare = any(guarded(cell) != cell and not cell.startswith("'") for cell in cells)
        doubled = any(unguarded(unguarded(cell)) != unguarded(cell) for cell in cells)
        self._guards = not bare and (grid.guards_labels or (doubled and bool(self.labels)))
        self._codes = label_codes(self.labels, self._guards)

    def _is_missing(self, cell: str) -> bool:
        return cell in self.missing

    def _new_code(self, cell: str) -> int:
        if self._is_missing(cell):
            return -1
        self.labels.append(unguarded(cell) if self._guards else cell)
        return len(self.labels) - 1

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells = texts(cells)
        for cell in dict.fromkeys(cells):
            if cell not in self._codes:
                self._codes[cell] = self._new_code(cell)
        codes = np.fromiter(map(self._codes.__getitem__, cells), np.int64, len(cells))
        return Column(self.name, labels_type(self.labels), codes.clip(0), _if_any(codes < 0))


class Outcomes(Labels):
    """The labels that a table defines, among which may be NA or none."""

    def _is_missing(self, cell: str) -> bool:
        return not cell or cell in self.grid.file.options.na


class Events(Converter):
    """1 where something was seen to happen, and otherwise 0."""

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        super().__init__(grid, column, request)
        self._others: set[str] = set()

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        words = [cell.lower() for cell in texts(cells)]
        if len(self._others) < 4:
            self._others |= set(words) - _HAPPENED - _DID_NOT_HAPPEN
        return self.doubles(np.array([word in _HAPPENED for word in words], np.float64))

    def finish(self) -> None:
        if self._others:
            shown = ", ".join(quoted(word, 20) for word in sorted(self._others)[:4])
            warn(
                f"{self.title}: {self.request.flag} takes only 1 or true for an event, not {shown}"
            )


_DAY_FIRST, _MONTH_FIRST = range(2)  # as in DATE_ORDER and Timestamp.days


class Clock:
    def __init__(self, owner: Converter, differenced: bool) -> None:
        self._owner, self._differenced = owner, differenced
        asked = owner.grid.file.options.dates
        self._order = DATE_ORDER.choices.index(asked) if asked else None
        self._doubt: tuple[int, str] | None = None  # the first date that could be either
        # Values read day first, with what to add if the month turns out to come first.
        self._guessed: list[tuple[Array, Array]] = []
        self._zoned: bool | None = None
        self._origin: float | None = None
        self._in_seconds = differenced or owner.request.kind == "number"
        self._has_clock = False  # or else all are dates

    @property
    def undecided(self) -> bool:
        return self._order is None and self._doubt is not None

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if isinstance(cells, Zoned):
            self._zoned = True
            return self._from_array(*cells)
        if not isinstance(cells, list) and cells.dtype.kind == "M":
            return self._from_array(cells, np.zeros(len(cells)))
        rows = list(map(self._parts, places, texts(cells)))
        day_first, month_first, seconds, fractions, offsets = np.array(rows, float).reshape(-1, 5).T
        days = month_first if self._order == _MONTH_FIRST else day_first
        column = self._column(days * DAY + seconds - offsets, fractions, offsets.copy())
        if self.undecided:
            change = np.nan_to_num(month_first - day_first) * DAY
            if not self._in_seconds:
                change = change.astype(np.int64) * MICROSECONDS
            self._guessed.append((column.data, change))
        return column

    def _from_array(self, instants: Array, offsets: Array) -> Column:
        self._has_clock = np.datetime_data(instants.dtype)[0] not in "YMWD"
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

    def _parts(self, place: int, cell: str) -> tuple[float | None, ...]:
        if cell in self._owner.missing or cell == "NaT":
            return math.nan, math.nan, 0, 0, 0
        if not (stamp := to_timestamp(cell)):
            raise self._owner.fault(place, f"{quoted(cell, 40)} is not a timestamp, as others are")
        if self._zoned is None:
            if self._order is None and re.match(r"\d\d-\d\d-\d\d(?!\d)", cell):
                raise self._owner.fault(
                    place,
                    f"{quoted(cell, 40)} may start with the year; if so, write all its digits, "
                    f"and if not, say {either('dates', *DATE_ORDER.choices)}",
                )
            self._zoned = stamp.offset is not None
        elif self._zoned != (stamp.offset is not None):
            has = "no" if self._zoned else "a"
            raise self._owner.fault(place, f"{quoted(cell, 40)} has {has} time zone, unlike others")
        if stamp.days[0] != stamp.days[1]:
            self._learn_order(stamp, place, cell)
        self._has_clock |= stamp.seconds is not None
        return *stamp.days, stamp.seconds or 0, stamp.fraction, stamp.offset or 0

    def _learn_order(self, stamp: Timestamp, place: int, cell: str) -> None:
        if None not in stamp.days:
            self._doubt = self._doubt or (place, cell)
        elif self._order is None:
            self._order = _DAY_FIRST if stamp.days[_DAY_FIRST] is not None else _MONTH_FIRST
            if self._order == _MONTH_FIRST:
                for values, change in self._guessed:
                    values += change
            self._guessed.clear()
        elif stamp.days[self._order] is None:
            said = self._owner.grid.file.options.dates
            why = f"{option('dates')} says" if said else "earlier dates are"
            order = DATE_ORDER.choices[self._order]
            raise self._owner.fault(place, f"{quoted(cell, 40)} cannot be {order}, as {why}")

    def finish(self) -> None:
        if self._order is None and self._doubt:
            place, cell = self._doubt
            raise self._owner.fault(
                place,
                f"{quoted(cell, 40)} may have the day or the month first, and no other date shows "
                f"which; say {either('dates', *DATE_ORDER.choices)}",
            )
        request = self._owner.request
        if request.kind != "time" and not (self._differenced or request.optional):
            warn(
                f"{self._owner.title}: read timestamps as seconds since 1970; "
                f"{option('differences')} reads the gaps between them"
            )


_MOST_DECIMALS = 9
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,3})?")
_PACKED_DATE = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?$")


def respelling(first: list[str], file: DataFile) -> Callable[[str], str] | None:
    """How to write each cell of a column that starts so, if its doubles would give wrong gaps."""
    if not first or not all(map(_PLAIN.fullmatch, first)):
        return None

    def dashed(cell: str) -> str:
        return _PACKED_DATE.sub(r"\1-\2-\3", cell)

    if all(to_timestamp(dashed(cell)) for cell in first):
        warn(f"{file}: read numbers such as {first[0]} as dates")
        return dashed
    # Times since 1970 with nanoseconds have more digits than a double.
    numbers = list(map(Decimal, first))
    is_long = any(len(number.as_tuple().digits) > 15 or number > 2**53 for number in numbers)
    if not (is_long and min(numbers) > 10**9 and max(numbers) < 2 * min(numbers) < 10**20):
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


def differenced(
    blocks: Iterable[list[Column]], main: int, file: DataFile
) -> Iterator[list[Column]]:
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


class Measures(Converter):
    def __init__(
        self, grid: Grid, column: int | None, request: ColumnRequest, differenced: bool
    ) -> None:
        super().__init__(grid, column, request)
        self._decimal = grid.decimal(column)
        self._differenced, self._may_be_infinite = (
            differenced,
            request.optional and not request.finite,
        )
        self._clock: Clock | None = None
        # The first place and cell of each unit. A plain number has the empty one, unless it is 0.
        self._units: dict[str, tuple[int, str]] = {}
        self._as_typed: list[Array] = []  # values that a second unit of time would rescale
        first = grid.first_texts(column) if differenced and column is not None else []
        self._respelt = respelling([cell for cell in first if cell not in self.missing], grid.file)
        self.needs_text = self._respelt is not None

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if self._respelt:
            cells = ["" if cell in self.missing else self._respelt(cell) for cell in texts(cells)]
        if not isinstance(cells, list | Zoned) and cells.dtype.kind in "OSU":
            cells = [cell.strip() for cell in texts(cells)]
        if self._clock or isinstance(cells, Zoned) or self._are_timestamps(cells):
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

    def _from_text(self, cells: list[str], places: Sequence[int]) -> Column:
        absent = list(map(self.missing.__contains__, cells))
        filled = ["0" if gap else cell for gap, cell in zip(absent, cells, strict=True)]
        plain = plain_numbers("\n".join([*filled, ""]).encode(errors="replace"), self._decimal)
        if plain is not None and len(plain) == len(cells):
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
        if cell in SPREADSHEET_ERRORS:
            typed = cell if IN_PYTHON.get() else f"'{cell}'"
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

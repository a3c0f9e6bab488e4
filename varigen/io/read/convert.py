"""From the cells of a column to its values: a converter for each kind of column."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import compress, count, islice

from varigen.column import BOOLEAN, DAY, DOUBLE, MICROSECONDS, WHOLE, Column, Type, labels_type
from varigen.errors import InputError, in_python, option, quoted, warn
from varigen.io.read import ColumnRequest
from varigen.io.read.cells import (
    CLOCK,
    SECONDS,
    SHORT_CLOCK,
    SPREADSHEET_ERROR,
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
from varigen.io.read.grid import (
    SAMPLED_ROWS,
    Cells,
    Converter,
    Grid,
    Kind,
    Zoned,
    if_any,
    kind_of,
    label_codes,
    listed,
    plain_cells,
    texts,
)
from varigen.io.read.times import Clock, respelling
from varigen.language.quoting import guarded, unguarded
from varigen.language.values import INT64_MAX
from varigen.lazy import Array, np

# With so many labels, looking each up costs more than to list it again, and the list stays small.
_NOT_LOOKED_UP = range(50_000, 2_000_000)
_MOST_COMPARED = 10_000  # labels, among which two spellings of one are looked for


class Labels(Converter):
    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.labels = [] if request.labels is None else request.labels
        self._known = list(self.labels)
        # A label that is looked up for the first time gets the next code, with no step in Python.
        self._next_code = count(len(self.labels))
        self._codes = defaultdict(self._next_code.__next__, label_codes(self._known))
        self._verbatim: dict[str, int] = {}  # the codes of labels that are spelt as NA is
        super().__init__(grid, column, request)

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        cells = self.missing.present(grid.sample(column or 0))
        # One label that lacks the guard it would need shows that none has one.
        bare = any(guarded(cell) != cell and not cell.startswith("'") for cell in cells)
        doubled = any(unguarded(unguarded(cell)) != unguarded(cell) for cell in cells)
        self._guards = not bare and (grid.guards_labels or (doubled and bool(self._known)))

    def _absent(self, cells: Collection[str]) -> set[str]:
        return self.missing.among(cells)

    def _texts(self, cells: Cells) -> list[str]:
        cells = texts(cells)
        has_guards = self._guards and "'" in "".join(cells)
        return list(map(self._unguarded, cells)) if has_guards else cells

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
        return Column(self.name, labels_type(self.labels), found.clip(0), if_any(found < 0))

    def _unguarded(self, cell: str) -> str:
        label = unguarded(cell)
        return Verbatim(label) if label is not cell and label in self.missing else label

    def _verbatim_code(self, label: str) -> int:
        if label not in self._verbatim:
            self._verbatim[label] = next(self._next_code)
            self.labels.append(label)
        return self._verbatim[label]

    def finish(self) -> None:
        if self._known or len(self.labels) > _MOST_COMPARED:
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
    r"(?:right[-_ ]?)?cens(?:or|ored)?|suspen(?:ded|sion)|alive|living|surviv(?:ed|or)|running"
    r"|r?c|s"
)
_MARKS_SURVIVORS = re.compile(
    r"(?:is|was)?[-_. ]?(?:right[-_. ]?)?(?:censored|suspended|alive|survived|cnsr)"
    r"[-_. ]?(?:flag|ind|indicator|\?)?"
)


class Booleans(Converter):
    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        words = [cell.lower() for cell in texts(cells)]
        codes = dict.fromkeys(self.missing.among(set(words)), -1) | {"false": 0, "true": 1}
        found = np.array([codes.get(word, 2) for word in words], np.int64)
        if (found == 2).any():
            row = int(found.argmax())
            raise self.fault(places[row], f"{quoted(words[row], 40)} is neither true nor false")
        return Column(self.name, BOOLEAN, found.clip(0), if_any(found < 0))


class Events(Labels):
    """1 where an event was seen, and otherwise 0. The whole column shows which code is which."""

    undecided = True

    def finish(self) -> None:
        if not (words := [label.lower() for label in self.labels]):
            raise InputError(f"{self.title} has no values, and {self.request.flag} needs some")
        failed, survived = (set(filter(kind.fullmatch, words)) for kind in (_FAILED, _SURVIVED))
        # F means false beside T, or if there is nothing beside it, not even a blank.
        has_others = len(set(words)) > 1 or "" in self._codes
        if "f" in words and (survived or (has_others and (_TRUE | _FALSE) & set(words) == {"f"})):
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
        name = self.name.lower()
        is_named_against = bool(_MARKS_SURVIVORS.fullmatch(name))
        if twos and words <= twos | {"1", "1.0"} and marks_events and not is_named_against:
            warn(f"{self.title}: read 2 as an event and 1 as censored, as R's survival does")
            return twos, yes
        if not (yes or no) or (words - yes - no and (is_named_against or not marks_events)):
            raise InputError(
                f"{self.title}: {flag} cannot tell which of {listed(sorted(words), 4)} mean an "
                "event; write 1 and 0, or failed and censored"
            )
        if marks_events and is_named_against:
            is_by_name = str(self.request.column).lower() == name
            taken = "censored, as its name says" if is_by_name else "an event, despite its name"
            warn(f"{self.title}: read 1 or true as {taken}")
            marks_events = not is_by_name
        elif marks_events and name.startswith("cens"):
            warn(f"{self.title}: read 1 as an event; if it is none, say {option('censored')}")
        return (yes, no) if marks_events else (no, yes)

    def released(self, column: Column) -> Column:
        codes, missing = column.values, column.missing
        codes = codes if missing is None else np.where(missing, -1, codes)
        return self.doubles(np.array([*self._events, self._blank], np.float64)[codes])


_MOST_PLACES = 12  # of a column of decimals; more are the digits of a double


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
            self._respelt = respelling(grid, column, self._differenced)
        self.needs_text = request.kind == "typed" or self._respelt is not None
        self.unit = grid.units.get(column or 0, "")

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        self._decimal = grid.decimal(column)

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if self._respelt:
            cells = ["" if cell in self.missing else self._respelt(cell) for cell in texts(cells)]
        if isinstance(cells, Column):
            cells = _nearest_doubles(cells)
        if not isinstance(cells, list | Zoned) and cells.dtype.str.endswith(("fs]", "as]")):
            raise InputError(f"{self.title} counts time in units below a picosecond; give numbers")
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

    def _from_text(self, cells: list[str], places: Sequence[int]) -> Column:
        if (plain := plain_cells(cells, self._decimal)) is not None:
            return self.doubles(self._from_array(plain, places))
        absent = list(map(self.missing.__contains__, cells))
        filled = ["0" if gap else cell for gap, cell in zip(absent, cells, strict=True)]
        if (plain := plain_cells(filled, self._decimal)) is not None:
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
        return self.missing.present(dict.fromkeys(self.grid.sample(beside)))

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


def _are_codes(cells: list[str]) -> bool:
    """Digits that would lose something as numbers: the zeros of 007, or a telephone's plus."""
    if all(re.fullmatch(r"\d{3,}", cell) for cell in cells):
        return any(cell.startswith("0") for cell in cells)
    return all(re.fullmatch(r"\+\d{8,15}", cell) for cell in cells)


def _converter_of_type(kind: Kind, cells: list[str], is_text: bool) -> type[Converter]:
    """For a column whose first cells that are present are these. Text holds labels unless it
    plainly holds something else."""
    if cells and {cell.lower() for cell in cells} <= {"true", "false"}:
        return Booleans
    if not is_text or kind is Kind.TIME:
        return Labels if kind is Kind.LABEL else Typed
    if kind is Kind.NUMBER:
        words = sum(not (is_number(cell) or SPREADSHEET_ERROR.match(cell)) for cell in cells)
        return Labels if _are_codes(cells) or words * 10 > len(cells) else Typed
    if kind is Kind.QUANTITY:
        units = {unit_of(cell) for cell in cells if any_number(cell) or not is_number(cell)}
        is_one = len(units) == 1 and all(unit and is_well_known(unit) for unit in units)
        return Typed if is_one or units <= SECONDS.keys() else Labels
    return Labels


class Sparse(Converter):
    """A column whose first rows are all blank. The first cells that it has will show its type."""

    _chosen: Converter | None = None

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        if self._chosen:
            self._chosen.read_from(grid, column)

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if self._chosen is None:
            present = [c for c in texts(cells) if c not in self.missing or isinstance(c, Verbatim)]
            if not (first := present[:SAMPLED_ROWS]):
                blanks = np.zeros(len(places), np.int64)
                return Column(self.name, labels_type([]), blanks, blanks == 0)
            chosen = _converter_of_type(kind_of(first, self.missing), first, is_text=True)
            self._chosen = chosen(self.grid, self.column, self.request)
        column = self._chosen.convert(cells, places)
        self.undecided = self._chosen.undecided
        return column

    def released(self, column: Column) -> Column:
        return self._chosen.released(column) if self._chosen else column

    def finish(self) -> None:
        if self._chosen:
            self._chosen.finish()


_OF_TEXT = {
    "label": Labels,
    "outcome": Outcomes,
    "listing": Listing,
    "event": Events,
    "censored": Events,
}


def converter_for(grid: Grid, column: int | None, request: ColumnRequest) -> Converter:
    if request.kind != "typed" or column is None:
        return _OF_TEXT.get(request.kind, Measures)(grid, column, request)
    if grid.declares_labels(column):
        return Labels(grid, column, request)
    if grid.kinds[column] is Kind.EMPTY:
        return Sparse(grid, column, request)
    chosen = _converter_of_type(grid.kinds[column], grid.first_texts(column), grid.is_text(column))
    return chosen(grid, column, request)


def widened(column: Column, kind: Type) -> Column:
    """Numbers of any type as doubles, or dates and times as this type of time."""
    if kind == DOUBLE:
        return column._replace(type=kind, data=column.numbers())
    scale = DAY * MICROSECONDS if column.type.kind == "date" else 1
    return column._replace(type=kind, data=column.values * scale)

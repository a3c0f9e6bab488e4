"""Converting a column of numbers, which may have units or marks of censoring, or be timestamps."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.errors import InputError, quoted, warn
from varigen.io.read.cells import SPREADSHEET_ERRORS, censoring, is_number, to_number
from varigen.io.read.clock import Clock
from varigen.io.read.column import Column, Want
from varigen.io.read.converter import Converter
from varigen.io.read.differences import respelling
from varigen.io.read.grid import Cells, Grid, Zoned, texts
from varigen.io.read.quick import plain_numbers
from varigen.io.read.timestamps import to_timestamp
from varigen.io.read.units import (
    CLOCK,
    SECONDS,
    SHORT_CLOCK,
    amount_of,
    in_seconds,
    is_well_known,
    to_quantity,
)
from varigen.lazy import Array, np


class Measures(Converter):
    def __init__(self, grid: Grid, column: int | None, want: Want, differenced: bool) -> None:
        super().__init__(grid, column, want)
        self._decimal = grid.decimal(column)
        self._differenced, self._may_be_infinite = differenced, want.optional and not want.finite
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
        return Column(self.name, self._from_array(cells, places))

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
            return Column(self.name, self._from_array(np.ma.array(plain, mask=absent), places))
        values, sides, units = np.full(len(cells), np.nan), np.zeros(len(cells), np.int8), {}
        for row, cell in enumerate(cells):
            if not absent[row]:
                values[row], units[row], sides[row] = self._measure(places[row], cell)
        if self._in_seconds:
            for row, unit in units.items():
                values[row] = in_seconds(float(values[row]), unit or "s")
        elif self.undecided:
            self._as_typed.append(values)
        return Column(self.name, values, censoring=sides if sides.any() else None)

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
        if side and not self.want.censored:
            raise self.fault(place, f"{quoted(cell, 40)} is censored, which only fit allows for")
        if unit not in self._units and (unit or 0 < abs(value) < math.inf):
            self._admit(unit, place, cell)
        return value, unit, side

    def _not_a_number(self, place: int, cell: str) -> InputError:
        remedy = ""
        if cell in SPREADSHEET_ERRORS:
            remedy = f"; to skip such cells, say --na '{cell}'"
        elif to_number(cell, self._decimal) is not None:
            if "nan" in cell.lower():
                remedy = f"; if it marks a missing value, say --na {cell}"
        elif is_number(amount := amount_of(cell)) and to_number(amount, self._decimal) is None:
            remedy = f" here; it needs --decimal {'point' if self._decimal == ',' else 'comma'}"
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

"""Converting a column of timestamps to seconds."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from varigen.errors import quoted, warn
from varigen.io.read.column import Column
from varigen.io.read.converter import Converter
from varigen.io.read.grid import Cells, Zoned, texts
from varigen.io.read.options import DATE_ORDER
from varigen.io.read.timestamps import DAY, Timestamp, to_timestamp
from varigen.lazy import Array, np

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

    @property
    def undecided(self) -> bool:
        return self._order is None and self._doubt is not None

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        if isinstance(cells, Zoned):
            return self._from_array(*cells)
        if not isinstance(cells, list) and cells.dtype.kind == "M":
            return self._from_array(cells, np.zeros(len(cells)))
        rows = list(map(self._parts, places, texts(cells)))
        day_first, month_first, seconds, fractions, offsets = np.array(rows, float).reshape(-1, 5).T
        days = month_first if self._order == _MONTH_FIRST else day_first
        column = self._column(days * DAY + seconds - offsets, fractions, offsets.copy())
        if self.undecided:
            self._guessed.append((column.values, (month_first - day_first) * DAY))
        return column

    def _from_array(self, instants: Array, offsets: Array) -> Column:
        whole, second = instants.astype("M8[s]"), np.timedelta64(1, "s")
        since = (whole - np.datetime64(0, "s")) / second
        return self._column(since, (instants - whole) / second, offsets)

    def _column(self, whole: Array, fractions: Array, offsets: Array) -> Column:
        if self._differenced and not np.isnan(whole).all():
            # Counted from 1970, a double has no room for nanoseconds.
            self._origin = np.nanmin(whole) if self._origin is None else self._origin
            whole = whole - self._origin
        return Column(self._owner.name, whole + fractions, offsets=offsets)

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
                    "and if not, say --dates day-first or --dates month-first",
                )
            self._zoned = stamp.offset is not None
        elif self._zoned != (stamp.offset is not None):
            has = "no" if self._zoned else "a"
            raise self._owner.fault(place, f"{quoted(cell, 40)} has {has} time zone, unlike others")
        if stamp.days[0] != stamp.days[1]:
            self._learn_order(stamp, place, cell)
        return *stamp.days, stamp.seconds, stamp.fraction, stamp.offset or 0

    def _learn_order(self, stamp: Timestamp, place: int, cell: str) -> None:
        if None not in stamp.days:
            self._doubt = self._doubt or (place, cell)
        elif self._order is None:
            self._order = _DAY_FIRST if stamp.days[_DAY_FIRST] is not None else _MONTH_FIRST
            for values, change in self._guessed:
                values += change * (self._order == _MONTH_FIRST)
            self._guessed.clear()
        elif stamp.days[self._order] is None:
            why = "--dates says" if self._owner.grid.file.options.dates else "earlier dates are"
            order = DATE_ORDER.choices[self._order]
            raise self._owner.fault(place, f"{quoted(cell, 40)} cannot be {order}, as {why}")

    def finish(self) -> None:
        if self._order is None and self._doubt:
            place, cell = self._doubt
            raise self._owner.fault(
                place,
                f"{quoted(cell, 40)} may have the day or the month first, and no other date shows "
                "which; say --dates day-first or --dates month-first",
            )
        want = self._owner.want
        if want.kind == "number" and not (self._differenced or want.optional):
            warn(
                f"{self._owner.title}: read timestamps as seconds since 1970; "
                "--differences reads the gaps between them"
            )

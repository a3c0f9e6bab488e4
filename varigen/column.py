"""The column that readers give, models make, statistics take and writers write."""

from __future__ import annotations

from typing import Any, Literal

from varigen.lazy import Array, NamedTuple, np

Kind = Literal["whole", "double", "decimal", "boolean", "label", "text", "date", "time"]

MICROSECONDS = 10**6  # in a second
DAY = 86400  # seconds


class Type(NamedTuple):
    """What a column's array means.

    | kind | the array holds |
    | whole, double | the numbers |
    | decimal | the numbers times 10^places |
    | boolean | 1 or 0 |
    | label | places in `labels` |
    | text | labels that have no list, as UTF-8 in an array of dtype S |
    | date | days since 1970 |
    | time | microseconds since 1970 in UTC, or on the clock if it has no offset |
    """

    kind: Kind
    labels: list[str] | None = None
    places: int = 0  # the decimals that a decimal has, or that a time shows
    offset: int | None = None  # of a time, in seconds east of UTC

    @property
    def dtype(self) -> str:
        return {"double": "float64", "text": "S"}.get(self.kind, "int64")

    @property
    def is_label(self) -> bool:
        return self.kind in ("label", "text")

    @property
    def is_time(self) -> bool:
        return self.kind in ("date", "time")


WHOLE, DOUBLE, BOOLEAN = Type("whole"), Type("double"), Type("boolean")
TEXT, DATE = Type("text"), Type("date")


def labels_type(labels: list[str]) -> Type:
    return Type("label", labels)


class Column(NamedTuple):
    """With no rows, it says what the blocks to come will hold."""

    name: str
    type: Type
    data: Any = ()  # an array; or any buffer, so that a plain run need not import NumPy
    missing: Array | None = None  # true where a cell is missing, and `data` means nothing
    # Only a reader gives these.
    censoring: Array | None = None  # 1 where the true value is above this one, -1 where below
    offsets: Array | None = None  # of each time from UTC in seconds, as it was written
    unit: str = ""

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def values(self) -> Array:
        return np.asarray(self.data) if self.size else np.asarray(self.data, self.type.dtype)

    def numbers(self) -> Array:
        """As doubles, with NaN where a cell is missing. Times are in seconds."""
        numbers = self.values.astype(np.float64, copy=False)
        if self.type.kind in ("decimal", "time"):
            numbers = numbers / (MICROSECONDS if self.type.kind == "time" else 10**self.type.places)
        return numbers if self.missing is None else np.where(self.missing, np.nan, numbers)

    def seconds(self) -> Array:
        """The numbers, with dates too in seconds."""
        return self.numbers() * DAY if self.type.kind == "date" else self.numbers()

    def present(self) -> Array:
        """The numbers of the cells that are not missing."""
        return self.numbers() if self.missing is None else self.numbers()[~self.missing]

    def texts(self) -> Array:
        """The label in each row, or an empty one where it is missing."""
        if self.type.labels is None:
            texts = np.strings.decode(self.values, "utf-8", "surrogateescape")
            return texts if self.missing is None else np.where(self.missing, "", texts)
        codes = self.values if self.missing is None else np.where(self.missing, -1, self.values)
        return np.array([*self.type.labels, ""])[codes]

    def rows(self, chosen: Array | slice) -> Column:
        def cut(cells: Array | None) -> Array | None:
            return None if cells is None else cells[chosen]

        missing = cut(self.missing)
        return self._replace(
            data=self.values[chosen],
            missing=missing if missing is not None and missing.any() else None,
            censoring=cut(self.censoring),
            offsets=cut(self.offsets),
        )

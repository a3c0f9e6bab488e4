"""The column of release 1.1, for the callers that have yet to move to varigen.column."""

from __future__ import annotations

from typing import NamedTuple

from varigen.io.read.options import ColumnRequest
from varigen.lazy import Array, np

Want = ColumnRequest


class Column(NamedTuple):
    name: str  # its position, if it has no name
    values: Array  # NaN where a cell is missing; for labels, indices into them
    labels: list[str] | None = None
    censoring: Array | None = None  # 1 where the true value is above this one, -1 where below
    # Timestamps are seconds since 1970 in UTC, and these added give the clock as it was written.
    offsets: Array | None = None
    unit: str = ""

    @property
    def timestamps(self) -> bool:
        return self.offsets is not None

    def present(self) -> Array:
        missing = np.isnan(self.values)
        return self.values[~missing] if missing.any() else self.values

    def texts(self) -> Array:
        """The label in each row, or an empty one where it is missing."""
        codes = np.nan_to_num(self.values, nan=-1).astype(np.intp)
        return np.array([*(self.labels or ()), ""])[codes]

    def rows(self, chosen: Array | slice) -> Column:
        return self._replace(
            values=self.values[chosen],
            censoring=None if self.censoring is None else self.censoring[chosen],
            offsets=None if self.offsets is None else self.offsets[chosen],
        )

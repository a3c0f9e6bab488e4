"""A column of a table, as pictures take it."""

from __future__ import annotations

from typing import NamedTuple

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.clock import UNITS, unit_of_length
from varigen.stats.histogram import Histogram


def elapsed(seconds: Array) -> tuple[Array, str]:
    """Timestamps as the time since the first, in a unit that suits; and that unit."""
    since = seconds - np.nanmin(seconds)
    name = unit_of_length(np.nanmax(since))
    return since / UNITS[name], f"{name}s"


class Series(NamedTuple):
    name: str
    labels: list[str] | None = None  # if set, the values are places among these
    law: Law | None = None

    def label_counts(
        self, places: Array, times: Array | None = None
    ) -> tuple[Histogram, list[str]]:
        """A cell for each label, though it be listed twice; and the labels of those cells."""
        assert self.labels is not None
        cell_of = {label: cell for cell, label in enumerate(dict.fromkeys(self.labels))}

        def totals(labels: list[str], places: Array, amounts: Array | None) -> Array:
            cells = np.array([cell_of[label] for label in labels])[places.astype(np.int64)]
            return np.bincount(cells, amounts, len(cell_of))

        counts, expected = totals(self.labels, places, times).astype(np.int64), None
        if self.law and self.law.labels:
            own = np.arange(float(len(self.law.labels)))
            expected = (
                totals(self.law.labels, own, np.exp(self.law.log_density(own))) * counts.sum()
            )
        cells = np.arange(float(len(cell_of)))
        return Histogram(cells, cells, counts, True, expected), list(cell_of)

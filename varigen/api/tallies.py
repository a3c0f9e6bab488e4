"""Tables whose rows may each stand for several, as --counts says."""

from __future__ import annotations

from typing import Any

from varigen.api.data import data_columns, data_frame
from varigen.errors import InputError
from varigen.io.read.column import Column, Want
from varigen.lazy import Array, np
from varigen.stats.weights import checked_counts

# Columns, and each row's count if there are counts. No count is 0, and no column is empty.
Weighed = tuple[list[Column], "Array | None"]

_MOST_WRITTEN_OUT = 20_000_000  # cells


def _counts(counts: Any) -> list[Want]:
    return [] if counts is None else [Want(counts, "--counts")]


def _weighed(columns: list[Column], tallied: bool) -> Weighed:
    weights = None
    if tallied:
        weights = checked_counts(columns.pop().values)
        if not len(seen := np.flatnonzero(weights)):
            raise InputError("--counts are all 0, so there are no observations")
        columns = [c.rows(seen) for c in columns if not np.isnan(c.values[seen]).all()]
        weights = weights[seen]
    if not columns:
        raise InputError("there are no values beside --counts")
    return columns, weights


def tallied_frame(source: Any, each: bool, counts: Any) -> Weighed:
    return _weighed(data_frame(source, each, _counts(counts)), counts is not None)


def tallied_times(source: Any, counts: Any) -> Weighed:
    return _weighed(data_columns(source, [Want(kind="time"), *_counts(counts)]), counts is not None)


def written_out(columns: list[Column], weights: Array | None, flag: str) -> list[Column]:
    """With each row repeated, for the fits that need every one."""
    if weights is None:
        return columns
    if int(weights.sum()) > (most := _MOST_WRITTEN_OUT // len(columns)):
        raise InputError(
            f"--counts add up to {weights.sum():,}, and {flag} takes at most {most:,}; "
            "give a part of the rows"
        )
    rows = np.repeat(np.arange(len(weights)), weights)
    return [column.rows(rows) for column in columns]

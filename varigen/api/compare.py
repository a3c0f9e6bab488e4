"""A verdict on two samples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from varigen.api.data import data_frame, data_source, origin_of, refuse_unread
from varigen.errors import InputError, ParameterError, option, quoted
from varigen.io.read.column import Column, Want
from varigen.io.read.options import DataFile
from varigen.lazy import np
from varigen.options import takes
from varigen.options.reading import READING
from varigen.options.verdicts import COMPARE
from varigen.stats.ordered import Ordered, checked_counts

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.compare.verdict import CompareResult


def _name(source: Any, in_memory: str = "the data") -> str:
    return str(source) if isinstance(source, DataFile) else in_memory


def _read(source: Any, counts: Any) -> list[Column]:
    """The sample's column, and that of its counts if it has one."""
    besides = [] if counts is None else [Want(counts, option("counts"))]
    columns = data_frame(source, besides=besides)
    if len(own := columns[: len(columns) - len(besides)]) > 1:
        names = ", ".join(quoted(column.name, 24) for column in own[:6])
        if len(own) > 6:
            names += ", ..."
        raise InputError(
            f"{_name(source)} has the columns {names}: choose one with {option('column')}"
        )
    present = ~np.isnan(own[0].values)
    return columns if present.all() else [column.rows(present) for column in columns]


def _ordered(columns: list[Column], labels: list[str] | None) -> Ordered:
    values = columns[0].values
    if labels:
        codes = {label: float(code) for code, label in enumerate(labels)}
        values = np.array([codes[label] for label in columns[0].labels or ()])[values.astype(int)]
    if len(columns) == 1:
        return Ordered.of(values)
    return Ordered.tallied(values, checked_counts(columns[1].values))


def _shared_labels(columns: list[Column], sources: list[Any]) -> list[str] | None:
    first, second = columns
    if first.labels and second.labels:
        return sorted({*first.labels, *second.labels})
    if labels := first.labels or second.labels:
        names = _name(sources[0], "the first sample"), _name(sources[1], "the second sample")
        worded, numeric = names if first.labels else names[::-1]
        raise InputError(
            f"{worded} holds labels, such as {quoted(labels[0])}, but {numeric} holds numbers"
        )
    if first.unit and second.unit and first.unit != second.unit:
        raise InputError(
            f"the first sample is in {quoted(first.unit)} and the second in {quoted(second.unit)}: "
            "convert one of them"
        )
    return None


@takes(*COMPARE, *READING)
def compare(
    a: Data,
    b: Data,
    /,
    *,
    tests: str | Iterable[str] | None = None,
    significance: float = 0.01,
    tolerance: float | None = None,
    counts: str | int | None = None,
    column_b: str | int | None = None,
    **keywords: Any,
) -> CompareResult:
    """Tests whether two samples, of numbers or of labels, come from one distribution.

    Each is an array, an iterator of arrays or a path. The keywords say how to read them both.
    """
    from varigen.stats.compare.verdict import Settings, compare_samples

    settings = Settings(None if tests is None else list(tests), significance, tolerance or 0.0)
    unused = [dict(keywords), dict(keywords)]
    sources = [data_source(a, unused[0]), data_source(b, unused[1])]
    refuse_unread(name for name in unused[0] if name in unused[1])
    if column_b is not None:
        sources[1] = sources[1]._replace(options=sources[1].options._replace(column=str(column_b)))
    if all(isinstance(source, DataFile) and source.path == "-" for source in sources):
        raise ParameterError("standard input cannot be both samples: name a file for one of them")
    read = [_read(source, counts) for source in sources]
    labels = _shared_labels([columns[0] for columns in read], sources)
    samples = [_ordered(columns, labels) for columns in read]
    return compare_samples(samples, labels, list(map(origin_of, sources)), settings)

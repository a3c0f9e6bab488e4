"""The data that a call is given: a path, an array, an iterator of arrays, or a table."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from varigen.errors import InputError, ParameterError, option
from varigen.io.read.column import Column, Want
from varigen.io.read.options import DataFile, InMemory, ReadOptions
from varigen.lazy import Array, np
from varigen.options import take
from varigen.stats.ordered import checked_counts

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Data = ArrayLike | Iterable[ArrayLike] | Mapping[str, ArrayLike] | os.PathLike[str] | DataFile

_ABOUT_ANY_DATA = "column", "na", "dates", "differences"
_MOST_WRITTEN_OUT = 20_000_000  # cells

# Columns, and each row's count if there are counts. No count is 0, and no column is empty.
Weighed = tuple[list[Column], "Array | None"]


def data_source(data: Data, keywords: dict[str, Any], leave: Collection[str] = ()) -> Any:
    """The data together with the keywords that say how to read it, which are taken out.

    The caller may have its own meaning for some, which it asks to `leave`.
    """
    if isinstance(data, DataFile | InMemory):
        return data
    paths: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    if paths and _are_paths(paths, alone=paths is not data):
        names = [*ReadOptions._fields, "where", "table"]
        given = take(keywords, [name for name in names if name not in leave])
        return DataFile.parse(list(map(os.fspath, paths)), given)
    options = ReadOptions.parse(take(keywords, _ABOUT_ANY_DATA))
    return InMemory(data, options, keywords.pop("where", None))


def _are_paths(entries: Sequence[Any], alone: bool) -> bool:
    """A list of words is a sample of labels, unless each is another file that exists."""
    if not all(isinstance(entry, str | os.PathLike) for entry in entries):
        return False
    if alone or any(isinstance(entry, os.PathLike) for entry in entries):
        return True
    return all(map(os.path.isfile, entries)) and len(set(entries)) == len(entries)


def refuse_unread(names: Iterable[str]) -> None:
    """For the keywords that `data_source` has left."""
    for name in names:
        raise ParameterError(f"{option(name)} says how to read a file, and this data is in memory")


def origin_of(source: Any) -> str:
    return f"from {source}" if isinstance(source, DataFile) else "given"


def data_blocks(source: Any, labels: list[str] | None = None) -> Iterator[Array]:
    """The values of one column. With `labels`, their indices; unknown labels join that list."""
    from varigen.io.read.reader import column_blocks

    want = Want(kind="label", labels=labels) if labels else Want()
    blocks = column_blocks(source, [want])
    return (column.numbers() if labels else column.values for (column,) in blocks)


def _old(columns: list[Any]) -> list[Column]:
    return [
        Column(c.name, c.seconds(), c.type.labels, c.censoring, c.offsets, c.unit) for c in columns
    ]


def data_columns(source: Any, wants: Sequence[Want]) -> list[Column]:
    from varigen.io.read.reader import read_columns

    return _old(read_columns(source, wants))


def data_frame(source: Any, each: bool = False, besides: Sequence[Want] = ()) -> list[Column]:
    from varigen.io.read.reader import read_frame

    return _old(read_frame(source, each, besides))


def _counts(counts: Any) -> list[Want]:
    return [] if counts is None else [Want(counts, option("counts"))]


def _weighed(columns: list[Column], tallied: bool) -> Weighed:
    weights = None
    if tallied:
        weights = checked_counts(columns.pop().values)
        if not len(seen := np.flatnonzero(weights)):
            raise InputError(f"{option('counts')} are all 0, so there are no observations")
        columns = [c.rows(seen) for c in columns if not np.isnan(c.values[seen]).all()]
        weights = weights[seen]
    if not columns:
        raise InputError(f"there are no values beside {option('counts')}")
    return columns, weights


def tallied_frame(source: Any, each: bool, counts: Any) -> Weighed:
    return _weighed(data_frame(source, each, _counts(counts)), counts is not None)


def tallied_times(source: Any, counts: Any) -> Weighed:
    return _weighed(data_columns(source, [Want(kind="time"), *_counts(counts)]), counts is not None)


def written_out(columns: list[Column], weights: Array | None, mode: str) -> list[Column]:
    """With each row repeated, for the fits that need every one."""
    if weights is None:
        return columns
    if int(weights.sum()) > (most := _MOST_WRITTEN_OUT // len(columns)):
        raise InputError(
            f"{option('counts')} add up to {weights.sum():,}, and {option(mode)} takes at most "
            f"{most:,}; give a part of the rows"
        )
    rows = np.repeat(np.arange(len(weights)), weights)
    return [column.rows(rows) for column in columns]

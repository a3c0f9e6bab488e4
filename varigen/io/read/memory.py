"""Data that a Python program holds: arrays, iterators, mappings of arrays and data frames."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import chain, islice
from numbers import Real
from typing import Any, NamedTuple

from varigen.errors import InputError
from varigen.io.read.column import Want
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    Grid,
    Kind,
    TypedGrid,
    text_of,
    texts,
)
from varigen.io.read.options import DataFile, ReadOptions
from varigen.lazy import Array, np

_NOT_A_COLUMN = "data must be one column of real numbers, or a table of such columns"


class InMemory(NamedTuple):
    data: Any
    options: ReadOptions = ReadOptions()

    def __str__(self) -> str:
        return "data"


def _array(values: Any) -> Array:
    try:
        array = values if np.ma.isMaskedArray(values) else np.asarray(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(_NOT_A_COLUMN) from None
    if array.dtype.kind == "c":
        raise InputError(_NOT_A_COLUMN)
    return array


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not (isinstance(value, int) and value.bit_length() > 1023)


def _cells(array: Array) -> Cells:
    if array.dtype.kind != "O":
        return texts(array) if array.dtype.kind in "SUT" else array
    values = array.tolist()
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, timedelta) for value in present):
        return np.array(values, "m8[us]")
    if present and all(map(_is_real, present)):
        return np.ma.array([float(v or 0) for v in values], mask=[v is None for v in values])
    return list(map(text_of, values))


def _column(values: Any) -> Array:
    array = _array(values)
    if sum(size > 1 for size in array.shape) > 1:
        raise InputError(_NOT_A_COLUMN)
    return array.ravel()


def _frame_column(series: Any) -> Array:
    """A data frame knows which of its cells are missing."""
    array = _column(series)
    absent = getattr(series, "isna", None) or getattr(series, "is_null", None)
    if not absent or array.dtype.kind in "mM" or not (mask := np.asarray(absent())).any():
        return array
    return (
        np.where(mask, np.array(None), array)
        if array.dtype.kind == "O"
        else np.ma.array(array, mask=mask)
    )


def _named_columns(data: Any) -> list[tuple[str, Array]]:
    if isinstance(data, Mapping):
        return [(str(name), _column(values)) for name, values in data.items()]
    if hasattr(data, "columns"):  # pandas, Polars or Arrow
        names = getattr(data, "column_names", data.columns)
        pairs = data.items() if hasattr(data, "items") else ((name, data[name]) for name in names)
        return [(str(name), _frame_column(series)) for name, series in pairs]
    array = _array(data)
    if array.dtype.names:
        return [(name, _column(array[name])) for name in array.dtype.names]
    if array.ndim == 2 and min(array.shape) > 1:
        return [("", column) for column in array.T]
    return [("", _column(array))]


def _pieces(data: Iterator[Any]) -> Iterator[list[Array]]:
    """From an iterator of arrays, or of single values."""
    first = list(islice(data, 1))
    data = chain(first, data)
    if not (first and np.ndim(first[0])):
        data = iter(lambda values=data: list(islice(values, BATCH_ROWS)), [])  # type: ignore[misc]
    return ([_column(piece)] for piece in data)


class ArrayGrid(TypedGrid):
    """Columns that come as arrays, a piece of each at a time."""

    place = "value"

    def __init__(
        self,
        file: DataFile,
        names: list[str],
        pieces: Iterable[Sequence[Array] | Array],
        labels: Collection[str],
    ) -> None:
        pieces = (piece for piece in pieces if len(piece) and len(piece[0]))
        if (first := next(pieces, None)) is None:
            raise InputError(f"{file} has no values")
        self._pieces = chain([first], pieces)
        super().__init__(file, names, [_cells(array[:SAMPLED_ROWS]) for array in first], labels)
        if names == [""]:
            self.headers.append(["value"])  # as varigen names a lone column in other formats
            if first[0].dtype.kind == "b":
                self.kinds = [Kind.NUMBER]

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        start = 1
        for piece in self._pieces:
            stop = start + len(piece[0])
            yield Batch([_cells(piece[column]) for column in columns], range(start, stop))
            start = stop


def memory_grid(
    source: InMemory, wants: Sequence[Want], labels: Collection[str]
) -> tuple[Grid, list[Want]]:
    """A want that holds values of its own becomes one for a further column with these."""
    file, data = DataFile(str(source), source.options), source.data
    own = [want for want in wants if not isinstance(want.column, str | int | None)]
    if isinstance(data, Iterator):
        if not own:
            return ArrayGrid(file, [""], _pieces(data), labels), list(wants)
        data = np.concatenate([np.empty(0), *(piece for (piece,) in _pieces(data))])
    columns, renamed = _named_columns(data), []
    for want in wants:
        if not isinstance(want.column, str | int | None):
            columns.append((want.flag.lstrip("-"), _column(want.column)))
            want = want._replace(column=len(columns))
        renamed.append(want)
    for name, array in columns:
        if len(array) != len(columns[0][1]):
            raise InputError(f"{name!r} has {len(array)} values, not {len(columns[0][1])}")
    names, arrays = [name for name, _ in columns], [array for _, array in columns]
    return ArrayGrid(file, names, [arrays], labels), renamed

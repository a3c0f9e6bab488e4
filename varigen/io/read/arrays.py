"""Reading arrays: those that a Python program holds, and those of NPY and raw files."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import chain, islice
from numbers import Real
from tokenize import TokenError
from typing import Any

from varigen.errors import InputError, option, warn
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    Grid,
    Kind,
    ReadRequest,
    TypedGrid,
    text_of,
    texts,
)
from varigen.io.read.opening import CHUNK, Bytes
from varigen.io.read.options import ColumnRequest, DataFile, InMemory
from varigen.lazy import Array, np

_NOT_A_COLUMN = "data must be one column of real numbers, or a table of such columns"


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
    source: InMemory, requests: Sequence[ColumnRequest], labels: Collection[str]
) -> tuple[Grid, list[ColumnRequest]]:
    """A request that holds values of its own becomes one for a further column with these."""
    file, data = DataFile(str(source), source.options), source.data
    own = [request for request in requests if not isinstance(request.column, str | int | None)]
    if isinstance(data, Iterator):
        if not own:
            return ArrayGrid(file, [""], _pieces(data), labels), list(requests)
        data = np.concatenate([np.empty(0), *(piece for (piece,) in _pieces(data))])
    columns, renamed = _named_columns(data), []
    for request in requests:
        if not isinstance(request.column, str | int | None):
            columns.append((request.option.lstrip("-"), _column(request.column)))
            request = request._replace(column=len(columns))
        renamed.append(request)
    for name, array in columns:
        if len(array) != len(columns[0][1]):
            raise InputError(f"{name!r} has {len(array)} values, not {len(columns[0][1])}")
    names, arrays = [name for name, _ in columns], [array for _, array in columns]
    return ArrayGrid(file, names, [arrays], labels), renamed


NPY_MAGIC = b"\x93NUMPY"
_MOST_COLUMNS = 1_000_000


def _records(
    data: Bytes, dtype: Any, file: DataFile, count: int | None = None, width: int = 1
) -> Iterator[Array]:
    seen = 0
    while count is None or seen < count:
        wanted = max(CHUNK // dtype.itemsize // width, 1) * width
        block = data.read(dtype.itemsize * (wanted if count is None else min(wanted, count - seen)))
        seen += len(block) // dtype.itemsize
        if len(block) % (dtype.itemsize * width) or (count and not block):
            of = f" of {count}" if count else ""
            raise InputError(f"{file} is cut off: it ends after {seen}{of} values")
        if not block:
            return
        yield np.frombuffer(block, dtype)


def _npy_header(data: Bytes, file: DataFile) -> tuple[tuple[int, ...], bool, Any]:
    npy = np.lib.format
    try:
        major, _ = npy.read_magic(data)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, by_columns, dtype = read(data, max_header_size=1 << 20)
        if major == 3 and dtype.names:  # the same header, but in UTF-8
            dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise InputError(f"{file}: the NPY header is cut off or damaged") from None
    if dtype.hasobject:
        raise InputError(
            f"{file} holds pickled objects, which are never loaded; save plain numbers"
        )
    return shape, by_columns, dtype


def _rows(data: Bytes, file: DataFile, shape: tuple[int, ...], dtype: Any) -> Iterator[Array]:
    """Blocks of whole rows of an array that is stored row by row."""
    count = math.prod(shape)
    width = count // shape[0]
    for block in _records(data, dtype, file, count, width):
        yield block.reshape(-1, width)
    if data.read(1):
        raise _too_long(file, count)


def _fortran_rows(
    data: Bytes, file: DataFile, shape: tuple[int, ...], dtype: Any
) -> Iterator[Array]:
    """The same for one stored column by column."""
    count, start = math.prod(shape), data.position
    stored = data.whole_file()
    found, rest = divmod(stored.seek(0, os.SEEK_END) - start, dtype.itemsize)
    if found < count:
        raise InputError(f"{file} is cut off: it ends after {found} of {count} values")
    if found > count or rest:
        raise _too_long(file, count)
    array = np.memmap(stored, dtype, "r", start, shape, "F")
    step = max(CHUNK * shape[0] // array.nbytes, 1)
    for first in range(0, shape[0], step):
        yield np.array(array[first : first + step], order="C").reshape(-1, count // shape[0])


def _too_long(file: DataFile, count: int) -> InputError:
    return InputError(f"{file} goes on after the {count} values that its NPY header declares")


def _fields(block: Array) -> list[Array]:
    """The columns of a structured array. A field that holds several values has one for each."""
    records = block.ravel()
    fields = (records[name].reshape(len(records), -1) for name in records.dtype.names or ())
    return [column for field in fields for column in field.T]


def _field_names(dtype: Any) -> list[str]:
    sizes = {name: math.prod(dtype[name].shape) for name in dtype.names}
    return [name if n == 1 else f"{name}.{j}" for name, n in sizes.items() for j in range(n)]


def npy_grid(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    labels = request.labels
    shape, by_columns, dtype = _npy_header(data, file)
    if min(shape, default=1) <= 0 or not dtype.itemsize:
        raise InputError(f"{file} has no values")
    count = math.prod(shape)
    is_list = max(shape, default=1) == count
    if not shape or (is_list and file.options.column in (None, "all", "value")):
        shape = (count,)
    rows = (_fortran_rows if by_columns and not is_list else _rows)(data, file, shape, dtype)
    if dtype.names:
        return ArrayGrid(file, _field_names(dtype), map(_fields, rows), labels)
    if file.options.column == "all":
        return ArrayGrid(file, [""], ([block.ravel()] for block in rows), labels)
    if (width := count // shape[0]) > _MOST_COLUMNS:
        raise InputError(
            f"{file} has {width} columns; transpose it, or say {option('column', 'all')}"
        )
    return ArrayGrid(file, [""] * width, (block.T for block in rows), labels)


def _ordinary(values: Array, limit: float) -> bool:
    with np.errstate(invalid="ignore"):
        size = np.abs(values.astype(np.float64))
    return bool(((size == 0) | ((size > 1 / limit) & (size < limit))).mean() > 0.95)


def _guess_dtype(head: bytes, file: DataFile) -> str:
    """Raw bytes do not say what they are; but a wrong reading is nearly always absurd."""
    head = head[: len(head) // 8 * 8]
    low, high = np.frombuffer(head, "<i4").reshape(-1, 2).T
    if len(low):
        small_halves = np.abs(low // 2).max() < 1 << 23 and ((high != 0) & (high != -1)).any()
        if not small_halves and np.abs(high // 2).max() < 1 << 22:
            return "int64"
        single_halves = len(low) >= 8 and low.all() and _ordinary(low.view("<f4"), 1e12)
        if not single_halves and _ordinary(np.frombuffer(head, "<f8"), 1e100):
            return "float64"
    raise InputError(
        f"{file} is not text, and not plainly float64 or int64; if it is raw numbers, "
        f"give {option('input_dtype')}"
    )


def raw_grid(data: Bytes, file: DataFile) -> Grid:
    dtype = file.options.input_dtype
    if dtype is None:
        dtype = _guess_dtype(data.head, file)
        warn(f"{file}: read as raw {dtype}; {option('input_dtype')} says otherwise")
    blocks = _records(data, np.dtype(dtype).newbyteorder("<"), file)
    return ArrayGrid(file, [""], ([block] for block in blocks), ())

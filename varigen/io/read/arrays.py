"""Reading arrays: those that a Python program holds, and those of NPY and raw files."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from importlib.util import find_spec
from itertools import chain, islice
from numbers import Integral, Real
from tokenize import TokenError
from typing import Any, cast

from varigen.errors import InputError, option, warn
from varigen.io.read import ColumnRequest, DataFile, InMemory
from varigen.io.read.cells import verbatim
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    Grid,
    Kind,
    NoValues,
    ReadRequest,
    TypedGrid,
    Zoned,
    decimal_cells,
    numbered,
    rows_of,
    size_of,
    text_of,
    texts,
)
from varigen.io.read.opening import CHUNK, Bytes
from varigen.lazy import Array, np

_NOT_A_COLUMN = "data must be one column of real numbers, or a table of such columns"


def _array(values: Any) -> Array:
    try:
        array = values if np.ma.isMaskedArray(values) else np.asarray(values)
        if array.dtype.kind == "U" and isinstance(values, list | tuple):
            array = np.array(values, object)  # or else a NaN among labels becomes the label nan
    except (TypeError, ValueError, OverflowError):
        raise InputError(_NOT_A_COLUMN) from None
    if array.dtype.kind == "c":
        raise InputError(_NOT_A_COLUMN)
    return array


def object_cells(values: list[Any], has_nulls: bool) -> Cells:
    """From Python's own values. If they `has_nulls` of their own, NA is a label like any other."""
    kinds = set(map(type, values)) - {type(None)}

    def are(*types: type) -> bool:
        return bool(kinds) and all(issubclass(kind, types) for kind in kinds)

    if not are(Real):  # beside other things, NaN is how pandas marks a gap
        values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
        kinds = set(map(type, values)) - {type(None)}
    absent = [value is None for value in values]
    if are(timedelta):
        return np.array(values, "m8[us]")
    if are(Decimal) and all(value is None or value.is_finite() for value in values):
        return decimal_cells(values, max(-v.as_tuple().exponent for v in values if v is not None))
    if are(Real, Decimal, np.bool_):
        with suppress(OverflowError):
            filled = [False if value is None else value for value in values]
            plain = np.array(filled) if are(Integral, np.bool_) else np.array(filled, float)
            return np.ma.array(plain.astype(float) if plain.dtype == object else plain, mask=absent)
    cells = [None if value is None else text_of(value) for value in values]
    return verbatim(cells) if has_nulls else [cell or "" for cell in cells]


def _cells(array: Any) -> Cells:
    if not isinstance(array, np.ndarray):
        return cast("Cells", array)
    if array.dtype.kind == "O":
        return object_cells(array.tolist(), has_nulls=False)
    if array.dtype.kind == "U" and np.ma.isMaskedArray(array):
        return verbatim(array.tolist())
    return texts(array) if array.dtype.kind in "SUT" else array


def _column(values: Any) -> Array:
    array = _array(values)
    if sum(size > 1 for size in array.shape) > 1:
        raise InputError(_NOT_A_COLUMN)
    return array.ravel()


def _library_of(data: Any) -> str:
    """The library of data frames whose object this is, if any."""
    modules = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    return next(iter(modules & {"pandas", "polars", "pyarrow"}), "")


def _of_polars(series: Any) -> Cells:
    if getattr(series.dtype, "time_zone", None):
        return Zoned.of(series.to_numpy(), series.dt.replace_time_zone(None).to_numpy())
    if (series.dtype.is_float() or series.dtype.is_integer()) and "128" not in str(series.dtype):
        values, absent = series.fill_null(0).to_numpy(), series.is_null()
        return np.ma.array(values, mask=absent.to_numpy()) if series.null_count() else values
    if str(series.dtype).startswith(("Date", "Duration")):
        return cast("Cells", series.to_numpy())
    return object_cells(series.to_list(), has_nulls=True)


def _of_pandas(series: Any) -> Cells:
    values = series.array
    if hasattr(series.dtype, "pyarrow_dtype") and "list<" not in str(series.dtype):
        return _of_frame(values.__arrow_array__())
    if str(series.dtype).startswith("period"):
        return np.asarray(values.to_timestamp())
    if getattr(series.dtype, "tz", None):
        return Zoned.of(values.tz_convert(None), values.tz_localize(None))
    absent = np.asarray(series.isna())
    if series.dtype.kind in "biuf" and hasattr(series.dtype, "numpy_dtype"):
        return np.ma.array(series.to_numpy(series.dtype.numpy_dtype, na_value=0), mask=absent)
    array = _column(series)
    if array.dtype.kind == "O":
        return object_cells(np.where(absent, np.array(None), array).tolist(), has_nulls=True)
    return np.ma.array(array, mask=absent) if array.dtype.kind == "f" and absent.any() else array


def _of_frame(values: Any) -> Cells:
    """A column of a data frame knows its type, and which of its cells are missing."""
    library = _library_of(values)
    if library == "pyarrow":
        from varigen.io.read.arrow import arrow_cells

        return arrow_cells(values)
    if library == "polars":
        return _of_polars(values)
    if library and not hasattr(values, "array"):  # one of pandas' bare arrays
        values = sys.modules["pandas"].Series(values)
    return _of_pandas(values) if library else _column(values)


def _named_columns(data: Any) -> list[tuple[str, Cells]]:
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        keys = dict.fromkeys(chain.from_iterable(data))
        return [(str(k), object_cells([row.get(k) for row in data], has_nulls=True)) for k in keys]
    if isinstance(data, Mapping):
        return [(str(name), _of_frame(values)) for name, values in data.items()]
    if hasattr(data, "columns"):  # pandas, Polars or Arrow
        names = getattr(data, "column_names", data.columns)
        pairs = data.items() if hasattr(data, "items") else ((name, data[name]) for name in names)
        return [(str(name), _of_frame(series)) for name, series in pairs]
    if _library_of(data):
        return [("", _of_frame(data))]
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
        pieces: Iterable[Sequence[Cells] | Array],
        labels: Collection[str],
    ) -> None:
        pieces = (piece for piece in pieces if len(piece) and size_of(piece[0]))
        if (first := next(pieces, None)) is None:
            raise NoValues(file)
        self._pieces = chain([first], pieces)
        samples = [_cells(rows_of(cells, slice(SAMPLED_ROWS))) for cells in first]
        super().__init__(file, names, samples, labels)
        if names == [""]:
            self.headers.append(["value"])  # as varigen names a lone column in other formats
            if isinstance(first[0], np.ndarray) and first[0].dtype.kind == "b":
                self.kinds = [Kind.NUMBER]

    def declares_labels(self, column: int) -> bool:
        return self.is_text(column) and self.kinds[column] is not Kind.TIME

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        return numbered([_cells(piece[column]) for column in columns] for piece in self._pieces)


def _is_arrow_table(data: Any) -> bool:
    """Or is best read as one: a frame of Polars with lists or structs, or a query of DuckDB."""
    library = _library_of(data)
    if library == "polars":
        is_nested = any(dtype.is_nested() for dtype in getattr(data, "dtypes", ()))
        return is_nested and find_spec("pyarrow") is not None
    if library:
        return library == "pyarrow" and hasattr(data, "schema")
    return hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__array__")


def memory_grid(
    source: InMemory, requests: Sequence[ColumnRequest], labels: Collection[str]
) -> tuple[Grid, list[ColumnRequest]]:
    """A request that holds values of its own becomes one for a further column with these."""
    file, data = DataFile(str(source), source.options), source.data
    if _library_of(data) == "polars" and hasattr(data, "collect"):
        data = data.collect()
    if _is_arrow_table(data):
        from varigen.io.read.arrow import flat_table

        data = flat_table(data, source.options.column)
    if isinstance(data, Iterator):
        if not any(request.holds_values for request in requests):
            return ArrayGrid(file, [""], _pieces(data), labels), list(requests)
        data = np.concatenate([np.empty(0), *(piece for (piece,) in _pieces(data))])
    columns, renamed = _named_columns(data), []
    for request in requests:
        if request.holds_values:
            columns.append((request.option, _of_frame(request.column)))
            request = request._replace(column=len(columns))
        renamed.append(request)
    # The gaps of a Series are those of its values, so its index serves only as times of arrival.
    has_index = hasattr(data, "columns") or any(request.kind == "time" for request in requests)
    index = getattr(data, "index", None) if has_index and _library_of(data) == "pandas" else None
    is_timed = str(getattr(index, "dtype", "")).startswith(("datetime", "period"))
    if is_timed:
        columns.append((str(data.index.name or "index"), _of_pandas(data.index)))
    sizes = [size_of(cells) for _, cells in columns]
    for (name, _), size in zip(columns, sizes, strict=True):
        if size != sizes[0]:
            raise InputError(f"{name!r} has {size} values, not {sizes[0]}")
    grid = ArrayGrid(file, [name for name, _ in columns], [[c for _, c in columns]], labels)
    if is_timed:
        grid.aside = grid.index = {len(columns) - 1}
    return grid, renamed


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


def _fields(block: Array, nan_is_null: bool) -> list[Array]:
    """The columns of a structured array. A field that holds several values has one for each."""
    records = block.ravel()
    fields = (records[name].reshape(len(records), -1) for name in records.dtype.names or ())
    columns = [column for field in fields for column in field.T]
    if not nan_is_null:
        return columns
    return [np.ma.array(c, mask=np.isnan(c)) if c.dtype.kind == "f" else c for c in columns]


def _field_names(dtype: Any) -> list[str]:
    sizes = {name: math.prod(dtype[name].shape) for name in dtype.names}
    return [name if n == 1 else f"{name}.{j}" for name, n in sizes.items() for j in range(n)]


def npy_grid(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    labels = request.labels
    shape, by_columns, dtype = _npy_header(data, file)
    if min(shape, default=1) <= 0 or not dtype.itemsize:
        raise NoValues(file)
    count = math.prod(shape)
    is_list = max(shape, default=1) == count
    if not shape or (is_list and file.options.column in (None, "all", "value")):
        shape = (count,)
    rows = (_fortran_rows if by_columns and not is_list else _rows)(data, file, shape, dtype)
    if dtype.names:
        rows = chain([next(rows)], rows)  # the header is believed only once a row bears it out
        if (width := sum(math.prod(dtype[name].shape) for name in dtype.names)) > _MOST_COLUMNS:
            raise InputError(f"{file} has {width} columns; save it as a plain array")
        fields = (_fields(block, request.typed) for block in rows)
        return ArrayGrid(file, _field_names(dtype), fields, labels)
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

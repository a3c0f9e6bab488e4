"""Reading NPY and raw numbers, a block at a time."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

from varigen.errors import InputError, warn
from varigen.io.read.grid import Grid, Sought
from varigen.io.read.memory import ArrayGrid
from varigen.io.read.opening import CHUNK, Bytes
from varigen.io.read.options import DataFile
from varigen.lazy import Array, np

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


def npy_grid(data: Bytes, file: DataFile, sought: Sought) -> Grid:
    labels = sought.labels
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
        raise InputError(f"{file} has {width} columns; transpose it, or say --column all")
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
        "give --input-dtype"
    )


def raw_grid(data: Bytes, file: DataFile) -> Grid:
    dtype = file.options.input_dtype
    if dtype is None:
        dtype = _guess_dtype(data.head, file)
        warn(f"{file}: read as raw {dtype}; --input-dtype says otherwise")
    blocks = _records(data, np.dtype(dtype).newbyteorder("<"), file)
    return ArrayGrid(file, [""], ([block] for block in blocks), ())

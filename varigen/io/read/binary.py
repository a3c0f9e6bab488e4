"""Reading NPY and raw numbers, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

from varigen.errors import InputError, warn
from varigen.io.read.columns import find_column, several_columns
from varigen.io.read.opening import CHUNK, Bytes
from varigen.io.read.options import DataFile
from varigen.lazy import Array, np

NPY_MAGIC = b"\x93NUMPY"


def _records(data: Bytes, dtype: Any, file: DataFile, count: int | None = None) -> Iterator[Array]:
    seen = 0
    while count is None or seen < count:
        wanted = max(CHUNK // dtype.itemsize, 1)
        block = data.read(dtype.itemsize * (wanted if count is None else min(wanted, count - seen)))
        seen += len(block) // dtype.itemsize
        if len(block) % dtype.itemsize or (count and not block):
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


def _pick(file: DataFile, names: list[str], usable: list[int]) -> int | None:
    if file.options.column is not None:
        return find_column(file.options.column, [names], len(names), file)
    if len(usable) != 1:
        raise several_columns(file, names, usable or list(range(len(names))))
    return usable[0]


def npy_blocks(data: Bytes, file: DataFile, labelled: bool) -> Iterator[Array]:
    shape, by_columns, dtype = _npy_header(data, file)
    count, field, column = math.prod(shape), None, None
    if count <= 0 or not dtype.itemsize:
        return
    kinds = "US" if labelled else "fiub"
    if dtype.names:
        usable = [j for j, name in enumerate(dtype.names) if dtype[name].kind in kinds]
        if (chosen := _pick(file, list(dtype.names), usable)) is None:
            raise InputError(f"--column all does not apply to the named columns of {file}")
        field = dtype.names[chosen]
    elif len(shape) > 1 and max(shape) < count:
        width = min(count // shape[0], 1_000_000)
        column = _pick(file, [""] * width, list(range(width)))
    if (kind := dtype[field] if field else dtype).kind not in kinds:
        raise InputError(f"{file} holds {kind}, not {'labels' if labelled else 'real numbers'}")
    start = 0
    for block in _records(data, dtype, file, count):
        if column is None:
            yield (block[field] if field else block).ravel()
        else:
            place = start + np.arange(len(block))
            yield block[
                (place // shape[0] if by_columns else place % (count // shape[0])) == column
            ]
        start += len(block)
    if data.read(1):
        raise InputError(f"{file} goes on after the {count} values that its NPY header declares")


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


def raw_blocks(data: Bytes, file: DataFile) -> Iterator[Array]:
    dtype = file.options.input_dtype
    if not data.head:
        return
    if dtype is None:
        dtype = _guess_dtype(data.head, file)
        warn(f"{file}: read as raw {dtype}; --input-dtype says otherwise")
    yield from _records(data, np.dtype(dtype).newbyteorder("<"), file)

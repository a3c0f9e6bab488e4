"""The data that a call is given: a path, an array, an iterator of arrays, or a table."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from varigen.api.keywords import take
from varigen.errors import InputError
from varigen.io.read.column import Column, Want
from varigen.io.read.options import DataFile, ReadOptions
from varigen.lazy import Array, np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Data = ArrayLike | Iterable[ArrayLike] | Mapping[str, ArrayLike] | os.PathLike[str] | DataFile

_ABOUT_ANY_DATA = "column", "na", "dates", "differences"


def data_source(data: Data, keywords: dict[str, Any]) -> Any:
    """The data together with the keywords that say how to read it, which are taken out."""
    from varigen.io.read.memory import InMemory

    if isinstance(data, DataFile | InMemory):
        return data
    if isinstance(data, str | os.PathLike):
        return DataFile(os.fspath(data), ReadOptions.parse(take(keywords, ReadOptions._fields)))
    return InMemory(data, ReadOptions.parse(take(keywords, _ABOUT_ANY_DATA)))


def origin_of(source: Any) -> str:
    return f"from {source}" if isinstance(source, DataFile) else "given"


def data_column_blocks(source: Any, wants: Sequence[Want]) -> Iterator[list[Column]]:
    """The wanted columns, row for row, in constant memory."""
    from varigen.io.read.reader import column_blocks

    return column_blocks(source, wants)


def data_blocks(source: Any, labels: list[str] | None = None) -> Iterator[Array]:
    """The values of one column. With `labels`, their indices; unknown labels join that list."""
    want = Want(kind="label", labels=labels) if labels else Want()
    return (column.values for (column,) in data_column_blocks(source, [want]))


def _within_range(columns: list[Column]) -> list[Column]:
    for column in columns:
        low, high = float(np.fmin.reduce(column.values)), float(np.fmax.reduce(column.values))
        if math.isfinite(low) and math.isfinite(high) and math.isinf(high - low):
            raise InputError("the values span more than a double can hold; rescale them")
    return columns


def data_columns(source: Any, wants: Sequence[Want]) -> list[Column]:
    """The wanted columns, whole. The arrays are new, so the caller may sort them in place."""
    from varigen.io.read.reader import read_columns

    return _within_range(read_columns(source, wants))


def data_frame(source: Any, each: bool = False, besides: Sequence[Want] = ()) -> list[Column]:
    """The one column that is named or obvious, or else all of them; then those `besides`."""
    from varigen.io.read.reader import read_frame

    return _within_range(read_frame(source, each, besides))

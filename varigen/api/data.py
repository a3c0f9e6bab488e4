"""The data that a call is given: an array, an iterator of arrays, or a path."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from varigen.api.keywords import refuse_others, take
from varigen.errors import InputError
from varigen.io.read.options import DataFile, ReadOptions
from varigen.lazy import Array, np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Data = ArrayLike | Iterable[ArrayLike] | os.PathLike[str] | DataFile


def data_source(data: Data, keywords: dict[str, Any]) -> Any:
    """A path becomes a file with the keywords that say how to read it."""
    if isinstance(data, str | os.PathLike):
        return DataFile(os.fspath(data), ReadOptions.parse(take(keywords, ReadOptions._fields)))
    return data


def data_blocks(source: Any, labels: list[str] | None = None) -> Iterator[Array]:
    from varigen.io.read.reader import array_blocks, read_blocks

    return (read_blocks if isinstance(source, DataFile) else array_blocks)(source, labels)


def origin_of(source: Any) -> str:
    return f"from {source}" if isinstance(source, DataFile) else "given"


def observations(data: Data, keywords: dict[str, Any]) -> tuple[Array, Any]:
    source = data_source(data, keywords)
    refuse_others(keywords)
    values = np.concatenate(list(data_blocks(source)), dtype=np.float64)
    if not math.isfinite(float(values.max()) - float(values.min())):
        raise InputError("the values span more than a double can hold; rescale them")
    return values, source

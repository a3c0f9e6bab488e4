"""The Python API. A keyword is the flag of the same name, and gives the same values."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from varigen.errors import ParameterError, option
from varigen.io.read import ColumnRequest, DataFile, InMemory, ReadOptions
from varigen.lazy import Array
from varigen.options import take

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Data = ArrayLike | Iterable[ArrayLike] | Mapping[str, ArrayLike] | os.PathLike[str] | DataFile


Progress = Callable[[int], None]


_ABOUT_ANY_DATA = "column", "na", "dates", "differences"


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

    request = ColumnRequest(kind="label", labels=labels) if labels else ColumnRequest()
    blocks = column_blocks(source, [request])
    return (column.numbers() if labels else column.values for (column,) in blocks)

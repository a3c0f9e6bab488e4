"""Reading Parquet and Arrow IPC through pyarrow, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

from varigen.errors import InputError, quoted
from varigen.extras import import_extra
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    Kind,
    ReadRequest,
    TypedGrid,
    Zoned,
    text_of,
)
from varigen.io.read.opening import CHUNK, Bytes
from varigen.io.read.options import DataFile
from varigen.lazy import Array, np


def _library(module: str = "") -> Any:
    return import_extra("pyarrow" + module, "parquet", "reading Parquet or Arrow", InputError)


def _leaves(name: str, array: Any) -> list[tuple[str, Any]]:
    """A column of structs gives one for each field, with a dotted name."""
    if not _library().types.is_struct(array.type):
        return [(name, array)]
    fields = zip(array.type, array.flatten(), strict=True)
    return [leaf for field, inner in fields for leaf in _leaves(f"{name}.{field.name}", inner)]


def _is_list(array: Any) -> bool:
    return "list<" in str(array.type).partition(":")[0].replace("_view", "")


def _viewed(array: Any, dtype: str) -> Array:
    """Straight from its buffers, since to_numpy would import pandas."""
    validity, data = array.buffers()
    rows = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data, dtype, rows.stop)[rows]
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=rows.stop, bitorder="little")
    return np.ma.array(values, mask=present[rows] == 0)


def _instants(array: Any, kind: str) -> Array:
    instants = _viewed(array, f"{kind}[{array.type.unit}]")
    return np.where(np.ma.getmaskarray(instants), np.array("NaT", instants.dtype), instants)


def _cells(array: Any) -> Cells:
    arrow = _library()
    types = arrow.types
    while _is_list(array):
        array = array.flatten()
    if types.is_dictionary(array.type):
        labels = [*map(text_of, array.dictionary.to_pylist()), ""]
        if "string" in str(array.type.value_type):
            return [labels[-1 if code is None else code] for code in array.indices.to_pylist()]
        array = array.dictionary_decode()
    if types.is_date(array.type):
        array = array.cast(arrow.timestamp("s"))
    kind = array.type
    if not len(array):
        return []
    if types.is_floating(kind) or types.is_integer(kind):
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        return _viewed(array, f"{letter}{kind.bit_width // 8}")
    if types.is_timestamp(kind) and kind.tz:
        instants, local = (
            _instants(times, "M8") for times in (array, _library(".compute").local_timestamp(array))
        )
        return Zoned(instants, np.nan_to_num((local - instants) / np.timedelta64(1, "s")))
    if types.is_timestamp(kind) or types.is_duration(kind):
        return _instants(array, "M8" if types.is_timestamp(kind) else "m8")
    values = array.to_pylist()
    if types.is_decimal(kind) or types.is_boolean(kind):
        dtype = bool if types.is_boolean(kind) else float
        filled = np.array([dtype(value or 0) for value in values])
        return np.ma.array(filled, mask=[value is None for value in values])
    return list(map(text_of, values))


@contextmanager
def _faults_named(file: DataFile, name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (_library().ArrowException, OSError, ValueError, OverflowError) as error:
        why = quoted(str(error).partition("\n")[0], 100)
        raise InputError(f"{file}: the {name} data is cut off or damaged ({why})") from None


class _ArrowGrid(TypedGrid):
    format_name = "Arrow"

    def __init__(self, first: Any, file: DataFile, request: ReadRequest) -> None:
        """`first` is the first batch that has rows."""
        if first is None or not first.num_columns:
            raise InputError(f"{file} has no values")
        first = first.slice(0, SAMPLED_ROWS)
        leaves = [_leaves(*pair) for pair in zip(first.schema.names, first.columns, strict=True)]
        self._origins = [(field, k) for field, own in enumerate(leaves) for k in range(len(own))]
        names, arrays = zip(*chain.from_iterable(leaves), strict=True)
        super().__init__(file, list(names), list(map(_cells, arrays)), request.labels)
        self._lists = {column for column, array in enumerate(arrays) if _is_list(array)}
        for column, name in enumerate(names):
            if name.startswith("__index_level_") or (column in self._lists and len(names) > 1):
                self.kinds[column] = Kind.ASIDE

    def _arrays(self, fields: list[int]) -> Iterator[list[Any]]:
        """These fields of the schema, from each batch."""
        raise NotImplementedError

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        if len(columns) > 1 and (lists := self._lists.intersection(columns)):
            name = quoted(self.names[min(lists)])
            raise InputError(f"{self.file}: {name} holds lists, so it can only be read alone")
        origins, start = [self._origins[column] for column in columns], 1
        with _faults_named(self.file, self.format_name):
            for arrays in self._arrays([field for field, _ in origins]):
                leaves = [_leaves("", a)[k][1] for a, (_, k) in zip(arrays, origins, strict=True)]
                for first in range(0, len(leaves[0]), BATCH_ROWS):
                    cells = [_cells(leaf.slice(first, BATCH_ROWS)) for leaf in leaves]
                    count = len(cells[0].instants if isinstance(cells[0], Zoned) else cells[0])
                    yield Batch(cells, range(start, start + count))
                    start += count


class ParquetGrid(_ArrowGrid):
    format_name = "Parquet"

    def __init__(self, data: Bytes, file: DataFile, request: ReadRequest) -> None:
        parquet, whole = _library(".parquet"), data.whole_file()
        with _faults_named(file, self.format_name):
            self._parquet = parquet.ParquetFile(whole, buffer_size=CHUNK, pre_buffer=False)
            super().__init__(next(self._read(SAMPLED_ROWS, None), None), file, request)

    def _read(self, rows: int, names: list[str] | None) -> Iterator[Any]:
        # A group at a time, as pyarrow keeps what it has read until its iterator ends.
        for group in range(self._parquet.num_row_groups):
            yield from filter(len, self._parquet.iter_batches(rows, [group], names, False))

    def _arrays(self, fields: list[int]) -> Iterator[list[Any]]:
        names = self._parquet.schema_arrow.names
        # Columns are selected by name, so where two have one name all must be read.
        if len(set(names)) < len(names):
            return ([batch.column(j) for j in fields] for batch in self._read(BATCH_ROWS, None))
        batches = self._read(BATCH_ROWS, [names[field] for field in set(fields)])
        return ([batch.column(names[field]) for field in fields] for batch in batches)


class IpcGrid(_ArrowGrid):
    def __init__(self, data: Bytes, file: DataFile, request: ReadRequest) -> None:
        is_file = data.head.startswith(b"ARROW1")
        with _faults_named(file, self.format_name):
            self._batches = filter(
                len, (self._in_file if is_file else self._in_streams)(data, file)
            )
            self._first: Any = next(self._batches, None)
            super().__init__(self._first, file, request)

    @staticmethod
    def _in_file(data: Bytes, file: DataFile) -> Iterator[Any]:
        reader = _library(".ipc").open_file(data.whole_file())
        return (_valid(reader.get_batch(place)) for place in range(reader.num_record_batches))

    @staticmethod
    def _in_streams(data: Bytes, file: DataFile) -> Iterator[Any]:
        """cat may have joined several."""
        schema = None
        while schema is None or not data.at_end():
            reader = _library(".ipc").open_stream(data)
            if not reader.schema.equals(schema := reader.schema if schema is None else schema):
                raise InputError(f"{file} holds several Arrow streams, whose columns differ")
            yield from map(_valid, reader)

    def _arrays(self, fields: list[int]) -> Iterator[list[Any]]:
        batches, self._first = chain([self._first], self._batches), None
        return ([batch.column(field) for field in fields] for batch in batches)


def _valid(batch: Any) -> Any:
    """pyarrow trusts the offsets in a batch unless it is told to check them."""
    batch.validate(full=True)
    return batch

"""Reading Parquet and Arrow IPC through pyarrow, a batch of rows at a time."""

from __future__ import annotations

import json
import os
import re
import struct
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

from varigen.column import DAY, MICROSECONDS
from varigen.errors import InputError, quoted
from varigen.io.read import DataFile
from varigen.io.read.cells import verbatim
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    NoValues,
    ReadRequest,
    TypedGrid,
    Zoned,
    boolean_cells,
    decimal_cells,
    numbered,
    text_of,
)
from varigen.io.read.opening import CHUNK, Bytes
from varigen.lazy import Array, import_extra, np

_INTERVAL = "Interval"  # Parquet's: months, days and milliseconds
_WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_PERIOD_UNITS = {unit: unit for unit in ("M", "D", "h", "s", "ms", "us", "ns")} | {
    "H": "h", "min": "m", "T": "m", "S": "s",
}  # fmt: skip


def _library(module: str = "") -> Any:
    return import_extra("pyarrow" + module, "parquet", "reading Parquet or Arrow", InputError)


def _leaves(name: str, array: Any) -> list[tuple[str, Any]]:
    """A column of structs gives one for each field, with a dotted name."""
    if str(getattr(array.type, "extension_name", "")) == "pandas.interval":
        array = array.storage
    if not _library().types.is_struct(array.type):
        return [(name, array)]
    fields = zip(array.type, array.flatten(), strict=True)
    return [leaf for field, inner in fields for leaf in _leaves(f"{name}.{field.name}", inner)]


def _is_list(array: Any) -> bool:
    return "list<" in str(array.type).partition(":")[0].replace("_view", "")


def flat_table(data: Any, asked: str | None) -> Any:
    """A table in memory as a file's is read: with a column for each field of a struct, and without
    its lists unless one is `asked` for or there is nothing else."""
    table = data.read_all() if hasattr(data, "read_all") else _library().table(data)
    while any(map(_library().types.is_struct, table.schema.types)):
        table = table.flatten()
    lists = [j for j, column in enumerate(table.columns) if _is_list(column)]
    named = [j for j in lists if table.column_names[j] == asked]
    return table.select(named or [j for j in range(table.num_columns) if j not in lists] or lists)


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


def _intervals(parts: list[tuple[int, int, int] | None]) -> Cells:
    """Months, days and nanoseconds. A month has no fixed length, so it stays a unit of its own."""
    if not any(part and part[0] for part in parts):
        spans = [part and part[1] * DAY * MICROSECONDS + round(part[2] / 1000) for part in parts]
        return np.array(spans, "m8[us]")

    def text(months: int, days: int, nanoseconds: int) -> str:
        rest = days * DAY + nanoseconds / 1e9
        return f"{months} months and {rest:g} s" if rest else f"{months} months"

    return [text(*part) if part else "" for part in parts]


def _periods(array: Any, frequency: str) -> Cells:
    """The start of each period of pandas, which counts them from 1970."""
    counts, unit = _viewed(array, "i8"), re.sub(r"^\d+", "", frequency)
    if unit.startswith("W-") and unit[2:] in _WEEKDAYS:  # the day on which each week ends
        counts, unit = counts * 7 + (_WEEKDAYS.index(unit[2:]) + 1) % 7 - 10, "D"
    elif unit[:2] in ("Q-", "Y-", "A-") and unit[2:] in _MONTHS:  # the month that ends each year
        counts, unit = counts * (3 if unit[0] == "Q" else 12) + _MONTHS.index(unit[2:]) - 11, "M"
    elif unit == "B":  # working days, of which the first was a Thursday
        counts, unit = (counts + 3) // 5 * 7 + (counts + 3) % 5 - 3, "D"
    if not (unit := _PERIOD_UNITS.get(unit, "")):
        return ["" if n is None else f"period {n} of {frequency}" for n in counts.tolist()]
    return np.ma.filled(counts, np.iinfo(np.int64).min).astype(f"M8[{unit}]")


def arrow_cells(array: Any, meaning: str = "") -> Cells:
    """`meaning` is what the file says of a column that Arrow gives as bare numbers or bytes."""
    arrow = _library()
    types = arrow.types
    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    if getattr(array.type, "extension_name", "") == "pandas.period":
        array, meaning = array.storage, array.type.freq
    while _is_list(array):
        array = array.flatten()
    if types.is_dictionary(array.type):
        if "string" in str(array.type.value_type):
            labels = [*verbatim(array.dictionary.to_pylist()), ""]
            return [labels[-1 if code is None else code] for code in array.indices.to_pylist()]
        array = array.dictionary_decode()
    kind = array.type
    if not len(array):
        return []
    if meaning == _INTERVAL:
        parts = [cell and struct.unpack("<3I", cell) for cell in array.to_pylist()]
        return _intervals([part and (part[0], part[1], part[2] * 10**6) for part in parts])
    if meaning:
        return _periods(array, meaning)
    if types.is_date(kind):
        return _instants(array.cast(arrow.timestamp("s")), "M8").astype("M8[D]")
    if types.is_floating(kind) or types.is_integer(kind):
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        return _viewed(array, f"{letter}{kind.bit_width // 8}")
    if types.is_timestamp(kind) and kind.tz:
        local = _library(".compute").local_timestamp(array)
        return Zoned.of(_instants(array, "M8"), _instants(local, "M8"))
    if types.is_timestamp(kind) or types.is_duration(kind):
        return _instants(array, "M8" if types.is_timestamp(kind) else "m8")
    values = array.to_pylist()
    if types.is_interval(kind):
        return _intervals(values)
    if types.is_decimal(kind):
        return decimal_cells(values, kind.scale)
    if types.is_boolean(kind):
        return boolean_cells(values)
    if "string" not in str(kind).partition("<")[0]:
        values = [None if value is None else text_of(value) for value in values]
    return verbatim(values)


def _frequency(field: Any) -> str:
    """That of a column of pandas' periods, whose type is unknown until pandas is imported."""
    about = field.metadata or {}
    if about.get(b"ARROW:extension:name") != b"pandas.period":
        return ""
    return str(json.loads(about.get(b"ARROW:extension:metadata", b"{}")).get("freq", "?"))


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

    def __init__(
        self, first: Any, file: DataFile, request: ReadRequest, intervals: Collection[str] = ()
    ) -> None:
        """`first` is the first batch that has rows."""
        if first is None or not first.num_columns:
            raise NoValues(file)
        first = first.slice(0, SAMPLED_ROWS)
        leaves = [_leaves(*pair) for pair in zip(first.schema.names, first.columns, strict=True)]
        self._origins = [(field, k) for field, own in enumerate(leaves) for k in range(len(own))]
        names, arrays = zip(*chain.from_iterable(leaves), strict=True)
        self._meanings = [
            _INTERVAL if name in intervals else _frequency(first.schema.field(field))
            for name, (field, _) in zip(names, self._origins, strict=True)
        ]
        samples = list(map(arrow_cells, arrays, self._meanings))
        super().__init__(file, list(names), samples, request.labels)
        self._lists = {column for column, array in enumerate(arrays) if _is_list(array)}
        self.index = {j for j, name in enumerate(names) if name.startswith("__index_level_")}
        self.aside = self.index | self._lists if len(names) > 1 else self.index

    def _arrays(self, fields: list[int]) -> Iterator[list[Any]]:
        """These fields of the schema, from each batch."""
        raise NotImplementedError

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        if len(columns) > 1 and (lists := self._lists.intersection(columns)):
            name = quoted(self.names[min(lists)])
            raise InputError(f"{self.file}: {name} holds lists, so it can only be read alone")
        with _faults_named(self.file, self.format_name):
            yield from numbered(self._cells(columns))

    def _cells(self, columns: list[int]) -> Iterator[list[Cells]]:
        origins, meanings = (
            [self._origins[j] for j in columns],
            [self._meanings[j] for j in columns],
        )
        for arrays in self._arrays([field for field, _ in origins]):
            leaves = [_leaves("", a)[k][1] for a, (_, k) in zip(arrays, origins, strict=True)]
            for first in range(0, len(leaves[0]), BATCH_ROWS):
                slices = (leaf.slice(first, BATCH_ROWS) for leaf in leaves)
                yield list(map(arrow_cells, slices, meanings))


class ParquetGrid(_ArrowGrid):
    format_name = "Parquet"

    def __init__(self, data: Bytes, file: DataFile, request: ReadRequest) -> None:
        parquet, whole = _library(".parquet"), data.whole_file()
        with _faults_named(file, self.format_name):
            opened = partial(parquet.ParquetFile, whole, buffer_size=CHUNK, pre_buffer=False)
            self._parquet = opened(coerce_int96_timestamp_unit="us")
            # Another file before this one would lie in the room that its columns do not take.
            about = self._parquet.metadata
            groups = map(about.row_group, range(about.num_row_groups))
            parts = (group.column(j) for group in groups for j in range(group.num_columns))
            used = sum(part.total_compressed_size for part in parts)
            room = whole.seek(0, os.SEEK_END) - used - about.serialized_size
            if room > len(b"PAR1sizePAR1"):
                data.refuse_joined(b"\0PAR1PAR1", file, room)
            stored = list(map(self._parquet.schema.column, range(about.num_columns)))
            old_times = [c.path for c in stored if c.physical_type == "INT96"]
            if old_times and self._fit_nanoseconds(old_times):
                self._parquet = opened()
            intervals = [c.path for c in stored if str(c.logical_type) == _INTERVAL]
            super().__init__(next(self._read(SAMPLED_ROWS, None), None), file, request, intervals)

    def _fit_nanoseconds(self, paths: list[str]) -> bool:
        """INT96 holds both nanoseconds and the year 9999, but Arrow has room for only one."""
        for batch in self._read(BATCH_ROWS, paths):
            for _, times in chain.from_iterable(_leaves("", array) for array in batch.columns):
                while _is_list(times):
                    times = times.flatten()
                if not _library().types.is_timestamp(times.type):
                    return False
                if (np.abs(np.ma.filled(_viewed(times, "i8"), 0)) > 2**63 // 1000 - 1).any():
                    return False
        return True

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


def _ipc_batches(data: Bytes, file: DataFile) -> Iterator[Any]:
    if data.head.startswith(b"ARRO"):
        data.refuse_joined(b"ARROW1ARROW1\0\0", file)
        reader = _library(".ipc").open_file(data.whole_file())
        yield from map(reader.get_batch, range(reader.num_record_batches))
    elif data.head.startswith(b"FEA1"):  # the first version of Feather, which is no Arrow file
        data.refuse_joined(b"FEA1FEA1", file)
        with warnings.catch_warnings(action="ignore"):  # pyarrow means to drop it
            table = _library(".feather").read_table(data.whole_file())
        yield from table.to_batches()
    else:  # a stream, or several that cat has joined
        schema = None
        while schema is None or not data.at_end():
            reader = _library(".ipc").open_stream(data)
            if not reader.schema.equals(schema := reader.schema if schema is None else schema):
                raise InputError(f"{file} holds several Arrow streams, whose columns differ")
            yield from reader


def _valid(batch: Any) -> Any:
    """pyarrow trusts the offsets in a batch unless it is told to check them."""
    batch.validate(full=True)
    return batch


class IpcGrid(_ArrowGrid):
    def __init__(self, data: Bytes, file: DataFile, request: ReadRequest) -> None:
        with _faults_named(file, self.format_name):
            self._batches = filter(len, map(_valid, _ipc_batches(data, file)))
            self._first: Any = next(self._batches, None)
            super().__init__(self._first, file, request)

    def _arrays(self, fields: list[int]) -> Iterator[list[Any]]:
        batches, self._first = chain([self._first], self._batches), None
        return ([batch.column(field) for field in fields] for batch in batches)

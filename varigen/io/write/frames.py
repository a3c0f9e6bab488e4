"""Columns as the Python API gives them: arrays, or a frame of pandas, Polars or Arrow."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from varigen.column import Column
from varigen.errors import ParameterError, option
from varigen.io.write.arrow import Arrow
from varigen.io.write.writer import Style, filled, unicode_array
from varigen.kernel.text import cell_texts, clock_times
from varigen.lazy import Array, np

_ARROW_ROWS = 1 << 16  # in a batch, so that its texts stay within offsets of 32 bits


def _objects(column: Column) -> Array:
    """Decimals and times with an offset, for which NumPy has no type."""
    from datetime import datetime
    from decimal import Decimal

    make = Decimal if column.type.kind == "decimal" else datetime.fromisoformat
    return np.array([make(text) if text else None for text in cell_texts(column)], object)


def _values(column: Column) -> Array:
    kind, labels = column.type.kind, column.type.labels
    if kind == "decimal" or column.type.offset is not None:
        return _objects(column)
    if column.type.is_time:
        return clock_times(column)
    if labels:
        return np.array(labels)[filled(column)]
    if column.type.is_label:
        return unicode_array(column)
    return column.values.astype(bool) if kind == "boolean" else column.values


def array_of(column: Column) -> Array:
    """A missing cell is NaT among dates and times, None among objects, and otherwise masked."""
    values, missing = _values(column), column.missing
    if missing is None or not np.any(missing) or values.dtype == object:
        return values
    if values.dtype.kind == "M":
        return np.where(missing, np.datetime64("NaT"), values)
    # What lies under the mask shows if a library drops it.
    blank = np.nan if values.dtype.kind == "f" else np.zeros((), values.dtype)
    return np.ma.array(np.where(missing, blank, values), mask=np.array(missing))


def _library(module: str, frame: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ParameterError(
            f"{option('frame', frame)} needs {module}: pip install {module}"
        ) from None


def _for_pandas(pandas: Any, column: Column) -> Any:
    kind, offset = column.type.kind, column.type.offset
    if offset is not None:
        from datetime import timedelta, timezone

        instants = array_of(column._replace(type=column.type._replace(offset=None)))
        return pandas.DatetimeIndex(instants, tz="UTC").tz_convert(timezone(timedelta(0, offset)))
    values = array_of(column)
    if not np.ma.is_masked(values):
        return values
    nullable = {"whole": "Int64", "double": "Float64", "boolean": "boolean"}.get(kind, "string")
    cells = pandas.array(np.ma.getdata(values), dtype=nullable)
    cells[np.ma.getmaskarray(values)] = pandas.NA
    return cells


def _for_polars(polars: Any, column: Column) -> Any:
    kind, offset = column.type.kind, column.type.offset
    if kind == "decimal":
        texts = polars.Series([text or None for text in cell_texts(column)], dtype=polars.String)
        return texts.cast(polars.Decimal(19, column.type.places))
    cells = polars.Series(_values(column._replace(type=column.type._replace(offset=None))))
    if offset is not None:  # Polars knows only zones that have names, with POSIX's signs
        hours, rest = divmod(offset, 3600)
        zone = f"Etc/GMT{-hours:+d}" if offset and not rest and -12 <= hours <= 14 else "UTC"
        cells = cells.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    return cells if column.missing is None else cells.scatter(np.flatnonzero(column.missing), None)


def table_of(columns: Sequence[Column], frame: str | None = None) -> Any:
    """A dict of arrays, or with a `frame` of "pandas", "polars" or "arrow" that library's table."""
    if frame is None:
        return {column.name: array_of(column) for column in columns}
    if frame == "arrow":
        pyarrow, arrow = _library("pyarrow", frame), Arrow(columns, Style("arrow"))
        starts = range(0, columns[0].size, _ARROW_ROWS)
        blocks = ([c.rows(slice(start, start + _ARROW_ROWS)) for c in columns] for start in starts)
        return pyarrow.Table.from_batches(map(arrow.encode, blocks), arrow.schema)
    library, convert = _library(frame, frame), _for_pandas if frame == "pandas" else _for_polars
    return library.DataFrame({column.name: convert(library, column) for column in columns})

"""A symmetric matrix: typed out, in memory, or as pandas, R, NumPy or a spreadsheet saves it."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from varigen.errors import InputError, quoted
from varigen.io.read import DataFile
from varigen.io.read.cells import decimal_mark, folded, is_missing, is_number, to_number
from varigen.io.read.grid import Grid, Kind, ReadRequest, texts
from varigen.io.read.opening import Bytes, line_chunks, opened, text_chunks
from varigen.io.read.rows import Row, may_be_comment, split_rows
from varigen.io.read.sources import format_of, grid_of
from varigen.language.quoting import unguarded
from varigen.language.values import REAL, to_float
from varigen.lazy import Array, np

_LONGEST_FILE = 1 << 27
LARGEST_MATRIX = 2000  # rows; the time to factor one grows as their cube
_ASYMMETRY = 1e-6  # of the scale: what single precision may leave


class Matrix(NamedTuple):
    values: Array
    names: list[str] | None = None


def _array(data: Bytes, file: DataFile) -> Array:
    from io import BytesIO

    try:
        values = np.load(BytesIO(data.read(_LONGEST_FILE)), allow_pickle=False)
        return values.astype(np.float64, casting="same_kind")
    except (ValueError, TypeError, EOFError, MemoryError):
        raise InputError(f"{file} is cut off, or is not a plain array of numbers") from None


def _text(data: Bytes, file: DataFile) -> bytes:
    text = bytearray()
    for chunk in line_chunks(text_chunks(data, file), file):
        text += chunk
        if len(text) > _LONGEST_FILE:
            raise InputError(f"{file} is too long to be a matrix")
    return bytes(text)


def _rows(text: bytes, file: DataFile) -> list[Row]:
    """Without the titles above the matrix, and the blank cells around it."""
    lines = ["" if may_be_comment(line) else line for line in text.decode().split("\n")]
    last = re.sub(r'"[^"]*"', "", next((line for line in lines[::-1] if line.strip()), ""))
    delimiter = next((mark for mark in "\t;," if mark in last), " ")
    rows = list(split_rows(lines, 1, delimiter, file))
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    rows = [row for row in rows if row[1]]
    while len(rows) > 2 and len(rows[0][1]) == 1 and not is_number(rows[0][1][0]):
        del rows[0]
    margin = min((cells.index(next(filter(None, cells))) for _, cells in rows), default=0)
    return [(line, cells[margin:]) for line, cells in rows]


def _has_header(rows: list[Row]) -> bool:
    """Names may be numbers, so the shape has a say too."""
    corner, *others = rows[0][1]
    width = max(len(cells) for _, cells in rows)
    if any(not is_number(cell) and not is_missing(cell) for cell in others):
        return True
    return width <= len(rows) and not is_number(corner)


def _numbers(rows: list[Row], file: DataFile) -> Array:
    sampled = rows[0][1] + rows[-1][1]
    decimal = decimal_mark(sampled)
    if decimal is None and (cell := next((c for c in sampled if "," in c), None)):
        raise InputError(
            f"{file}: the comma in {quoted(cell)} may mark decimals or thousands; "
            "write the numbers with a decimal point only"
        )
    values = np.full((len(rows), max(len(cells) for _, cells in rows)), np.nan)
    for row, (line, cells) in zip(values, rows, strict=True):
        for place, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if (number := to_number(cell, decimal or ".")) is None or not math.isfinite(number):
                raise InputError(f"{file}, line {line}: {quoted(cell, 40)} is not a finite number")
            row[place] = number
    return values


def _parsed(rows: list[Row], file: DataFile) -> tuple[Array, list[str] | None]:
    names = rows.pop(0)[1] if rows and _has_header(rows) else None
    if not 0 < len(rows) <= LARGEST_MATRIX:
        raise InputError(f"{file} has {len(rows)} rows of numbers, not 1 to {LARGEST_MATRIX}")
    starts = [cells[0] for _, cells in rows]
    is_wider = max(len(cells) for _, cells in rows) == len(rows) + 1
    named_rows = not is_number(starts[0]) or (is_wider and names is not None)
    values = _numbers([(line, cells[named_rows:]) for line, cells in rows], file)
    if names is None:
        names = starts if named_rows else None
    elif named_rows and len(names) > values.shape[1]:
        names = names[1:]
    if names and values.shape[1] == len(rows):
        if len(set(names)) != len(rows) or len(names) != len(rows) or not all(names):
            raise InputError(f"{file} needs a name of its own for each of its {len(rows)} columns")
        if named_rows:
            if set(starts) != set(names):  # they may differ in letter case
                by_case = {folded(name): name for name in names}
                starts = [by_case.get(folded(start), start) for start in starts]
            if absent := [name for name in names if name not in starts]:
                raise InputError(f"{file} has a column {quoted(absent[0])}, but no such row")
            values = values[[starts.index(name) for name in names]]
    return values, names and list(map(unguarded, names))


def _grid_rows(grid: Grid) -> list[Row]:
    """A table with types, as if it were text. The names of its rows come first."""
    named = [j for j, kind in enumerate(grid.kinds) if kind is Kind.LABEL or j in grid.index]
    columns = named + [j for j in range(len(grid.names)) if j not in named]
    rows = [(0, [grid.names[j] for j in columns])]
    for batch in grid.batches(columns):
        for place, *cells in zip(batch.places, *map(texts, batch.columns), strict=True):
            rows.append((place, ["" if cell == "nan" else cell for cell in cells]))
        if len(rows) > LARGEST_MATRIX + 1:
            break
    if named:
        rows[0][1][0] = ""
    elif all(is_number(name) or not name for name in rows[0][1]):
        del rows[0]
    return rows


def _in_json(text: bytes) -> Any:
    """The rows, or a mapping of mappings; None if it is not JSON, or is a list of records."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if isinstance(document, dict) and document.keys() - {"index"} == {"columns", "data"}:
        with suppress(TypeError, ValueError):  # as pandas splits a frame
            index = document.get("index") or document["columns"]
            columns = zip(document["columns"], zip(*document["data"], strict=True), strict=True)
            return {name: dict(zip(index, values, strict=True)) for name, values in columns}
    if isinstance(document, dict):
        return None if "schema" in document else document
    is_rows = isinstance(document, list) and not any(isinstance(row, dict) for row in document)
    return document if is_rows else None


def _in_file(file: DataFile) -> Matrix:
    """Names may be above the columns, before the rows or both. A blank cell is left out."""
    with opened(file) as data:
        name = format_of(data.head, file)
        if name == "npy":
            return _symmetric(_array(data, file), str(file))
        if name == "raw":
            raise InputError(f"{file} is not text; save the matrix as CSV or NPY")
        if name == "xlsx":
            from varigen.io.read.workbook import sheet_text

            rows = _rows(sheet_text(data, file), file)
        elif name != "text":
            rows = _grid_rows(grid_of(data, file, ReadRequest()))
        elif (document := _in_json(text := _text(data, file))) is not None:
            return _in_memory(document, str(file))
        elif re.match(rb'[\s[]*\{\s*"', text):
            from varigen.io.read.records import JsonGrid

            rows = _grid_rows(JsonGrid(iter([text]), 1, file, ReadRequest()))
        else:
            rows = _rows(text, file)
    values, names = _parsed(rows, file)
    return _symmetric(values, str(file), names)


def _symmetric(values: Array, origin: str, names: list[str] | None = None) -> Matrix:
    """NaN is an entry left out, for which its mirror image stands."""
    if values.ndim != 2 or not 0 < len(values) == values.shape[1] <= LARGEST_MATRIX:
        shape = " by ".join(map(str, values.shape))
        raise InputError(
            f"{origin} must be a square matrix of at most {LARGEST_MATRIX} rows, not {shape}"
        )

    def entry(row: int, column: int) -> str:
        if names:
            return f"row {quoted(names[row], 30)}, column {quoted(names[column], 30)}"
        return f"row {row + 1}, column {column + 1}"

    values = np.where(np.isnan(values), values.T, values)
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(f"{origin} needs a finite number in {entry(row, column)}")
    sds = np.sqrt(np.abs(values.diagonal()))
    differs = np.abs(values / 2 - values.T / 2) > _ASYMMETRY * sds[:, None] * sds
    for row, column in np.argwhere(differs)[:1]:
        raise InputError(
            f"{origin} must be symmetric, but {entry(row, column)} is {values[row, column]} "
            f"and {entry(column, row)} is {values[column, row]}"
        )
    return Matrix(np.where(np.tri(len(values), dtype=bool), values, values.T) + 0.0, names)


def _typed(text: str, flag: str) -> Array:
    """1,0.5;0.5,2 or its lower triangle, 1;0.5,2, with or without brackets."""
    lines = re.sub(r"\]\s*,\s*\[", ";", text).strip("[]; \n").split(";")
    rows = [line.split("," if "," in line else None) for line in lines]
    widths = list(map(len, rows))
    if len(set(widths)) > 1 and widths != list(range(1, len(rows) + 1)):
        raise InputError(f"{flag} {quoted(text)}: the rows must be equally long")
    values = np.full((len(rows), max(widths)), np.nan)
    for row, cells in zip(values, rows, strict=True):
        row[: len(cells)] = [REAL.parse(cell, f"each entry of {flag}") for cell in cells]
    return values


def _in_order(column: Any, keys: list[Any]) -> list[Any]:
    """By the names of its entries, if it has those of the columns in some letter case."""
    for same in (str, lambda key: folded(str(key))) if hasattr(column, "keys") else ():
        entries = {same(key): value for key, value in column.items()}
        if entries.keys() <= set(map(same, keys)):
            return [entries.get(same(key), math.nan) for key in keys]
    if isinstance(column, Mapping) and not all(str(key).isdecimal() for key in column):
        raise ValueError("the rows are not named as the columns are")
    return list(column.values() if isinstance(column, Mapping) else column)


def _in_memory(value: Any, flag: str) -> Matrix:
    names = None
    try:
        if isinstance(value, Mapping) or hasattr(value, "columns"):
            keys = list(value if isinstance(value, Mapping) else value.columns)
            names, columns = list(map(str, keys)), [value[key] for key in keys]
            value = [_in_order(column, keys) for column in columns]
        values = np.array(value, np.float64, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{flag} must be a square matrix of numbers, not {quoted(value)}"
        ) from None
    return _symmetric(values, flag, names)


def given_matrix(value: Any, flag: str) -> Matrix:
    """From the name of a file, from text such as 1,0.5;0.5,2, or from rows of numbers, a DataFrame
    or a mapping of mappings."""
    if isinstance(value, list) and value and all(isinstance(row, str) for row in value):
        text = ";".join(row.strip("[]") for row in value)  # as a SPEC gives it
        return _symmetric(_typed(text, flag), flag)
    if isinstance(value, str) and not os.path.lexists(value):
        if to_float(value) is not None or re.match(r"[\[\s]*[-+]?\.?\d[^,; ]*[,; \]]", value):
            return _symmetric(_typed(value, flag), flag)
        value = value.removeprefix("@")
    if isinstance(value, str | os.PathLike):
        try:
            return _in_file(DataFile(os.fspath(value)))
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    return _in_memory(value, flag)

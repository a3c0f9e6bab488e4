"""A symmetric matrix: typed out, in memory or in a file."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from varigen.errors import InputError, quoted
from varigen.io.read.options import DataFile
from varigen.language.values import REAL, to_float
from varigen.lazy import Array, np

LARGEST_MATRIX = 2000  # rows; the time to factor one grows as their cube
_ASYMMETRY = 1e-6  # of the scale: what single precision may leave


class Matrix(NamedTuple):
    values: Array
    names: list[str] | None = None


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
    for row, column in np.argwhere(
        np.abs(values / 2 - values.T / 2) > _ASYMMETRY * sds[:, None] * sds
    )[:1]:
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


def _in_memory(value: Any, flag: str) -> Matrix:
    names = None
    try:
        if isinstance(value, Mapping) or hasattr(value, "columns"):
            keys = list(value if isinstance(value, Mapping) else value.columns)
            names, columns = list(map(str, keys)), [value[key] for key in keys]
            value = [
                [column.get(key, math.nan) for key in keys]
                if hasattr(column, "keys") and set(column.keys()) <= set(keys)
                else list(column)
                for column in columns
            ]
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
        return _symmetric(
            _typed(";".join(row.strip("[]") for row in value), flag), flag
        )  # a SPEC's
    if isinstance(value, str) and not os.path.lexists(value):
        if to_float(value) is not None or re.match(r"[\[\s]*[-+]?\.?\d[^,; ]*[,; \]]", value):
            return _symmetric(_typed(value, flag), flag)
        value = value.removeprefix("@")
    if isinstance(value, str | os.PathLike):
        from varigen.io.read.matrix_file import read_matrix

        file = DataFile(os.fspath(value))
        try:
            values, names = read_matrix(file, LARGEST_MATRIX)
            return _symmetric(values, str(file), names)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    return _in_memory(value, flag)

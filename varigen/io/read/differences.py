"""--differences: the gaps between successive values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from varigen.errors import InputError, warn
from varigen.io.read.column import Column
from varigen.io.read.options import DataFile
from varigen.io.read.timestamps import to_timestamp
from varigen.lazy import Array, np

_MOST_DECIMALS = 9
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,3})?")
_PACKED_DATE = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?$")


def respelling(first: list[str], file: DataFile) -> Callable[[str], str] | None:
    """How to write each cell of a column that starts so, if its doubles would give wrong gaps."""
    if not first or not all(map(_PLAIN.fullmatch, first)):
        return None

    def dashed(cell: str) -> str:
        return _PACKED_DATE.sub(r"\1-\2-\3", cell)

    if all(to_timestamp(dashed(cell)) for cell in first):
        warn(f"{file}: read numbers such as {first[0]} as dates")
        return dashed
    # Times since 1970 with nanoseconds have more digits than a double.
    numbers = list(map(Decimal, first))
    is_long = any(len(number.as_tuple().digits) > 15 or number > 2**53 for number in numbers)
    if not (is_long and min(numbers) > 10**9 and max(numbers) < 2 * min(numbers) < 10**20):
        return None
    origin = int(numbers[0]) - 54321  # so that none becomes a usual --na, such as 0
    return lambda cell: str(Decimal(cell) - origin) if _PLAIN.fullmatch(cell) else cell


def _gaps(values: Array) -> Array:
    """The gap from 100.1 to 100.3 is 0.2, though that between their doubles is not."""
    with np.errstate(all="ignore"):
        gaps = np.diff(values)
        error = np.spacing(np.maximum(np.abs(values[1:]), np.abs(values[:-1])))
        for decimals in range(_MOST_DECIMALS, 0, -1):
            short = np.round(values, decimals) == values
            # Beyond microseconds since 1970, a double is too coarse to show that it is short.
            exact = short[1:] & short[:-1] & (error < 0.25 * 10.0**-decimals)
            gaps = np.where(exact, np.round(gaps, decimals), gaps)
    return gaps


def differenced(
    blocks: Iterable[list[Column]], main: int, file: DataFile
) -> Iterator[list[Column]]:
    """The `main` column gives way to its gaps, and the others lose their first row."""
    last, count, backwards = np.empty(0), 0, 0
    for block in blocks:
        column = block[main]
        if column.labels is not None or column.censoring is not None:
            raise InputError(f"{file}: --differences needs exact numbers or timestamps")
        values = np.concatenate([last, column.values])
        if np.isinf(gaps := _gaps(values)).any():
            raise InputError(f"{file}: a difference is more than a double can hold")
        block = [other.rows(slice(0 if len(last) else 1, None)) for other in block]
        block[main] = Column(column.name, gaps, unit="s" if column.timestamps else column.unit)
        last, count = values[-1:], count + len(gaps)
        backwards += int((gaps < 0).sum()) * (block[main].unit == "s")
        if len(gaps):
            yield block
    if not count:
        raise InputError(f"{file} has one value, and --differences needs two")
    if backwards:
        warn(f"{file}: {backwards} of {count} gaps are negative, as the times are not in order")

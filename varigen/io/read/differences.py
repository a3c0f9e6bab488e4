"""--differences: the gaps between successive values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from varigen.errors import InputError, warn
from varigen.io.read.column import Column
from varigen.io.read.options import DataFile
from varigen.lazy import Array, np

_MOST_DECIMALS = 9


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
        backwards += int((gaps < 0).sum()) * column.timestamps
        if len(gaps):
            yield block
    if not count:
        raise InputError(f"{file} has one value, and --differences needs two")
    if backwards:
        warn(f"{file}: {backwards} of {count} gaps are negative, as the times are not in order")

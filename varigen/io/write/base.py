"""What every format is given, and what it must do with it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from varigen.errors import OutputError, ParameterError, quoted
from varigen.io.write.sinks import Sink
from varigen.lazy import Array, np

Piece = Any  # one block, encoded: bytes, or whatever the format's library takes
Encode = Callable[[Sequence[Array]], Piece]


class Column(NamedTuple):
    name: str
    dtype: str
    labels: list[str] | None = None
    times: bool = False  # its values are event times, not the gaps between them


class Style(NamedTuple):
    format: str = "text"
    precision: int | None = None
    dtype: str | None = None
    header: bool = True
    verbatim: bool = False  # CSV and TSV do not guard against formulas
    named: bool = False  # a table: NPY is a structured array, and JSON holds objects
    matrix: bool = False  # each row is one vector: NPY is a plain 2-D array


class Document(NamedTuple):
    """An output that has been begun, and takes further pieces."""

    add: Callable[[Piece], object]  # called in order, by one thread at a time
    prepare: Callable[[Piece], Piece] = lambda piece: piece  # before that, by any thread


class Encoder:
    row_size: int  # in bytes, at most

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        self.columns, self.style = columns, style

    def check_count(self, count: int | None) -> None:
        """Refuses more rows than the format holds."""

    def worker(self, rows: int) -> Encode:
        """An encoding function for one thread. Its result holds until its next call."""
        raise NotImplementedError

    def header(self, count: int) -> bytes:
        return b""

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        """Writes up to the `first` piece on entry, and completes the output on a clean exit."""
        output.write(output.pack(self.header(count or 0) + (first or b"")))
        yield Document(output.write, output.pack)


def fitted(values: Array, dtype: Any, refusal: str = "") -> Array:
    """Floats may round to a narrower float; anything else must come through unchanged."""
    if values.dtype == dtype:
        return values
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if values.dtype.kind == dtype.kind == "f":
            fits = np.isfinite(cast)
        else:
            fits = (cast.astype(values.dtype) == values) & ((cast < 0) == (values < 0))
    if not fits.all():
        refusal = refusal or f"does not fit --dtype {dtype.name}; use a wider one"
        raise OutputError(f"{values[~fits][0]} {refusal}")
    return cast


def texts(columns: Sequence[Column]) -> Iterator[str]:
    for column in columns:
        yield column.name
        yield from column.labels or ()


def require_unicode(columns: Sequence[Column], name: str) -> None:
    """Bytes that are not UTF-8 pass through the formats of plain text, but through no other."""
    for text in texts(columns):
        try:
            text.encode()
        except UnicodeEncodeError:
            raise ParameterError(
                f"--format {name} needs UTF-8, and {quoted(text)} is not"
            ) from None

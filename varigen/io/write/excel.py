"""An Excel workbook of one sheet, through XlsxWriter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any

from varigen.column import DAY, MICROSECONDS, Column, Type
from varigen.errors import OutputError, ParameterError, option, quoted
from varigen.io.write.sinks import Sink, spool
from varigen.io.write.writer import Block, Document, Encoder, Piece, Style, filled, fitted
from varigen.lazy import import_extra, np

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1 << 20, 1 << 14, 32767
_ELSEWHERE = "use csv or parquet"
# A date is a number of days. Spreadsheets disagree on those before March 1900.
_DAY_OF_1970, _FIRST_DAY, _END_OF_9999 = 25569, 61, 2958466


class _Exact(float):
    """XlsxWriter would format a float to 16 digits, and a double may need 17."""

    def __format__(self, _: str) -> str:
        return repr(self)


def _number_format(type: Type) -> str | None:
    if type.kind == "decimal":
        return f"0.{'0' * type.places}".rstrip(".")
    if type.kind == "time":
        return "yyyy-mm-dd hh:mm:ss.000" if type.places else "yyyy-mm-dd hh:mm:ss"
    return "yyyy-mm-dd" if type.kind == "date" else None


class Workbook(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.library = import_extra("xlsxwriter", "excel", style.flag, OutputError)
        self.row_size = 200 * len(columns)  # as Python objects; small blocks also stop promptly
        self.require_unicode()
        if len(columns) > MOST_COLUMNS:
            raise ParameterError(f"{style.flag} holds {MOST_COLUMNS:,} columns; {_ELSEWHERE}")
        self._check_length(max(self.texts(), key=len))
        for column in columns:
            if column.type.offset:
                raise self.cannot_hold("times with an offset", column, _ELSEWHERE)

    def _check_length(self, text: str) -> None:
        if len(text) > LONGEST_TEXT:
            raise ParameterError(
                f"{self.style.flag} holds {LONGEST_TEXT:,} characters in a cell, and "
                f"{quoted(text)} has {len(text):,}; {_ELSEWHERE}"
            )

    def check_count(self, count: int | None) -> None:
        room = MOST_ROWS - self.style.header
        if (count or 0) > room:
            raise OutputError(
                f"{self.style.flag} holds at most {room:,} rows of values; lower {option('n')}, "
                f"or {_ELSEWHERE}"
            )

    def _values(self, column: Column) -> list[Any]:
        kind, values = column.type.kind, filled(column)
        if labels := column.type.labels:
            return [labels[code] for code in values.tolist()]
        if column.type.is_label:
            texts: list[str] = column.texts().tolist()
            self._check_length(max(texts, key=len))
            return texts
        if kind == "decimal":
            return list(map(_Exact, self.exact_doubles(column).tolist()))
        if column.type.is_time:
            days = _DAY_OF_1970 + values / (DAY * MICROSECONDS if kind == "time" else 1)
            if days.min() < _FIRST_DAY or days.max() >= _END_OF_9999:
                raise self.cannot_hold(f"{kind}s outside March 1900 to 9999", column, _ELSEWHERE)
            return list(map(_Exact, days.tolist()))
        if kind != "double":
            refusal = f"has more digits than {self.style.flag} keeps; {_ELSEWHERE}"
            fitted(values, np.dtype(float), refusal)
            return list(values.tolist())
        decimals = self.style.precision
        return [_Exact(x if decimals is None else round(x, decimals)) for x in values.tolist()]

    def _cells(self, column: Column) -> list[Any]:
        cells = self._values(column)
        if column.missing is not None:
            for row in np.flatnonzero(column.missing).tolist():
                cells[row] = None
        return cells

    def encode(self, block: Block) -> Piece:
        self.require_unicode(block)
        return list(zip(*map(self._cells, block), strict=True))

    def _cell_writer(self, book: Any, sheet: Any, place: int) -> Any:
        """Plain `write` would take some labels for formulas, links or numbers."""
        type = self.columns[place].type
        if pattern := _number_format(type):
            sheet.set_column(place, place, max(len(pattern) + 2, 14))  # too narrow shows as ###
            return partial(sheet.write_number, cell_format=book.add_format({"num_format": pattern}))
        if type.is_label:
            return sheet.write_string
        return sheet.write_boolean if type.kind == "boolean" else sheet.write_number

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        with spool() as (file, folder):
            options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            book = self.library.Workbook(file, options)
            book.set_properties({"created": datetime(2000, 1, 1)})  # the same bytes each time
            sheet, done = book.add_worksheet(), 0
            writers = [self._cell_writer(book, sheet, place) for place in range(len(self.columns))]
            if self.style.header:
                sheet.freeze_panes(1, 0)
                for place, column in enumerate(self.columns):
                    sheet.write_string(0, place, column.name)

            def add(rows: Piece) -> None:
                nonlocal done
                self.check_count(done + len(rows))
                for number, row in enumerate(rows, done + self.style.header):
                    for place, cell in enumerate(row):
                        if cell is not None:
                            writers[place](number, place, cell)
                done += len(rows)

            add(first or [])
            yield Document(output, add)
            try:
                book.close()
            except self.library.exceptions.FileCreateError as wrapped:
                raise wrapped.args[0] from None
            output.copy(file)

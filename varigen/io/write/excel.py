"""An Excel workbook of one sheet, through XlsxWriter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from varigen.errors import OutputError, ParameterError, quoted
from varigen.extras import import_extra
from varigen.io.write.base import (
    Column,
    Document,
    Encode,
    Encoder,
    Piece,
    Style,
    fitted,
    require_unicode,
    texts,
)
from varigen.io.write.sinks import Sink
from varigen.io.write.spools import spool, spool_folder
from varigen.lazy import Array, np

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1 << 20, 1 << 14, 32767
_ELSEWHERE = "use csv or parquet"


class _Exact(float):
    """XlsxWriter would format a float to 16 digits, and a double may need 17."""

    def __format__(self, _: str) -> str:
        return repr(self)


class Workbook(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.library = import_extra("xlsxwriter", "excel", "--format xlsx", OutputError)
        self.row_size = 200 * len(columns)  # as Python objects; small blocks also stop promptly
        require_unicode(columns, "xlsx")
        if len(columns) > MOST_COLUMNS:
            raise ParameterError(f"--format xlsx holds {MOST_COLUMNS:,} columns; {_ELSEWHERE}")
        if len(text := max(texts(columns), key=len)) > LONGEST_TEXT:
            raise ParameterError(
                f"--format xlsx holds {LONGEST_TEXT:,} characters in a cell, and {quoted(text)} "
                f"has {len(text):,}; {_ELSEWHERE}"
            )

    def check_count(self, count: int | None) -> None:
        room = MOST_ROWS - self.style.header
        if (count or 0) > room:
            raise OutputError(
                f"--format xlsx holds at most {room:,} rows of values; lower -n, or {_ELSEWHERE}"
            )

    def _cells(self, values: Array, column: Column) -> list[Any]:
        if column.labels:
            return [column.labels[code] for code in values.tolist()]
        refusal = f"has more digits than --format xlsx keeps; {_ELSEWHERE}"
        fitted(values, np.dtype(float), refusal)
        if values.dtype.kind != "f":
            return list(values.tolist())
        decimals = self.style.precision
        return [_Exact(x if decimals is None else round(x, decimals)) for x in values.tolist()]

    def worker(self, rows: int) -> Encode:
        return lambda columns: list(zip(*map(self._cells, columns, self.columns), strict=True))

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        with spool_folder() as folder, spool() as file:
            options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            book = self.library.Workbook(file, options)
            book.set_properties({"created": datetime(2000, 1, 1)})  # the same bytes each time
            sheet, done = book.add_worksheet(), 0
            # Plain `write` would take some labels for formulas, links or numbers.
            writers = [sheet.write_string if c.labels else sheet.write_number for c in self.columns]
            if self.style.header:
                sheet.freeze_panes(1, 0)
                for place, column in enumerate(self.columns):
                    sheet.write_string(0, place, column.name)

            def add(rows: Piece) -> None:
                nonlocal done
                self.check_count(done + len(rows))
                for number, row in enumerate(rows, done + self.style.header):
                    for place, cell in enumerate(row):
                        writers[place](number, place, cell)
                done += len(rows)

            add(first or [])
            yield Document(add)
            try:
                book.close()
            except self.library.exceptions.FileCreateError as wrapped:
                raise wrapped.args[0] from None
            output.copy(file)

"""Reading one column of delimited text: clean chunks in C, others with care."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import chain

from varigen.errors import InputError, quoted, warn
from varigen.io.read.cells import MissingValues, is_number
from varigen.io.read.converter import label_codes
from varigen.io.read.grid import Batch, Grid, Kind, is_measure, kind_of
from varigen.io.read.layout import Layout, NoValuesError
from varigen.io.read.measures import plain_numbers
from varigen.io.read.options import DataFile
from varigen.io.read.rows import Row, split_rows, without_comments

_SNIFFED_LINES = 2000
_TOTAL = re.compile(
    rb'(?im)^"?(?:grand )?(?:total|totals|sum|mean|average|summe)"?:?[,;\t| ].*\s*\Z'
)


def first_lines(chunk: bytes, file: DataFile) -> str:
    count = min(_SNIFFED_LINES + file.options.skip, len(chunk))
    return b"".join(chunk.splitlines(keepends=True)[:count]).decode()


def data_chunks(chunks: Iterator[bytes], layout: Layout) -> Iterator[tuple[int, bytes]]:
    """The text below the header and above any row of totals, with its line numbers."""
    line, chunk = 1, b""
    for following in chain(chunks, [b""]):
        if following and chunk.count(b'"') % 2 and len(chunk) < 1 << 23:  # a cell spans the cut
            chunk += following
            continue
        if line < layout.first_line:
            *passed, chunk = chunk.split(b"\n", layout.first_line - line)
            line += len(passed)
        labelled = layout.width > 1 and 0 not in layout.valued
        if not following and (total := _TOTAL.search(chunk, max(len(chunk) - 4096, 0))):
            first_cell = re.split(rb"[,;\t| ]", total[0])[0]
            if not (labelled and chunk.count(b"\n" + first_cell) > 1):
                warn(
                    f"{layout.file}: left out the last row, {quoted(total[0].decode().strip(), 30)}"
                )
                chunk = chunk[: total.start()]
        if chunk:
            yield line, chunk
        line, chunk = line + chunk.count(b"\n"), following


def careful_rows(layout: Layout, line: int, chunk: bytes, ragged: bool = False) -> Iterator[Row]:
    """Rows of the layout's width, unless they may be `ragged`."""
    lines, width = without_comments(chunk.decode(), layout.is_value), layout.width
    for number, cells in split_rows(lines, line, layout.delimiter, layout.file):
        if len(cells) != width and not ragged:
            if any(cells[width:]) or layout.delimiter == " ":
                raise InputError(
                    f"{layout.file}, line {number}: {len(cells)} cells where other lines have "
                    f"{width}, in {quoted(layout.delimiter.join(cells), 40)}; see --delimiter"
                )
            cells += [""] * (width - len(cells))
        yield number, cells


class TextGrid(Grid):
    place = "line"

    def __init__(
        self, chunks: Iterator[bytes], file: DataFile, labels: list[str], table: bool
    ) -> None:
        first = next(chunks)
        self._chunks = chain([first], chunks)
        self._known = set(label_codes(labels))
        text = first_lines(first, file)
        try:
            layout = Layout(text, file, self._known.__contains__ if labels else is_number, table)
        except NoValuesError:
            if labels:
                raise
            layout = Layout(text, file, is_measure, table)
        self._layout = layout
        missing = MissingValues(file.options.na)
        kinds = [kind_of(self.sample(j), missing) for j in range(layout.width)]
        row_names = 0 if layout.headers and not layout.names[0] else None
        for j, kind in enumerate(kinds):
            if j in layout.valued:
                if layout.is_value is not is_measure:
                    kinds[j] = Kind.LABEL if labels else Kind.NUMBER
            elif labels or kind is Kind.NUMBER or j == row_names:
                kinds[j] = Kind.ASIDE
        super().__init__(file, layout.names, kinds)
        self.headers = layout.headers
        self.guards_labels = layout.delimiter in (",", "\t") or bool(layout.headers)
        if labels and layout.width == 1 and layout.names[0] not in ("", "value"):
            warn(f"{file}: took {quoted(layout.names[0])} for the name of the column")

    @property
    def is_list(self) -> bool:  # type: ignore[override]
        return not self.headers and self._layout._is_list()

    def sample(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self._layout.rows if column < len(cells)]

    def decimal(self, column: int | None) -> str:
        layout = self._layout
        everything = [cell for _, cells in layout.rows for cell in cells]
        mark = self.shown_decimal(everything if column is None else self.sample(column), everything)
        if mark == "," and layout.width == 1 and not (self.headers or self.file.options.decimal):
            warn(f"{self.file}: commas mark decimals here; --delimiter comma reads two columns")
        return mark

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        layout = self._layout
        delimiter = (layout.delimiter or "\x1f").encode()
        marks = {} if as_text else {column: self.decimal(column) for column in columns}
        for line, chunk in data_chunks(self._chunks, layout):
            quick = [plain_numbers(chunk, m, delimiter, j, layout.width) for j, m in marks.items()]
            parsed = [values for values in quick if values is not None]
            if len(parsed) == len(columns):
                yield Batch([*parsed], range(line, line + len(parsed[0])))
            else:
                rows = list(careful_rows(layout, line, chunk))
                yield Batch([[row[j] for _, row in rows] for j in columns], [n for n, _ in rows])

    def everything(self, as_text: bool) -> Iterator[Batch]:
        for line, chunk in data_chunks(self._chunks, self._layout):
            rows = careful_rows(self._layout, line, chunk, ragged=True)
            cells = [(n, cell) for n, row in rows for cell in row if cell]
            yield Batch([[cell for _, cell in cells]], [n for n, _ in cells])

"""Reading delimited text: clean chunks in C, others with care."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import chain, count

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read.cells import censoring
from varigen.io.read.convert import plain_numbers, tidied_numbers
from varigen.io.read.grid import SAMPLED_ROWS, Batch, Cells, Grid, Kind, ReadRequest, kind_of
from varigen.io.read.layout import Layout, without_totals
from varigen.io.read.opening import CHUNK
from varigen.io.read.options import DataFile
from varigen.io.read.rows import Row, Values, column_of, split_rows
from varigen.lazy import np
from varigen.threads import in_order

_PARSERS = 2  # threads, which are enough to keep up with reading the file
_LONG_LINE, _LONGEST_ROW = 1 << 14, 1 << 22  # bytes
_FIRST_CELLS = re.compile(rb"[ \t]*(?:[^\s,;|]{1,99}[ \t,;|]{1,99}){200}[^\s,;|]{1,99}|.{2000}")


def _layout(chunk: bytes, line: int, file: DataFile, request: ReadRequest) -> Layout:
    lines = chunk.split(b"\n", SAMPLED_ROWS)[:-1]
    longest = max(map(len, lines), default=0)
    if longest > _LONG_LINE and set(request.names) <= {"all"}:
        # If every number is to be read, the starts of the lines show all there is to know.
        starts = [text[: (m := _FIRST_CELLS.match(text)) and m.end()] for text in lines]
        layout = Layout([text.decode(errors="ignore") for text in starts], line, file, request)
        if layout.shape.width > 1 and not layout.headers and (request.names or layout.is_list()):
            return layout
    if longest > _LONGEST_ROW:
        raise InputError(f"{file} has a line of over 4 MB that is not a list of numbers")
    return Layout([text.decode() for text in lines], line, file, request)


class TextGrid(Grid):
    place = "line"

    def __init__(
        self, chunks: Iterator[bytes], line: int, file: DataFile, request: ReadRequest
    ) -> None:
        """The chunks are whole lines, of which the first has the number `line`."""
        first = b""
        while len(first) < CHUNK // 4 and (more := next(chunks, b"")):
            first += more
        self._chunks, self._line = chain([first], chunks), line
        self._layout = layout = _layout(first, line, file, request)
        self._delimiter = (layout.delimiter or "\x1f").encode()
        super().__init__(file, layout.names, list(map(self._kind, range(layout.shape.width))))
        self.headers = layout.headers
        self.guards_labels = layout.delimiter in (",", "\t") or bool(layout.headers)
        seen = {cell for _, cells in layout.rows for cell in cells if cell in layout.shape.missing}
        self._gaps = [gap.encode(errors="replace") for gap in {"", "NA", *seen, *file.options.na}]
        # A header of numbers would pass for data on the quick path.
        numeric = filter(layout.shape.is_data, layout.repeats)
        self._numeric_names = [next(filter(None, cells[::-1])).encode() for cells in numeric]
        if request.labels and len(self.names) == 1 and self.names[0] not in ("", "value"):
            warn(f"{file}: took {quoted(self.names[0])} for the name of the column")

    def _kind(self, column: int) -> Kind:
        layout, shape = self._layout, self._layout.shape
        is_valued = column in shape.valued
        if column - 1 in layout.joined or (layout.known_labels and not is_valued):
            return Kind.ASIDE
        if column == 0 and layout.has_row_names and shape.valued != [0]:
            return Kind.ASIDE
        if layout.known_labels:
            return Kind.LABEL
        if is_valued and shape.values is Values.NUMBERS:
            return Kind.NUMBER
        kind = kind_of(self.sample(column), shape.missing)
        if kind is Kind.LABEL and shape.width == 1 and shape.values is Values.MEASURES:
            return Kind.QUANTITY  # so that the first cell at fault is reported
        if kind is Kind.NUMBER and not is_valued:
            return kind if any(censoring(cell)[1] for cell in self.sample(column)) else Kind.LABEL
        return kind

    def is_list(self) -> bool:
        return self._layout.is_list()

    def _cells(self, rows: list[Row], column: int) -> list[str]:
        if column not in self._layout.joined:
            return column_of(rows, column)
        missing = self._layout.shape.missing
        last = next(j for j in count(column) if j not in self._layout.joined)
        values = (cells[column : last + 1] for _, cells in rows if column < len(cells))
        return [parts[0] if parts[0] in missing else " ".join(parts) for parts in values]

    def sample(self, column: int) -> list[str]:
        return self._cells(self._layout.rows, column)

    def _find_decimal(self, column: int | None) -> str:
        everything = [cell for _, cells in self._layout.rows for cell in cells]
        mark = self.shown_decimal(everything if column is None else self.sample(column), everything)
        if mark == "," and len(self.names) == 1 and not (self.headers or self.file.options.decimal):
            warn(
                f"{self.file}: commas mark decimals here; "
                f"{option('delimiter', 'comma')} reads two columns"
            )
        return mark

    def _data_chunks(self) -> Iterator[bytes]:
        """The text below the header and above any row of totals. The caller counts its lines."""
        chunk = b""
        for following in chain(self._chunks, [b""]):
            if following and b'"' in chunk and chunk.count(b'"') % 2 and len(chunk) < 8 * CHUNK:
                chunk += following  # a cell spans the cut
                continue
            if (above := self._layout.first_line - self._line) > 0:
                *passed, chunk = chunk.split(b"\n", above)
                self._line += len(passed)
            if chunk := chunk if following else without_totals(chunk, self._line, self._layout):
                yield chunk
            chunk = following

    def _careful_rows(self, chunk: bytes, ragged: bool = False) -> Iterator[Row]:
        """Rows of the table's width, unless they may be `ragged`."""
        layout, width, lines = self._layout, len(self.names), chunk.decode().split("\n")
        is_comment = layout.is_comment if b"#" in chunk or b"```" in chunk else None
        for number, cells in split_rows(lines, self._line, layout.delimiter, self.file, is_comment):
            if cells in layout.repeats:
                warn(f"{self.file}: left out the header where it comes again")
                continue
            if len(cells) != width and not ragged:
                if any(cells[width:]) or layout.delimiter == " ":
                    raise InputError(
                        f"{self.file}, line {number}: {len(cells)} cells where other lines have "
                        f"{width}, in {quoted(layout.delimiter.join(cells), 40)}; "
                        f"see {option('delimiter')}"
                    )
                cells += [""] * (width - len(cells))
            yield number, cells
        self._line += len(lines) - 1

    def _quickly(self, chunk: bytes, column: int, as_text: bool) -> Cells | None:
        """A cell from every line, if that needs no care."""
        if as_text:
            if len(self.names) > 1 or not self._layout.known_labels:
                return None
            cells = chunk.decode().split("\n")[:-1]
            return cells if self._layout.known_labels.issuperset(cells) else None
        if column in self._layout.joined or self._has_numeric_name(chunk):
            return None
        where = chunk, self.decimal(column), self._delimiter, column, len(self.names)
        values = plain_numbers(*where)
        if values is None and self._delimiter != b" ":
            return tidied_numbers(*where, self._gaps)
        return values

    def _has_numeric_name(self, chunk: bytes) -> bool:
        return any(name + b"\n" in chunk for name in self._numeric_names)

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        def tried(chunk: bytes) -> tuple[bytes, list[Cells]]:
            parsed: list[Cells] = []
            for column in columns if len(columns) == 1 or not as_text else ():
                if (cells := self._quickly(chunk, column, column in as_text)) is None:
                    break
                parsed.append(cells)
            return chunk, parsed

        tasks = (partial(tried, chunk) for chunk in self._data_chunks())
        for chunk, parsed in in_order(tasks, _PARSERS):
            if len(parsed) == len(columns):
                places = range(self._line, self._line + len(parsed[0]))
                self._line = places.stop
                yield Batch(parsed, places)
            else:
                rows = list(self._careful_rows(chunk))
                yield Batch([self._cells(rows, j) for j in columns], [n for n, _ in rows])

    def everything(self, as_text: bool) -> Iterator[Batch]:
        for piece in chain.from_iterable(map(self._pieces, self._data_chunks())):
            values = None
            if not (as_text or self._has_numeric_name(piece)):
                values = plain_numbers(self._one_to_a_line(piece), self.decimal(None))
            if values is None:
                rows = self._careful_rows(piece, ragged=True)
                cells = [(number, cell) for number, row in rows for cell in row if cell]
                yield Batch([[cell for _, cell in cells]], [number for number, _ in cells])
            else:
                yield Batch([values], np.broadcast_to(self._line, len(values)))  # type: ignore[arg-type]
                self._line += piece.count(b"\n")

    def _pieces(self, chunk: bytes) -> Iterator[bytes]:
        """A very long line is cut between its cells."""
        start = 0
        while len(chunk) > 2 * CHUNK and (cut := chunk.find(self._delimiter, start + CHUNK) + 1):
            if chunk.count(b'"', start, cut) % 2 or b"#" in chunk[start:cut]:
                break
            yield chunk[start:cut].lstrip(b" ")
            start = cut
        yield chunk[start:].lstrip(b" ")

    def _one_to_a_line(self, text: bytes) -> bytes:
        if self._delimiter != b" " and b" " in text:
            text = text.replace(self._delimiter + b" ", b"\n")
        text = text.replace(self._delimiter, b"\n")
        while b"\n\n" in text:
            text = text.replace(b"\n\n", b"\n")
        return text.removeprefix(b"\n")

"""Reading delimited text: regular chunks quickly, and the others row by row."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, partial
from itertools import chain, count

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import Verbatim, amount_of, censoring, decimal_mark, is_number
from varigen.io.read.grid import (
    SAMPLED_ROWS,
    Batch,
    Cells,
    Grid,
    Kind,
    ReadRequest,
    plain_numbers,
    size_of,
)
from varigen.io.read.layout import Layout, without_totals
from varigen.io.read.opening import CHUNK, without_empty_lines
from varigen.io.read.rows import Row, Values, column_of, split_rows
from varigen.lazy import Array, np
from varigen.threads import in_order

_PARSERS = 2  # threads, which are enough to keep up with reading the file
_FEW_COLUMNS = 3  # are parsed one by one; for more, a chunk is cut up once
_EMPTY_LABEL = "\ufeff"  # stands for "" while a chunk is cut up, as decoding leaves none in a text
_STAND_IN = b"-31415926535897932e291"  # a number for a missing cell
_LONG_LINE, _LONGEST_ROW = 1 << 14, 1 << 22  # bytes
_FIRST_CELLS = re.compile(rb"[ \t]*(?:[^\s,;|]{1,99}[ \t,;|]{1,99}){200}[^\s,;|]{1,99}|.{2000}")


def _unquoted(text: bytes, delimiter: bytes) -> bytes:
    """Without its quotes, if no cell needs them."""
    if b'"' not in text:
        return text
    parts, cells = text.split(b'"'), b"\n" + text.replace(delimiter, b"\n")
    inside, pairs = b"".join(parts[1::2]), len(parts) // 2
    if delimiter in inside or b"\n" in inside or not len(parts) % 2 or b'""' in text:
        return text
    return b"".join(parts) if cells.count(b'\n"') == cells.count(b'"\n') == pairs else text


def _tidied_numbers(
    text: bytes, decimal: str, delimiter: bytes, column: int, width: int, gaps: Iterable[bytes]
) -> Array | None:
    """Plain numbers, where cells are in needless quotes, or are missing and spelt as `gaps`."""
    text = b"\n" + _unquoted(text, delimiter)
    if _STAND_IN in text or b"\n" + delimiter * (width - 1) + b"\n" in text:  # a blank row
        return None
    before, after = delimiter if column else b"\n", delimiter if column < width - 1 else b"\n"
    for gap in gaps:
        while (cell := before + gap + after) in text:  # neighbours share a delimiter
            text = text.replace(cell, before + _STAND_IN + after)
    values = plain_numbers(text[1:], decimal, delimiter, column, width)
    return None if values is None else np.ma.array(values, mask=values == float(_STAND_IN))


def _layout(
    chunk: bytes, line: int, file: DataFile, request: ReadRequest, skipped: bytes
) -> Layout:
    above = skipped.decode(errors="ignore").splitlines()
    lines = chunk.split(b"\n", SAMPLED_ROWS)[:-1]
    longest = max(map(len, lines), default=0)
    if longest > _LONG_LINE and set(request.names) <= {"all"}:
        # If every number is to be read, the starts of the lines show all there is to know.
        starts = (start[0] if (start := _FIRST_CELLS.match(text)) else text for text in lines)
        layout = Layout([s.decode(errors="ignore") for s in starts], line, file, request, above)
        if layout.shape.width > 1 and not layout.headers and (request.names or layout.is_list()):
            return layout
    if longest > _LONGEST_ROW:
        raise InputError(f"{file} has a line of over 4 MB that is not a list of numbers")
    return Layout([text.decode() for text in lines], line, file, request, above)


class TextGrid(Grid):
    place = "line"

    def __init__(
        self,
        chunks: Iterator[bytes],
        line: int,
        file: DataFile,
        request: ReadRequest,
        skipped: bytes = b"",
    ) -> None:
        """The chunks are whole lines, of which the first has the number `line`. A header may be
        among the lines that were `skipped`."""
        first = b""
        while len(first) < CHUNK // 4 and (more := next(chunks, b"")):
            first += more
        self._chunks, self._line = chain([first], chunks), line
        self.layout = layout = _layout(first, line, file, request, skipped)
        self._typed = request.typed
        self._samples: dict[int, list[str]] = {}
        self._delimiter = (layout.delimiter or "\x1f").encode()
        super().__init__(file, layout.names)
        self.headers = layout.headers
        self.aside = {column + 1 for column in layout.joined}
        if layout.known_labels:
            self.aside |= set(range(len(self.names))) - set(layout.shape.valued)
        if layout.has_row_names and layout.shape.valued != [0]:
            self.aside.add(0)
            self.index.add(0)
        # Where other cells have needless quotes too, "" is how a missing cell is written.
        has_gaps = request.typed or len(self.names) > 1
        self._has_empty_labels = has_gaps and not re.search(rb'"[\w.]+"', first[: 1 << 16])
        self.guards_labels = layout.delimiter in (",", "\t") or bool(layout.headers)
        seen = {cell for _, cells in layout.rows for cell in cells if cell in self.missing}
        self._gaps = [gap.encode(errors="replace") for gap in {"", "NA", *seen, *file.options.na}]
        # A header of numbers would pass for data on the quick path.
        numeric = filter(layout.shape.is_data, layout.repeats)
        self._numeric_names = [next(filter(None, cells[::-1])).encode() for cells in numeric]
        if request.labels and len(self.names) == 1 and self.names[0] not in ("", "value"):
            warn(f"{file}: took {quoted(self.names[0])} for the name of the column")

    def _kind(self, column: int) -> Kind:
        layout, shape = self.layout, self.layout.shape
        is_valued = column in shape.valued
        if layout.known_labels and is_valued:
            return Kind.LABEL
        if is_valued and shape.values is Values.NUMBERS:
            return Kind.NUMBER
        kind = super()._kind(column)
        if kind is Kind.LABEL and shape.width == 1 and shape.values is Values.MEASURES:
            return Kind.QUANTITY  # so that the first cell at fault is reported
        if kind is Kind.NUMBER and not is_valued and not layout.known_labels:
            # In a short table, a column may have all its numbers in the first rows.
            cells = self.first_texts(column)
            is_sparse = (self._typed or self.file.where) and all(map(is_number, cells))
            return kind if is_sparse or any(censoring(cell)[1] for cell in cells) else Kind.LABEL
        return kind

    def is_list(self) -> bool:
        return self.layout.is_list()

    def _cells(self, rows: list[Row], column: int) -> list[str]:
        if column not in self.layout.joined:
            return column_of(rows, column)
        last = next(j for j in count(column) if j not in self.layout.joined)
        values = (cells[column : last + 1] for _, cells in rows if column < len(cells))
        return [parts[0] if parts[0] in self.missing else " ".join(parts) for parts in values]

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            self._samples[column] = self._cells(self.layout.rows, column)
        return self._samples[column]

    def _all_samples(self) -> list[str]:
        return [cell for _, cells in self.layout.rows for cell in cells]

    @cached_property
    def _usual_decimal(self) -> str | None:
        if "," not in "".join(cells := self._all_samples()):
            return None
        return decimal_mark(amount_of(cell) for cell in cells if "," in cell or "." in cell)

    def _guess_decimal(self, column: int | None, elsewhere: str | None = None) -> str:
        mark = super()._guess_decimal(column, self._usual_decimal)
        if mark == "," and len(self.names) == 1 and not self.headers:
            warn(
                f"{self.file}: commas mark decimals here; "
                f"{option('delimiter', 'comma')} reads two columns"
            )
        return mark

    def _data_chunks(self, least: int = 0) -> Iterator[bytes]:
        """The text below the header and above any row of totals. The caller counts its lines."""
        chunk = b""
        for following in chain(self._chunks, [b""]):
            spans_the_cut = b'"' in chunk and chunk.count(b'"') % 2 and len(chunk) < 8 * CHUNK
            if following and (spans_the_cut or len(chunk) < least):
                chunk += following
                continue
            if (above := self.layout.first_line - self._line) > 0:
                *passed, chunk = chunk.split(b"\n", above)
                self._line += len(passed)
            if chunk := chunk if following else without_totals(chunk, self._line, self.layout):
                yield self._with_null_rows(chunk, not following) if self._typed else chunk
            chunk = following

    def _with_null_rows(self, chunk: bytes, is_last: bool) -> bytes:
        """A row of nulls looks blank. Those at the end count only if there are others."""
        row = self._delimiter * (len(self.names) - 1)
        body = chunk.rstrip(self._delimiter + b"\n") if is_last else chunk
        if not self.headers or self._delimiter == b" " or b"\n" + row + b"\n" not in b"\n" + body:
            return chunk
        blank = re.compile(self._quoted_cell + b"|^(?=" + re.escape(row) + b"\n)", re.MULTILINE)
        return blank.sub(lambda found: found[0] or b"NA", chunk)

    @property
    def _quoted_cell(self) -> bytes:
        return b"(?<![^\n" + re.escape(self._delimiter) + b'])"(?:[^"]|"")*+"'

    def _row_by_row(self, chunk: bytes, ragged: bool = False) -> Iterator[Row]:
        """Rows of the table's width, unless they may be `ragged`."""
        has_empty_labels = self._has_empty_labels and b'""' in chunk
        if has_empty_labels:
            marked = {b'""': _EMPTY_LABEL.encode()}
            chunk = re.sub(self._quoted_cell, lambda cell: marked.get(cell[0], cell[0]), chunk)
        layout, width, lines = self.layout, len(self.names), chunk.decode().split("\n")
        is_comment = layout.is_comment if b"#" in chunk or b"```" in chunk else None
        for number, cells in split_rows(lines, self._line, layout.delimiter, self.file, is_comment):
            if has_empty_labels and _EMPTY_LABEL in cells:
                cells = [Verbatim("") if cell == _EMPTY_LABEL else cell for cell in cells]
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

    def _numbers(self, chunk: bytes, column: int) -> Array | None:
        where = chunk, self.decimal(column), self._delimiter, column, len(self.names)
        values = plain_numbers(*where)
        if values is None and self._delimiter != b" ":
            return _tidied_numbers(*where, self._gaps)
        return values

    def _is_regular(self, chunk: bytes) -> bool:
        """Whether each line is a full row, with no quotes, and neither blank nor a comment."""
        signs = self._delimiter + b'\n"'
        row = self._delimiter * (len(self.names) - 1) + b"\n"
        if chunk.translate(None, bytes(set(range(256)) - set(signs))) != row * chunk.count(b"\n"):
            return False
        ends = (cells[-1].encode() for cells in self.layout.repeats)
        if any(re.search(re.escape(end) + rb"[ \t]*\n", chunk) for end in ends if end in chunk):
            return False
        if not any(sign in chunk for sign in (b"#", b"`", b" ", b"\t")):
            return not chunk.startswith(row) and b"\n" + row not in chunk
        irregular = rb"\n(?:[ \t]*[#`]|[ \t" + re.escape(self._delimiter) + rb"]*\n)"
        return not re.search(irregular, b"\n" + chunk)

    def _quickly(self, chunk: bytes, columns: list[int], as_text: Collection[int]) -> list[Cells]:
        """The cells of these columns, one from every line; or none, if it must go row by row."""
        width, known = len(self.names), self.layout.known_labels
        if self.layout.joined.intersection(columns) or self._has_numeric_name(chunk):
            return []
        if known and width == 1 and known.issuperset(cells := chunk.decode().split("\n")[:-1]):
            return [cells] * len(columns)
        if not as_text and len(columns) <= _FEW_COLUMNS:
            parsed = [self._numbers(chunk, column) for column in columns]
            if all(values is not None for values in parsed):
                return parsed  # type: ignore[return-value]
        chunk = _unquoted(chunk, self._delimiter)
        if not self._is_regular(chunk):
            return []
        if self._delimiter == b" " and re.search(rb"\t|  | \n|\n ", b"\n" + chunk):
            return []
        chunk = chunk.replace(self._delimiter, b"\n")
        if not as_text and len(marks := set(map(self.decimal, columns))) == 1:
            values = plain_numbers(chunk, marks.pop())
            if values is not None:
                table = values.reshape(-1, width).T.copy()
                return [table[column] for column in columns]
        cells = chunk.decode().split("\n")
        return [list(map(str.strip, cells[column:-1:width])) for column in columns]

    def _has_numeric_name(self, chunk: bytes) -> bool:
        return any(name + b"\n" in chunk for name in self._numeric_names)

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        def tried(chunk: bytes) -> tuple[bytes, list[Cells]]:
            return chunk, self._quickly(chunk, columns, as_text)

        # Each column has its own cost in each batch, so a wide table is read in longer ones.
        least = min(len(columns) << 13, 8 * CHUNK)
        tasks = (partial(tried, chunk) for chunk in self._data_chunks(least))
        is_in_c = not as_text and len(columns) <= _FEW_COLUMNS
        for chunk, parsed in in_order(tasks, _PARSERS if is_in_c else 1):
            if parsed:
                places = range(self._line, self._line + size_of(parsed[0]))
                self._line = places.stop
                yield Batch(parsed, places)
            else:
                rows = list(self._row_by_row(chunk))
                yield Batch([self._cells(rows, j) for j in columns], [n for n, _ in rows])

    def everything(self, as_text: bool) -> Iterator[Batch]:
        for piece in chain.from_iterable(map(self._pieces, self._data_chunks())):
            values = None
            if not (as_text or self._has_numeric_name(piece)):
                values = plain_numbers(self._one_to_a_line(piece), self.decimal(None))
            if values is None:
                rows = self._row_by_row(piece, ragged=True)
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
        return without_empty_lines(text.replace(self._delimiter, b"\n"))

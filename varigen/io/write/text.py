"""The formats of plain text: bare values, CSV, TSV, JSON and JSON Lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from varigen.column import Column
from varigen.io.write.sinks import Sink
from varigen.io.write.writer import Block, Document, Encode, Encoder, Piece, Style
from varigen.kernel.text import BARE, GUARDED, JSON, QUOTED, Field, Quoting, RowFormat, utf8
from varigen.language.quoting import guarded, in_quotes


class _Text(Encoder):
    quoting: Quoting
    null = b""

    def lay_out(self, before: Sequence[str], end: str) -> None:
        """Each cell follows its own fixed text."""
        precision = self.style.precision
        fields = [
            Field(column.type, utf8(text), precision)
            for text, column in zip(before, self.columns, strict=True)
        ]
        self.rows = RowFormat(fields, utf8(end), self.quoting, self.null)
        self.row_size = self.rows.row_size + len(fields) * (precision or 0)

    def worker(self) -> Encode:
        return self.rows.formatter()


class Delimited(_Text):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.delimiter = {"text": " ", "csv": ",", "tsv": "\t"}[style.format]
        if style.format == "text":
            rules = BARE if len(columns) == 1 else QUOTED
        else:
            rules = QUOTED if style.verbatim else GUARDED
        self.quoting = Quoting(rules, self.cell, self.delimiter)
        self.lay_out(["", *[self.delimiter] * (len(columns) - 1)], "\n")

    def cell(self, text: str) -> str:
        if self.quoting.rules == BARE:
            return text
        if self.quoting.rules == GUARDED:
            text = guarded(text)
        # A semicolon parts cells in much of the world's spreadsheets, whatever the file says.
        has_marks = any(map(text.__contains__, self.delimiter + '"\r\n;\t'))
        ends_the_data = text == "\\." and len(self.columns) == 1  # for PostgreSQL's COPY
        if has_marks or ends_the_data or not text or text != text.strip():
            return in_quotes(text)
        return text

    def header(self, count: int) -> bytes:
        if not self.style.header or self.style.format == "text":
            return b""
        return utf8(self.delimiter.join(self.cell(c.name) for c in self.columns) + "\n")


class _Json(_Text):
    null = b"null"

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        from json import JSONEncoder

        super().__init__(columns, style)
        self.quoting = Quoting(JSON, JSONEncoder(ensure_ascii=False).encode)

    def lay_out_objects(self, start: str, end: str) -> None:
        first, *rest = (f"{self.quoting.cell(column.name)}:" for column in self.columns)
        self.lay_out([start + "{" + first, *("," + key for key in rest)], "}" + end)


class JsonLines(_Json):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.lay_out_objects("", "\n")


class JsonArray(_Json):
    """Each row starts with the comma that follows the row before, so no block need know that it is
    the last."""

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.require_unicode()
        if style.named or len(columns) > 1:
            self.lay_out_objects(",\n", "")
        else:
            self.lay_out([",\n"], "")

    def worker(self) -> Encode:
        format_block = self.rows.formatter()

        def encode(block: Block) -> Piece:
            self.require_unicode(block)
            return format_block(block)

        return encode

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        output.write(output.pack(b"[" + (first or b"")[1:]))
        yield Document(output, output.write, output.pack)
        output.write(output.pack(b"\n]\n"))

"""The formats of plain text: bare values, CSV, TSV, JSON and JSON Lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from varigen.io.formats import guarded
from varigen.io.write.base import Column, Document, Encode, Encoder, Piece, Style, require_unicode
from varigen.io.write.sinks import Sink
from varigen.kernel.text import Field, RowFormat


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


class _Text(Encoder):
    def lay_out(self, before: Sequence[str], end: str) -> None:
        """Each cell follows its own fixed text."""
        precision = self.style.precision
        fields = [
            Field(_bytes(text), precision, [_bytes(self.cell(x)) for x in c.labels or ()] or None)
            for text, c in zip(before, self.columns, strict=True)
        ]
        self.rows = RowFormat(fields, _bytes(end))
        self.row_size = self.rows.row_size + len(fields) * (precision or 0)

    def cell(self, text: str) -> str:
        raise NotImplementedError

    def worker(self, rows: int) -> Encode:
        scratch = self.rows.scratch(rows)
        return lambda columns: self.rows.format(columns, scratch)


class Delimited(_Text):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        self.delimiter = {"text": " ", "csv": ",", "tsv": "\t"}[style.format]
        self.lay_out(["", *[self.delimiter] * (len(columns) - 1)], "\n")

    def cell(self, text: str) -> str:
        lone = len(self.columns) == 1
        if self.style.format == "text":
            if lone:
                return text
        elif not self.style.verbatim:
            text = guarded(text)
        # A semicolon parts cells in much of the world's spreadsheets, whatever the file says.
        if text != text.strip() or any(mark in text for mark in f'{self.delimiter}"\r\n;\t'):
            return '"' + text.replace('"', '""') + '"'
        return text

    def header(self, count: int) -> bytes:
        if not self.style.header or self.style.format == "text":
            return b""
        return _bytes(self.delimiter.join(self.cell(c.name) for c in self.columns) + "\n")


class _Json(_Text):
    def cell(self, text: str) -> str:
        import json

        return json.dumps(text, ensure_ascii=False)

    def lay_out_objects(self, start: str, end: str) -> None:
        first, *rest = (f"{self.cell(column.name)}:" for column in self.columns)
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
        require_unicode(columns, "json")
        if style.named or len(columns) > 1:
            self.lay_out_objects(",\n", "")
        else:
            self.lay_out([",\n"], "")

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        output.write(output.pack(b"[" + (first or b"")[1:]))
        yield Document(output.write, output.pack)
        output.write(output.pack(b"\n]\n"))

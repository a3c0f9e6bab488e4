"""Reading a sheet of xlsx, xls or ods. It is made into text, where titles and headers are found."""

from __future__ import annotations

import csv
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from functools import reduce
from typing import IO, Any
from xml.etree import ElementTree

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Grid,
    Kind,
    NoValues,
    ReadRequest,
    find_name,
    listed,
    text_of,
)
from varigen.io.read.opening import Bytes
from varigen.io.read.text import TextGrid
from varigen.lazy import import_extra

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^>]* t="e")[^>]* r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>'
    rb"(?:[^<]|<(?!/(?:\w+:)?c>))*?<(?:\w+:)?v>([^<]+)"
)
_CELL = re.compile(rb'(<(?:\w+:)?(?:c|row)\b[^>]*? r=")([A-Z]{0,3})(\d{1,7})"')
_STYLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})\d+" s="(\d{1,6})"')
_OLD_FORMAT = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # the start of an xls file
_MOST_EMPTY_CELLS = 1 << 21  # calamine keeps room for each one between a sheet's corners
_FIXED_COLUMNS = 256  # that keep their positions, if a sheet's empty columns must be left out
_NO_SUCH_XML = KeyError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError


def _column_number(letters: bytes) -> int:
    return reduce(lambda before, letter: before * 26 + letter - ord("@"), letters, 0)


def _letters(number: int) -> bytes:
    return _letters((number - 1) // 26) + bytes([ord("A") + (number - 1) % 26]) if number else b""


def _closed_up(xml: bytes, file: DataFile) -> tuple[bytes, list[int]] | None:
    """If a stray cell lies far off: the sheet without empty rows, and the others' numbers."""
    columns = sorted(map(_column_number, set(re.findall(rb' r="([A-Z]{1,3})\d', xml))))
    rows = sorted(map(int, set(re.findall(rb' r="[A-Z]{0,3}(\d{1,7})"', xml))))
    most = _MOST_EMPTY_CELLS + len(xml)
    if not columns or (rows[-1] * columns[-1] < most and rows[-1] < len(rows) + BATCH_ROWS):
        return None
    near = [column for column in columns if column <= _FIXED_COLUMNS]
    far, last = columns[len(near) :], max(near, default=0)
    moved = {_letters(column): _letters(place) for place, column in enumerate(far, last + 1)}
    if len(rows) * (last + len(far)) > most:
        raise InputError(f"{file} has cells strewn over too vast an area; save the values as CSV")
    ranks = {number: rank for rank, number in enumerate(rows, 1)}
    xml = re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", xml)
    xml = _CELL.sub(lambda c: b'%s%s%d"' % (c[1], moved.get(c[2], c[2]), ranks[int(c[3])]), xml)
    return xml, rows


class _Package:
    """The XML of an xlsx file, for what calamine does not tell. It has no sheets for xls or ods."""

    def __init__(self, whole: IO[bytes], file: DataFile) -> None:
        self.whole = whole
        self._paths: dict[str | None, str] = {}
        self.row_numbers: dict[str | None, list[int]] = {}  # of the sheets that were closed up
        with suppress(*_NO_SUCH_XML):
            self._zip = zipfile.ZipFile(whole)
            links = {
                t.get("Id"): t.get("Target", "") for t in self._tags("_rels/workbook.xml.rels")
            }
            self._paths = {
                tag.get("name"): posixpath.join("/xl", links[value])[1:]
                for tag in self._tags("workbook.xml")
                for key, value in tag.items()
                if tag.tag.endswith("}sheet") and key.endswith("}id")
            }
            self._close_up(file)
        self.whole.seek(0)

    def _tags(self, part: str) -> Iterator[ElementTree.Element]:
        return ElementTree.fromstring(self._zip.read(f"xl/{part}")).iter()

    def _close_up(self, file: DataFile) -> None:
        changed = {}
        for name, path in self._paths.items():
            if closed := _closed_up(self._zip.read(path), file):
                changed[path], self.row_numbers[name] = closed
        if changed:
            self.whole = io.BytesIO()
            with zipfile.ZipFile(self.whole, "w") as copy:
                for path in dict.fromkeys(self._zip.namelist()):
                    copy.writestr(path, changed.get(path) or self._zip.read(path))
            self._zip = zipfile.ZipFile(self.whole)

    def sheet(self, name: str) -> bytes | None:
        return self._zip.read(self._paths[name]) if name in self._paths else None

    def places(self, xml: bytes) -> dict[int, int]:
        """The decimals of each column whose cells are formatted as 0.00 is, by its place from 0."""
        try:
            tags = list(self._tags("styles.xml"))
        except _NO_SUCH_XML:
            return {}
        codes = {"2": "0.00", "4": "0.00"}  # these are built in
        for tag in tags:
            if tag.tag.endswith("}numFmt"):
                codes[tag.get("numFmtId", "")] = tag.get("formatCode", "")
        styles = [xf.get("numFmtId", "") for t in tags if t.tag.endswith("}cellXfs") for xf in t]
        found = {}
        for letters, style in set(_STYLED_CELL.findall(xml, 0, 1 << 18)):
            code = codes.get(styles[int(style)], "") if int(style) < len(styles) else ""
            if fixed := re.fullmatch(r"(?:#,##)?0\.(0+)", code):
                found[_column_number(letters) - 1] = len(fixed[1])
        return found


def _sheet(book: Any, file: DataFile) -> Any:
    """Unless one is named, the first that has numbers, or else anything. Hidden ones come last."""
    if file.options.sheet is not None:
        name = find_name(book.sheet_names, file.options.sheet, "sheet", "sheets", file)
        return book.get_sheet_by_name(name)
    ordered = sorted(book.sheets_metadata, key=lambda about: "Hidden" in str(about.visible))
    sheets = (book.get_sheet_by_name(a.name) for a in ordered if "WorkSheet" in str(a.typ))
    chosen = None
    for sheet in (sheet for sheet in sheets if sheet.start is not None):
        rows = sheet.to_python(nrows=SAMPLED_ROWS)
        if any(not isinstance(cell, str) for row in rows for cell in row):
            chosen = sheet
            break
        chosen = chosen or sheet
    if chosen is None:
        raise NoValues(file)
    if others := [name for name in book.sheet_names if name != chosen.name]:
        warn(
            f"{file}: read sheet {quoted(chosen.name, 30)}; "
            f"{option('sheet')} reads another: {listed(others, 6)}"
        )
    return chosen


def _restore_errors(rows: list[list[Any]], xml: bytes | None, file: DataFile) -> None:
    """calamine gives an empty cell for one such as #DIV/0!, which must not pass for missing."""
    if xml is None:
        warn(f"{file}: in this format, a cell with an error such as #DIV/0! counts as empty")
    elif b't="e"' in xml:
        for letters, number, error in _ERROR_CELL.findall(xml):
            with suppress(IndexError):
                rows[int(number) - 1][_column_number(letters) - 1] = error.decode(errors="replace")


def _restore_decimals(rows: list[list[Any]], places: dict[int, int]) -> None:
    for column, count in places.items():
        numbers = [row for row in rows if column < len(row) and isinstance(row[column], float)]
        if all(round(row[column], count) == row[column] for row in numbers):
            for row in numbers:
                row[column] = Decimal(f"{row[column]:.{count}f}")


def _rows(data: Bytes, file: DataFile, typed: bool) -> list[list[Any]]:
    calamine = import_extra("python_calamine", "excel", "reading a workbook", InputError)
    if data.head.startswith(_OLD_FORMAT):
        data.refuse_joined(b"\0" + _OLD_FORMAT + bytes(16), file)
    package = _Package(data.whole_file(), file)
    try:
        sheet = _sheet(calamine.CalamineWorkbook.from_filelike(package.whole), file)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in the library's Rust code is no Exception.
        if not isinstance(error, calamine.CalamineError) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{file} is not a workbook that can be read: it may be damaged, or locked by a password"
        ) from None
    if any("" in row for row in rows):
        _restore_errors(rows, package.sheet(sheet.name), file)
    if typed and (xml := package.sheet(sheet.name)):
        _restore_decimals(rows, package.places(xml))
    if not (numbers := package.row_numbers.get(sheet.name)):
        return rows
    spread: list[list[Any]] = [[]] * numbers[-1]
    for number, row in zip(numbers, rows, strict=False):
        spread[number - 1] = row
    return spread


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace(".", decimal)
    if isinstance(cell, timedelta):
        return f"{'-' if cell < timedelta(0) else ''}{abs(cell)}".replace(", ", " ")
    return text_of(cell).replace("\r\n", "\n").replace("\r", "\n")


def _lines(rows: list[list[Any]], decimal: str, typed: bool = False) -> Iterator[bytes]:
    for start in range(0, len(rows), BATCH_ROWS):
        text = io.StringIO()
        batch = rows[start : start + BATCH_ROWS]
        cells = (row and [_text(cell, decimal) for cell in row] for row in batch)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
        lines = text.getvalue().encode(errors="replace")
        # The csv module puts a lone empty cell in quotes, which would make it an empty label.
        yield re.sub(rb'(?m)^""$', b"NA", lines) if typed else lines


def sheet_text(data: Bytes, file: DataFile) -> bytes:
    """With tabs between its cells."""
    return b"".join(_lines(_rows(data, file, typed=False), "."))


class _SheetGrid(TextGrid):
    place = "row"
    first_rows: list[list[Any]]  # of the data, as they are stored

    def declares_labels(self, column: int) -> bool:
        cells = (row[column] for row in self.first_rows if column < len(row))
        may_be_text = self.kinds[column] not in (Kind.TIME, Kind.EMPTY)
        return may_be_text and all(isinstance(cell, str) for cell in cells)


def workbook_grid(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    rows, options = _rows(data, file, request.typed), file.options
    above, rows = rows[: min(options.skip, 100)], rows[options.skip :]
    decimal = options.decimal
    if not decimal and any(isinstance(c, float | Decimal) and c % 1 for row in rows for c in row):
        decimal = "."  # so that no number in a cell of text can change how these are read
    as_text = file._replace(options=options._replace(delimiter="\t", decimal=decimal))
    lines, skipped = _lines(rows, decimal or ".", request.typed), b"".join(_lines(above, "."))
    grid = _SheetGrid(lines, options.skip + 1, as_text, request, skipped)
    start = grid.layout.first_line - options.skip - 1
    grid.guards_labels, grid.first_rows = False, rows[start : start + SAMPLED_ROWS]
    return grid

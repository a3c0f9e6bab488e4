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
from functools import reduce
from typing import IO, Any
from xml.etree import ElementTree

from varigen.errors import InputError, option, quoted, suggestion, warn
from varigen.extras import import_extra
from varigen.io.read.cells import folded
from varigen.io.read.grid import BATCH_ROWS, SAMPLED_ROWS, Grid, ReadRequest, listed, text_of
from varigen.io.read.opening import Bytes
from varigen.io.read.options import DataFile
from varigen.io.read.text import TextGrid

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^>]* t="e")[^>]* r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>'
    rb"(?:[^<]|<(?!/(?:\w+:)?c>))*?<(?:\w+:)?v>([^<]+)"
)


def _named_sheet(names: list[str], asked: str, file: DataFile) -> str:
    for same in str, folded:
        if found := [name for name in names if same(name) == same(asked)]:
            return found[0]
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= len(names):
        return names[int(asked) - 1]
    hint = suggestion(asked, names) or f"; its sheets are {listed(names, 12)}"
    raise InputError(f"{option('sheet')} {quoted(asked)} is not in {file}{hint}")


def _sheet(book: Any, file: DataFile) -> Any:
    """Unless one is named, the first that has numbers, or else anything. Hidden ones come last."""
    if file.options.sheet is not None:
        return book.get_sheet_by_name(_named_sheet(book.sheet_names, file.options.sheet, file))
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
        raise InputError(f"{file} has no values")
    if others := [name for name in book.sheet_names if name != chosen.name]:
        warn(
            f"{file}: read sheet {quoted(chosen.name, 30)}; "
            f"{option('sheet')} reads another: {listed(others, 6)}"
        )
    return chosen


def _rows(data: Bytes, file: DataFile) -> list[list[Any]]:
    calamine = import_extra("python_calamine", "excel", "reading a workbook", InputError)
    whole = data.whole_file()
    try:
        sheet = _sheet(calamine.CalamineWorkbook.from_filelike(whole), file)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in the library's Rust code is no Exception.
        if not isinstance(error, calamine.CalamineError) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{file} is not a workbook that can be read: it may be damaged, locked by a password, "
            "or a zip archive of other files"
        ) from None
    if any("" in row for row in rows):
        _restore_errors(rows, whole, sheet.name, file)
    return rows


def _sheet_xml(whole: IO[bytes], name: str) -> bytes:
    with zipfile.ZipFile(whole) as book:
        sheets, links = (
            ElementTree.fromstring(book.read(f"xl/{part}")).iter()
            for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        own = [tag for tag in sheets if tag.tag.endswith("}sheet") and tag.get("name") == name]
        keys = [value for tag in own for key, value in tag.items() if key.endswith("}id")]
        paths = [link.get("Target", "") for link in links if link.get("Id") in keys]
        return book.read(posixpath.join("/xl", *paths[:1])[1:])


def _restore_errors(rows: list[list[Any]], whole: IO[bytes], name: str, file: DataFile) -> None:
    """calamine gives an empty cell for one such as #DIV/0!, which must not pass for missing."""
    try:
        xml = _sheet_xml(whole, name)
    except (KeyError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError):  # xls or ods
        warn(f"{file}: in this format, a cell with an error such as #DIV/0! counts as empty")
        return
    for letters, number, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
        column = reduce(lambda before, letter: before * 26 + letter - ord("@"), letters, 0)
        with suppress(IndexError):
            rows[int(number) - 1][column - 1] = error.decode(errors="replace")


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, timedelta):
        return f"{'-' if cell < timedelta(0) else ''}{abs(cell)}".replace(", ", " ")
    return text_of(cell).replace("\r\n", "\n").replace("\r", "\n")


def _lines(rows: list[list[Any]], decimal: str) -> Iterator[bytes]:
    for start in range(0, len(rows), BATCH_ROWS):
        text = io.StringIO()
        cells = ([_text(cell, decimal) for cell in row] for row in rows[start : start + BATCH_ROWS])
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
        yield text.getvalue().encode(errors="replace")


def workbook_grid(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    rows, options = _rows(data, file)[file.options.skip :], file.options
    decimal = options.decimal
    if not decimal and any(isinstance(c, float) and c % 1 for row in rows for c in row):
        decimal = "."  # so that no number in a cell of text can change how these are read
    as_text = file._replace(options=options._replace(delimiter="\t", decimal=decimal))
    grid = TextGrid(_lines(rows, decimal or "."), options.skip + 1, as_text, request)
    grid.place, grid.guards_labels = "row", False
    return grid

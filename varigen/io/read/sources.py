"""From a source to its grids: its parts, and the format of each, told from what it holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain

from varigen.errors import InputError, option
from varigen.io.read import DataFile, printed
from varigen.io.read.arrays import NPY_MAGIC, npy_grid, raw_grid
from varigen.io.read.grid import Grid, NoValues, ReadRequest
from varigen.io.read.opening import Bytes, is_text, line_chunks, opened, text_chunks, without_lines
from varigen.io.read.text import TextGrid

_SIGNATURES = {
    "parquet": re.compile(rb"PAR1(?:\x15[\x00-\x06]|.{0,20}[\x00-\x08])", re.DOTALL),
    "arrow": re.compile(rb"ARROW1\0\0|FEA1\0|\xff{4}...\0.\0\0\0", re.DOTALL),
    "xlsx": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    "sqlite": re.compile(rb"SQLite format 3\0"),
}
_ALIKE = {"arrows": "arrow", "xls": "xlsx", "ods": "xlsx"}
_FOREIGN = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\x89HDF": "an HDF5 file",
    b"\xff\xd8\xff\xe0": "an image",
    b"7z\xbc\xaf\x27\x1c": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"!<arch>\n": "an ar archive",
    b"Obj\x01": "an Avro file",
    b"CDF\x01": "a NetCDF file",
    b"RDX3\n": "a file of R's own",
    b"X\n\0\0\0": "a file of R's own",
    b"MATLAB 5.0": "a file of MATLAB's own",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
}
_REMARKS = re.compile(rb"(?:\s*+(?:```|//|#).*+\n)*+")
_JSON = re.compile(
    rb'[\s\x1e]*(?:\{\s*["}]|\[[\s\[]*(?:\{|(?:(?:[-\d.eE+]+|null)\s*,\s*)*'
    rb'(?:"(?:[^"\\\n]|\\.)*"|true|false)\s*(?:,|\]\s*(?:[,\]\[]|$))))'
)


def format_of(head: bytes, file: DataFile) -> str:
    options = file.options
    if said := options.input_format or ("raw" if options.input_dtype else None):
        return _ALIKE.get(said, said)
    if len(head) > 1 and NPY_MAGIC.startswith(head[:6]):
        return "npy"
    if found := next((name for name, start in _SIGNATURES.items() if start.match(head)), None):
        return found
    if foreign := next((kind for start, kind in _FOREIGN.items() if head.startswith(start)), None):
        raise InputError(f"{file} is {foreign}; save the values as CSV or NPY")
    return "text" if options.encoding or options.pattern or is_text(head) else "raw"


def _as_values(
    lines: Iterator[bytes], file: DataFile, request: ReadRequest, delimiter: str
) -> Grid:
    """For lines that were made from a printed list, and have neither a header nor a doubt."""
    options = file.options._replace(delimiter=delimiter, decimal=".", header=False)
    grid = TextGrid(lines, 1, file._replace(options=options), request)
    grid.place = "row" if delimiter else "value"
    return grid


def _unfenced(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return (text.replace(b"\n```", b"\n") if b"`" in text else text for text in chunks)


def _text_grid(data: Bytes, file: DataFile, request: ReadRequest, is_json: bool) -> Grid:
    skipped = bytearray()
    rest = without_lines(text_chunks(data, file), file.options.skip, skipped)
    first, line = next(rest, b""), file.options.skip + 1
    lines = line_chunks(chain([first], rest), file)
    if not is_json and (log := printed.log_grid(first, lines, line, file, request)):
        return log
    # A label may look like anything.
    top = first[: 1 << 14].partition(b"\n")[0].decode(errors="ignore")
    labels = (re.escape(label) for label in request.labels if label in top)
    if any(re.match(label + "(?:[ ,\t]|$)", top) for label in labels):
        return TextGrid(lines, line, file, request)
    body = first[_REMARKS.match(first).end() :]  # type: ignore[union-attr]
    if (start := printed.list_start(body)) is not None:
        in_rows = printed.has_rows(body[start:])
        lines = printed.list_lines(_unfenced(chain([body[start:]], rest)), in_rows, file)
        return _as_values(lines, file, request, "\t" if in_rows else "")
    if is_json or _JSON.match(body, 0, 1 << 14):
        from varigen.io.read.records import JsonGrid

        line += first.count(b"\n", 0, len(first) - len(body))
        return JsonGrid(_unfenced(chain([body], rest)), line, file, request)
    # R's [1] may as well be a label, if the one value beside it is asked for as column 2.
    is_labelled = "2" in request.names and len(top.split()) == 2 and top.startswith("[1] ")
    if (start := printed.r_start(first)) is not None and not is_labelled:
        is_matrix = first[start:].lstrip().startswith(b"[,")
        lines = printed.r_lines(line_chunks(chain([first[start:]], rest), file), is_matrix, file)
        return _as_values(lines, file, request, " " if is_matrix else "")
    lines = printed.table_lines(first, lines, file, request)
    return TextGrid(lines, line, file, request, bytes(skipped))


def grid_of(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    if not data.head:
        raise NoValues(file)
    name = format_of(data.head, file)
    if file.table is not None and name != "sqlite":
        raise InputError(f"{option('table')} is for an SQLite database, which {file} is not")
    if file.options.sheet is not None and name not in ("xlsx", "sqlite"):
        raise InputError(f"{option('sheet')} is for a workbook, which {file} is not")
    if file.options.pattern is not None and name not in ("text", "csv", "tsv"):
        raise InputError(f"{option('pattern')} is for lines of text, which {file} is not")
    if name == "raw":
        return raw_grid(data, file)
    if name == "npy":
        return npy_grid(data, file, request)
    if name in ("parquet", "arrow"):
        from varigen.io.read.arrow import IpcGrid, ParquetGrid

        return (IpcGrid if name == "arrow" else ParquetGrid)(data, file, request)
    if name == "xlsx":
        from varigen.io.read.workbook import workbook_grid

        return workbook_grid(data, file, request)
    if name == "sqlite":
        from varigen.io.read.database import DatabaseGrid

        return DatabaseGrid(data, file, request)
    return _text_grid(data, file, request, name in ("json", "jsonl"))


@contextmanager
def file_grid(file: DataFile, request: ReadRequest) -> Iterator[Grid]:
    with opened(file) as data:
        yield grid_of(data, file, request)


def is_database(file: DataFile) -> bool:
    """Never true of a pipe, whose start would be lost by looking."""
    with suppress(InputError):
        if file.path != "-" and os.path.isfile(file.path):
            with opened(file) as data:
                return format_of(data.head, file) == "sqlite"
    return False


def _files_in(folder: str) -> list[str]:
    """With part-2 before part-10, and without hidden files or those such as Spark's _SUCCESS."""

    def order(name: str) -> list[str]:
        return [part.zfill(40) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

    try:
        names = sorted((name for name in os.listdir(folder) if name[0] not in "._"), key=order)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    files = []
    for path in (os.path.join(folder, name) for name in names):
        if not os.path.isdir(path):
            files.append(path)
        elif not os.path.islink(path):  # which might lead round in a circle
            files += _files_in(path)
    return files


def parts_of(source: DataFile) -> list[DataFile]:
    """Each file that it names, or that is in a folder that it names."""
    paths = []
    for path in source.paths:
        is_folder = path != "-" and os.path.isdir(path)
        paths += _files_in(path) if is_folder else [path]
    if not paths:
        raise InputError(f"{source} is a folder with no files to read")
    seen = set()
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{DataFile(path)} is named twice, and its values would count twice")
        seen.add(real)
    return [source._replace(path=path, more=()) for path in paths]

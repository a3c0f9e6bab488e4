"""The one reader behind every command that takes data."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

from varigen.column import DATE, DAY, DOUBLE, MICROSECONDS, Column, Type
from varigen.errors import InputError, option, warn
from varigen.io.read import printed
from varigen.io.read.arrays import NPY_MAGIC, memory_grid, npy_grid, raw_grid
from varigen.io.read.cells import folded, to_number
from varigen.io.read.convert import Converter, Events, Labels, Measures, Outcomes, differenced
from varigen.io.read.grid import (
    Grid,
    Kind,
    ReadRequest,
    choose_columns,
    holds_codes,
    named_columns,
    obvious_columns,
)
from varigen.io.read.opening import Bytes, is_text, line_chunks, opened, text_chunks, without_lines
from varigen.io.read.options import ColumnRequest, DataFile, InMemory
from varigen.io.read.printed import table_lines
from varigen.io.read.text import TextGrid
from varigen.lazy import Array, np

_SIGNATURES = {
    "parquet": re.compile(rb"PAR1(?:\x15[\x00-\x06]|.{0,20}[\x00-\x08])", re.DOTALL),
    "arrow": re.compile(rb"ARROW1\0\0|\xff{4}...\0.\0\0\0", re.DOTALL),
    "xlsx": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
}
_ALIKE = {"arrows": "arrow", "xls": "xlsx", "ods": "xlsx"}
_FOREIGN = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3\0": "a database",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
}
_REMARKS = re.compile(rb"(?:\s*+(?:```|//|#).*+\n)*+")
_JSON = re.compile(
    rb'[\s\x1e]*(?:\{\s*["}]|\[[\s\[]*(?:\{|(?:(?:[-\d.eE+]+|null)\s*,\s*)*'
    rb'(?:"(?:[^"\\\n]|\\.)*"|true|false)\s*(?:,|\]\s*(?:[,\]\[]|$))))'
)


def _format(head: bytes, file: DataFile) -> str:
    options = file.options
    if said := options.input_format or ("raw" if options.input_dtype else None):
        return _ALIKE.get(said, said)
    if len(head) > 1 and NPY_MAGIC.startswith(head[:6]):
        return "npy"
    if found := next((name for name, start in _SIGNATURES.items() if start.match(head)), None):
        return found
    if foreign := next((kind for start, kind in _FOREIGN.items() if head.startswith(start)), None):
        raise InputError(f"{file} is {foreign}; save the values as CSV or NPY")
    return "text" if options.encoding or is_text(head) else "raw"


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
    rest = without_lines(text_chunks(data, file), file.options.skip)
    first, line = next(rest, b""), file.options.skip + 1
    chunks = chain([first], rest)
    # A label may look like anything.
    top = first[: 1 << 14].partition(b"\n")[0].decode(errors="ignore")
    if any(
        re.match(re.escape(label) + "(?:[ ,\t]|$)", top) for label in request.labels if label in top
    ):
        return TextGrid(line_chunks(chunks, file), line, file, request)
    body = first[_REMARKS.match(first).end() :]  # type: ignore[union-attr]
    if (start := printed.list_start(body)) is not None:
        in_rows = printed.has_rows(body[start:])
        lines = printed.list_lines(_unfenced(chain([body[start:]], rest)), in_rows, file)
        return _as_values(lines, file, request, "\t" if in_rows else "")
    if is_json or _JSON.match(body, 0, 1 << 14):
        from varigen.io.read.records import JsonGrid

        line += first.count(b"\n", 0, len(first) - len(body))
        return JsonGrid(_unfenced(chain([body], rest)), line, file, request)
    is_labelled = "2" in request.names and len(top.split()) == 2 and top.startswith("[1] ")
    if (start := printed.r_start(first)) is not None and not is_labelled:
        lines = printed.r_lines(line_chunks(chain([first[start:]], rest), file), file)
        is_matrix = first[start:].lstrip().startswith(b"[,")
        return _as_values(lines, file, request, " " if is_matrix else "")
    return TextGrid(
        table_lines(first, line_chunks(chunks, file), file, request), line, file, request
    )


def _grid(data: Bytes, file: DataFile, request: ReadRequest) -> Grid:
    if not data.head:
        raise InputError(f"{file} has no values")
    name = _format(data.head, file)
    if file.options.sheet is not None and name != "xlsx":
        raise InputError(f"{option('sheet')} is for a workbook, which {file} is not")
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
    return _text_grid(data, file, request, name in ("json", "jsonl"))


Source = DataFile | InMemory
_OF_TEXT = {"label": Labels, "outcome": Outcomes, "event": Events}


@contextmanager
def _opened(
    source: Source, requests: Sequence[ColumnRequest], aim: ReadRequest
) -> Iterator[tuple[Grid, Sequence[ColumnRequest]]]:
    labels = next((r.labels for r in requests if r.column is None and r.labels), [])
    if isinstance(source, InMemory):
        yield memory_grid(source, requests, labels)
        return
    for request in requests:
        if not isinstance(request.column, str | int | None):
            raise InputError(f"{request.flag} must name a column of {source}")
    named = [source.options.column, *(request.column for request in requests)]
    names = [str(name) for name in named if name is not None]
    with opened(source) as data:
        yield _grid(data, source, aim._replace(labels=labels, names=names)), requests


def _converter(grid: Grid, column: int | None, request: ColumnRequest) -> Converter:
    if request.kind in _OF_TEXT:
        return _OF_TEXT[request.kind](grid, column, request)
    return Measures(grid, column, request, grid.file.options.differences and request.column is None)


def _converted(grid: Grid, converters: list[Converter]) -> Iterator[list[Column]]:
    """Blocks are held back for as long as later cells may change their meaning."""
    columns = [c.column for c in converters if c.column is not None]
    as_text = [c.column or 0 for c in converters if c.needs_text]
    held: list[list[Column]] = []

    def released() -> Iterator[list[Column]]:
        while held:
            pairs = zip(held.pop(0), converters, strict=True)
            yield [converter.released(column) for column, converter in pairs]

    for batch in grid.batches(columns, as_text) if columns else grid.everything(bool(as_text)):
        pairs = zip(converters, batch.columns, strict=True)
        held.append([converter.convert(cells, batch.places) for converter, cells in pairs])
        if not any(converter.undecided for converter in converters):
            yield from released()
    for converter in converters:
        converter.finish()
    yield from released()


def _complete(
    blocks: Iterable[list[Column]], requests: Sequence[ColumnRequest], file: DataFile
) -> Iterator[list[Column]]:
    """Without the rows that lack a cell which is needed."""
    kept = skipped = 0
    for block in blocks:
        pairs = zip(block, requests, strict=True)
        if gaps := [
            c.missing for c, request in pairs if c.missing is not None and not request.optional
        ]:
            lacking = np.logical_or.reduce(gaps)
            block = [column.rows(~lacking) for column in block]
            skipped += int(lacking.sum())
        if block[0].size:
            kept += block[0].size
            yield block
    if skipped:
        s = "s" if skipped > 1 else ""
        what = f"empty or NA cell{s}" if len(requests) == 1 else f"row{s} with an empty or NA cell"
        warn(f"{file}: skipped {skipped} {what}")
    if not kept:
        raise InputError(f"{file} has no values")


def grid_blocks(
    grid: Grid, columns: Sequence[int | None], requests: Sequence[ColumnRequest]
) -> Iterator[list[Column]]:
    converters = [_converter(grid, *pair) for pair in zip(columns, requests, strict=True)]
    blocks = _complete(_converted(grid, converters), requests, grid.file)
    if not grid.file.options.differences:
        return blocks
    main = next((place for place, request in enumerate(requests) if request.column is None), None)
    if main is None:
        raise InputError(
            f"{option('differences')} reads one column of {grid.file}: "
            f"name it with {option('column')}"
        )
    return differenced(blocks, main, grid.file)


def _common_type(one: Type, other: Type) -> Type:
    if not one.is_time:
        return DOUBLE
    offset = other.offset if one.offset is None else one.offset
    return Type("time", places=max(one.places, other.places), offset=offset)


def _as_type(column: Column, kind: Type) -> Column:
    if kind == DOUBLE:
        return column._replace(type=kind, data=column.numbers())
    scale = DAY * MICROSECONDS if column.type == DATE else 1
    return column._replace(type=kind, data=column.values * scale)


class _Gathering:
    """Joins the blocks of a column in one growing buffer, so that no value is held twice."""

    def __init__(self) -> None:
        self._buffers: dict[str, array[Any]] = {}
        self._count = 0
        self._type: Type | None = None  # until a cell is present

    def add(self, block: Column) -> None:
        if block.missing is not None and block.missing.all():
            block = block._replace(type=self._type or block.type)
        elif self._type is None or block.type.is_label:
            self._type = block.type
        elif block.type != self._type:
            kind = _common_type(self._type, block.type)
            if kind.kind != self._type.kind:
                self._buffers["data"] = array("q", _as_type(self.whole(), kind).data.tobytes())
            self._type, block = kind, _as_type(block, kind)
        for field, (code, dtype) in _stored(block.type).items():
            if (part := getattr(block, field)) is not None and field not in self._buffers:
                self._buffers[field] = array(code, [0]) * self._count
            if field in self._buffers:
                part = np.zeros(block.size) if part is None else part
                self._buffers[field].frombytes(np.ascontiguousarray(part, dtype).data.cast("B"))
        self._count += block.size
        self._last = block

    def whole(self) -> Column:
        stored = _stored(self._last.type)
        arrays: dict[str, Any] = {
            field: np.frombuffer(buffer, stored[field][1])
            for field, buffer in self._buffers.items()
        }
        return self._last._replace(**arrays)


def _stored(kind: Type) -> dict[str, tuple[str, str]]:
    """For each array of a column, the type code of its buffer and its dtype."""
    return {
        "data": ("q", kind.dtype),
        "missing": ("b", "bool"),
        "censoring": ("b", "int8"),
        "offsets": ("d", "float64"),
    }


def gathered(blocks: Iterable[list[Column]]) -> list[Column]:
    gatherings: list[_Gathering] = []
    for block in blocks:
        gatherings = gatherings or [_Gathering() for _ in block]
        for gathering, column in zip(gatherings, block, strict=True):
            gathering.add(column)
    return [gathering.whole() for gathering in gatherings]


def column_blocks(source: Source, requests: Sequence[ColumnRequest]) -> Iterator[list[Column]]:
    """The wanted columns, row for row, in constant memory."""
    with _opened(source, requests, ReadRequest()) as (grid, requests):
        yield from grid_blocks(grid, choose_columns(grid, requests), requests)


def _within_range(columns: list[Column]) -> list[Column]:
    for values in (column.values for column in columns if column.type == DOUBLE):
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if math.isfinite(low) and math.isfinite(high) and math.isinf(high - low):
            raise InputError("the values span more than a double can hold; rescale them")
    return columns


def read_columns(source: Source, requests: Sequence[ColumnRequest]) -> list[Column]:
    """The same, whole. The arrays are new, so the caller may sort them in place."""
    return _within_range(gathered(column_blocks(source, requests)))


def read_values(source: Source) -> Array:
    return gathered(column_blocks(source, [ColumnRequest()]))[0].values


def read_frame(
    source: Source, each: bool = False, besides: Sequence[ColumnRequest] = ()
) -> list[Column]:
    """The one column that is named or obvious; or else, or if `each` is true, all of them.

    Those keep their missing cells. The columns wanted `besides` come last.
    """
    with _opened(source, besides, ReadRequest(any_labels=True, each=each)) as (grid, besides):
        named = list(named_columns(grid, [ColumnRequest(), *besides]).items())
        taken = [column for place, column in named if place]
        chosen = [column for place, column in named if not place]
        if not chosen and not each:
            chosen = obvious_columns(grid, ColumnRequest(), taken)
        if len(chosen) == 1:
            kind = Kind.NUMBER if chosen[0] is None else grid.kinds[chosen[0]]
            requests = [ColumnRequest(kind="label" if kind is Kind.LABEL else "measure"), *besides]
            return _within_range(gathered(grid_blocks(grid, [*chosen, *taken], requests)))
        columns = [j for j in grid.shown() if j not in taken]
        numeric = [j for j in grid.of_kind(Kind.NUMBER) if not holds_codes(grid, j)]
        numeric += grid.of_kind(Kind.QUANTITY, Kind.TIME)
        requests = [
            ColumnRequest(
                j, kind="measure" if j in numeric else "label", optional=True, finite=True
            )
            for j in columns
        ]
        frame = gathered(grid_blocks(grid, [*columns, *taken], [*requests, *besides]))
    own = [c for c in frame[: len(columns)] if c.missing is None or not c.missing.all()]
    if not own:
        raise InputError(f"{grid.file} has no values")
    return _within_range(_named_apart([*own, *frame[len(columns) :]]))


def _named_apart(columns: list[Column]) -> list[Column]:
    named: dict[str, Column] = {}
    for column in columns:
        name, copy = column.name, 1
        while name in named:
            name = f"{column.name}_{(copy := copy + 1)}"
        named[name] = column._replace(name=name)
    return list(named.values())


class Table(NamedTuple):
    names: list[str]
    columns: list[Array]
    first_cells: list[str]  # the first column as text, where that may hold labels


def _order(grid: Grid, roles: list[str], labelled: bool) -> list[int]:
    """The column for each role: by its name if it has a telling one, else by position."""
    used = [j for j, kind in enumerate(grid.kinds) if kind is not Kind.EMPTY or any(grid.sample(j))]
    if len(used) > len(roles) and any(grid.names) and not grid.names[0]:
        used = [j for j in used if j]
    if len(used) > len(roles) and not labelled:
        used = [j for j in used if grid.kinds[j] in (Kind.NUMBER, Kind.QUANTITY)]
    named = [[j for j in used if re.match(role, folded(grid.names[j]))] for role in roles]
    if all(len(found) == 1 for found in named) and len({f[0] for f in named}) == len(roles):
        return [found[0] for found in named]
    if len(used) != len(roles):
        wanted = ", ".join(role.split("|")[0] for role in roles)
        raise InputError(f"{grid.file} must have the columns {wanted}; it has {len(used)}")
    return used


def _plain(cell: str, decimal: str) -> str:
    """A label as it is, or a number as Python would write it."""
    value = None if re.fullmatch(r"[-+]?[0-9]+", cell) else to_number(cell, decimal)
    return cell if value is None or not math.isfinite(value) else repr(value)


def read_roles(file: DataFile, roles: list[str], labelled: bool = False) -> Table:
    """Each role is a pattern for the names its column may have."""
    with _opened(file, [], ReadRequest(table=True)) as (grid, _):
        order = _order(grid, roles, labelled)
        requests = [ColumnRequest(column) for column in order]
        if labelled:
            requests[0] = ColumnRequest(order[0], kind="outcome")
        columns = gathered(grid_blocks(grid, order, requests))
        cells = columns[0].texts().tolist() if labelled else []
        decimal = grid.decimal(order[0] if grid.kinds[order[0]] is Kind.NUMBER else order[1])
        first_cells = [_plain(cell, decimal) for cell in cells]
    names = [grid.names[column] for column in order]
    return Table(names, [column.values for column in columns[labelled:]], first_cells)

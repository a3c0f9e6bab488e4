"""The one reader behind every command that takes data.

Each file becomes a grid. Its batches of cells pass through any filters of rows, and then each
column is converted. The blocks that result are handed on one by one, or gathered whole.
"""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from varigen.column import DOUBLE, Column, Type
from varigen.errors import InputError, option, warn
from varigen.io.read import ColumnRequest, DataFile, InMemory, selection
from varigen.io.read.arrays import memory_grid
from varigen.io.read.cells import folded, to_number
from varigen.io.read.convert import converter_for, widened
from varigen.io.read.grid import (
    Batch,
    Converter,
    Grid,
    Kind,
    NoValues,
    ReadRequest,
    plain_cells,
    rows_of,
)
from varigen.io.read.sources import file_grid, parts_of
from varigen.io.read.times import differenced
from varigen.lazy import Array, np

Source = DataFile | InMemory
Block = list[Column]
# A batch of cells, after the grid of the file that it comes from and its columns there.
_Piece = tuple[Grid, list[int | None], Batch]


def _converted(
    pieces: Iterable[_Piece], converters: list[Converter]
) -> Iterator[tuple[Block, _Piece]]:
    """The first columns of each piece, converted, and the rest of the piece. Blocks are held back
    for as long as later cells may change their meaning."""
    held: deque[tuple[Block, _Piece]] = deque()

    def released() -> Iterator[tuple[Block, _Piece]]:
        while held:
            block, rest = held.popleft()
            yield [c.released(column) for c, column in zip(converters, block, strict=True)], rest

    for grid, columns, batch in pieces:
        block = []
        for converter, column, cells in zip(converters, columns, batch.columns, strict=False):
            if converter.grid is not grid:
                converter.read_from(grid, column)
            block.append(converter.convert(cells, batch.places))
        rest = batch.columns[len(block) :]
        held.append(
            (block, (grid, columns[len(block) :], Batch(rest, batch.places if rest else ())))
        )
        if not any(converter.undecided for converter in converters):
            yield from released()
    for converter in converters:
        converter.finish()
    yield from released()


def _filtered(pieces: Iterable[_Piece], test: selection.RowFilter) -> Iterator[_Piece]:
    """The first columns of each piece are the test's own, and are taken off."""
    for block, (grid, columns, batch) in _converted(pieces, test.converters):
        passed = test.passed(block, len(batch.places))
        if passed.all():
            yield grid, columns, batch
        elif passed.any():
            cells = [rows_of(cells, passed) for cells in batch.columns]
            yield grid, columns, Batch(cells, np.asarray(batch.places)[passed].tolist())
    test.finish()


def _complete(
    blocks: Iterable[Block], requests: Sequence[ColumnRequest], source: Source
) -> Iterator[Block]:
    """Without the rows that lack a cell which is needed."""
    kept = skipped = 0
    for block in blocks:
        needed = (c for c, request in zip(block, requests, strict=True) if not request.optional)
        if gaps := [column.missing for column in needed if column.missing is not None]:
            lacking = np.logical_or.reduce(gaps)
            block = [column.rows(~lacking) for column in block]
            skipped += int(lacking.sum())
        if block[0].size:
            kept += block[0].size
            yield block
    if skipped:
        s = "s" if skipped > 1 else ""
        what = f"empty or NA cell{s}" if len(requests) == 1 else f"row{s} with an empty or NA cell"
        warn(f"{source}: skipped {skipped} {what}")
    if not kept:
        raise NoValues(source)


class _Reading:
    """A source whose first file is open. That file's `grid` names the columns."""

    def __init__(self, source: Source, grid: Grid, later: list[DataFile], aim: ReadRequest) -> None:
        self.source, self.grid, self._later, self._aim = source, grid, later, aim
        self.benchmarks = selection.recognised(grid)

    def _pieces(self, converters: list[Converter]) -> Iterator[_Piece]:
        def of(grid: Grid, columns: list[Any]) -> Iterator[_Piece]:
            pairs = zip(columns, converters, strict=True)
            as_text = [column for column, converter in pairs if converter.needs_text]
            is_all = None in columns
            batches = grid.everything(bool(as_text)) if is_all else grid.batches(columns, as_text)
            return ((grid, columns, batch) for batch in batches if len(batch.places))

        columns = [converter.column for converter in converters]
        yield from of(self.grid, columns)
        for file in self._later:
            try:
                with file_grid(file, self._aim) as part:
                    selection.recognised(part)
                    yield from of(
                        part, [selection.same_column(self.grid, j, part) for j in columns]
                    )
            except NoValues as empty:
                warn(str(empty))

    def blocks(
        self, columns: Sequence[int | None], requests: Sequence[ColumnRequest], apart: bool = False
    ) -> Iterator[Block]:
        """Different benchmarks are refused, unless the caller will keep them `apart`."""
        source, grid, benchmarks = self.source, self.grid, self.benchmarks
        if benchmarks and not benchmarks.tool.may_pool:  # "all" means all the runs
            columns = [benchmarks.main if column is None else column for column in columns]
        converters = [converter_for(grid, *pair) for pair in zip(columns, requests, strict=True)]
        filters = selection.row_filters(source, grid, benchmarks, converters, apart)
        pieces = self._pieces([*(c for test in filters for c in test.converters), *converters])
        for test in filters:
            pieces = _filtered(pieces, test)
        blocks = _complete((block for block, _ in _converted(pieces, converters)), requests, source)
        if not source.options.differences:
            return blocks
        main = next((k for k, request in enumerate(requests) if request.column is None), None)
        if main is None:
            raise InputError(
                f"{option('differences')} reads one column of {source}: "
                f"name it with {option('column')}"
            )
        return differenced(blocks, main, str(source))


@contextmanager
def _opened(
    source: Source, requests: Sequence[ColumnRequest], aim: ReadRequest
) -> Iterator[tuple[_Reading, Sequence[ColumnRequest]]]:
    """The requests come back too, since one that holds values in memory is changed."""
    labels = next((r.labels for r in requests if r.column is None and r.labels), [])
    if isinstance(source, InMemory):
        grid, requests = memory_grid(source, requests, labels)
        yield _Reading(source, grid, [], aim), requests
        return
    for request in requests:
        if request.holds_values:
            raise InputError(f"{request.flag} must name a column of {source}")
    named = [source.options.column, *(request.column for request in requests)]
    aim = aim._replace(labels=list(labels), names=[str(n) for n in named if n is not None])
    parts = parts_of(source)
    with ExitStack() as closing:
        while True:
            try:
                grid = closing.enter_context(file_grid(parts.pop(0), aim))
                break
            except NoValues as empty:
                if not parts:
                    raise
                warn(str(empty))
        yield _Reading(source, grid, parts, aim), requests


def _common_type(one: Type, other: Type) -> Type:
    if not (one.is_time and other.is_time):
        return DOUBLE
    offset = other.offset if one.offset is None else one.offset
    return Type("time", places=max(one.places, other.places), offset=offset)


def _blanks(kind: Type, size: int) -> Array:
    return np.full(size, np.nan if kind == DOUBLE else 0, kind.dtype)


def _dtypes(kind: Type) -> dict[str, str]:
    return {"data": kind.dtype, "missing": "bool", "censoring": "int8", "offsets": "float64"}


class _Gathering:
    """Joins each array of a column's blocks in a growing buffer, so that no value is held twice."""

    def __init__(self) -> None:
        self._buffers: dict[str, bytearray] = {}
        self._count = 0
        self._type: Type | None = None  # until a cell is present

    def add(self, block: Column) -> None:
        if block.missing is not None and block.missing.all():
            kind = self._type or block.type
            block = block._replace(type=kind, data=_blanks(kind, block.size))
        elif self._type is None:
            self._type = block.type
            self._buffers["data"] = bytearray(_blanks(block.type, self._count).data)
        elif not block.type.is_label and block.type != self._type:
            kind = _common_type(self._type, block.type)
            if kind.kind != self._type.kind:
                self._buffers["data"] = bytearray(widened(self.whole(), kind).values.data)
            self._type, block = kind, widened(block, kind)
        for field, dtype in _dtypes(block.type).items():
            if (part := getattr(block, field)) is not None and field not in self._buffers:
                self._buffers[field] = bytearray(self._count * np.dtype(dtype).itemsize)
            if field in self._buffers:
                part = np.zeros(block.size) if part is None else part
                self._buffers[field] += np.ascontiguousarray(part, dtype).data
        self._count += block.size
        self._last = block

    def whole(self) -> Column:
        dtypes = _dtypes(self._last.type)
        arrays: dict[str, Any] = {f: np.frombuffer(b, dtypes[f]) for f, b in self._buffers.items()}
        return self._last._replace(**arrays)


def _gathered(blocks: Iterable[Block]) -> list[Column]:
    gatherings: list[_Gathering] = []
    for block in blocks:
        gatherings = gatherings or [_Gathering() for _ in block]
        for gathering, column in zip(gatherings, block, strict=True):
            gathering.add(column)
    return [gathering.whole() for gathering in gatherings]


def _within_range(columns: list[Column]) -> list[Column]:
    for values in (column.values for column in columns if column.type == DOUBLE):
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if math.isfinite(low) and math.isfinite(high) and math.isinf(high - low):
            raise InputError("the values span more than a double can hold; rescale them")
    return columns


def column_blocks(source: Source, requests: Sequence[ColumnRequest]) -> Iterator[Block]:
    """The columns that are asked for, row for row, in constant memory."""
    aim = ReadRequest(any_labels=requests[0].or_labels)
    with _opened(source, requests, aim) as (reading, requests):
        columns = selection.choose_columns(reading.grid, requests)
        if requests[0].or_labels and selection.holds_labels(reading.grid, columns[0]):
            requests = [requests[0]._replace(kind="label"), *requests[1:]]
        yield from reading.blocks(columns, requests)


def read_columns(source: Source, requests: Sequence[ColumnRequest]) -> list[Column]:
    """The same, whole. The arrays are new, so the caller may sort them in place."""
    return _within_range(_gathered(column_blocks(source, requests)))


def read_values(source: Source) -> Array:
    return _gathered(column_blocks(source, [ColumnRequest()]))[0].values


def _named_apart(columns: list[Column]) -> list[Column]:
    named: dict[str, Column] = {}
    for column in columns:
        name, copy = column.name, 1
        while name in named:
            name = f"{column.name}_{(copy := copy + 1)}"
        named[name] = column._replace(name=name)
    return list(named.values())


def _with_gaps(
    reading: _Reading,
    kinds: dict[int, str],
    taken: list[int | None],
    besides: Sequence[ColumnRequest],
    repeats: bool = False,
) -> list[Column]:
    """Columns of these kinds, which keep their missing cells, and then those `taken` `besides`."""
    if not kinds:
        if not taken:
            selection.choose_columns(reading.grid, [ColumnRequest()])  # which says what there is
        raise NoValues(reading.source)
    request = ColumnRequest(optional=True, finite=True, repeats=repeats)
    requests = [request._replace(column=column, kind=kind) for column, kind in kinds.items()]
    return _gathered(reading.blocks([*kinds, *taken], [*requests, *besides]))


def _frame(
    reading: _Reading, each: bool, besides: Sequence[ColumnRequest], repeats: bool = False
) -> list[Column]:
    grid = reading.grid
    named = selection.named_columns(grid, [ColumnRequest(), *besides])
    chosen = [named.pop(0)] if 0 in named else []
    taken = list(named.values())
    if not chosen and not each:
        chosen = selection.obvious_columns(grid, ColumnRequest(), taken)
    if len(chosen) == 1:
        is_label = chosen[0] is not None and grid.kinds[chosen[0]] is Kind.LABEL
        request = ColumnRequest(kind="label" if is_label else "measure", repeats=repeats)
        return _within_range(_gathered(reading.blocks([*chosen, *taken], [request, *besides])))
    numeric = {j for j in grid.of_kind(Kind.NUMBER) if not selection.holds_codes(grid, j)}
    numeric.update(grid.of_kind(Kind.QUANTITY, Kind.TIME))
    kinds = {j: "measure" if j in numeric else "label" for j in grid.shown() if j not in taken}
    frame = _with_gaps(reading, kinds, taken, besides, repeats)
    own = [c for c in frame[: len(kinds)] if c.missing is None or not c.missing.all()]
    if not own:
        raise NoValues(reading.source)
    return _within_range(_named_apart([*own, *frame[len(kinds) :]]))


def read_frame(
    source: Source, each: bool = False, besides: Sequence[ColumnRequest] = ()
) -> list[Column]:
    """The one column that is named or obvious; or else, or if `each` is true, all of them.

    Those keep their missing cells. All numbers are doubles. The columns `besides` come last.
    """
    with _opened(source, besides, ReadRequest(any_labels=True, each=each)) as (reading, besides):
        return _frame(reading, each, besides)


def read_table(
    source: Source, names: Sequence[str] | None = None, besides: Sequence[ColumnRequest] = ()
) -> list[Column]:
    """Every column, or those that are named, with its own type and its missing cells."""
    if names is None and source.options.column not in (None, "all"):
        names = [source.options.column or ""]
    named = [ColumnRequest(name) for name in names or ()]
    aim = ReadRequest(any_labels=True, each=True, typed=True)
    with _opened(source, [*named, *besides], aim) as (reading, requests):
        grid, besides = reading.grid, requests[len(named) :]
        taken = list(selection.named_columns(grid, besides).values())
        if names is None:
            times = [j for j in grid.index if grid.kinds[j] is Kind.TIME]
            columns = [j for j in sorted(grid.shown() + times) if j not in taken]
        else:
            columns = [selection.find_column(grid, name, "the column") for name in names]
        kinds = dict.fromkeys(columns, "typed")
        table = _with_gaps(reading, kinds, taken, besides)
    if names is None:
        return _named_apart(table)
    by_place = dict(zip(kinds, table, strict=False))  # a column may be named twice
    return [*map(by_place.__getitem__, columns), *table[len(kinds) :]]


def read_samples(source: Source, besides: Sequence[ColumnRequest] = ()) -> dict[str, list[Column]]:
    """The runs of each benchmark by its name, if a tool that is known wrote them.

    Any other data gives what `read_frame` does, under the empty name; but a very long list of
    labels may have some twice.
    """
    with _opened(source, besides, ReadRequest(any_labels=True)) as (reading, besides):
        found, column = reading.benchmarks, None
        if found and source.options.column is None:
            column = found.main
        elif found and not found.tool.may_pool:  # or else, naming a column asks for one sample
            column = selection.named_columns(reading.grid, [ColumnRequest()])[0]
        if not (found and column in found.times) or besides or source.options.differences:
            return {"": _frame(reading, False, besides, repeats=True)}
        keys = [ColumnRequest(j, kind="outcome") for j in found.keys]
        blocks = reading.blocks([column, *found.keys], [ColumnRequest(), *keys], apart=True)
        values, *labels = _within_range(_gathered(blocks))
    return {name: [runs] for name, runs in found.split(values, labels, source.where).items()}


class Table(NamedTuple):
    names: list[str]
    columns: list[Array]
    first_cells: list[str] | Array  # the first column, where that may hold labels


def _order(grid: Grid, roles: list[str], labelled: bool) -> list[int]:
    """The column for each role: by its name if it has a telling one, else by position."""
    used = [j for j, kind in enumerate(grid.kinds) if kind is not Kind.EMPTY or any(grid.sample(j))]
    if len(used) > len(roles) and any(grid.names) and not grid.names[0]:
        used = [j for j in used if j]
    if len(used) > len(roles) and not labelled:
        used = [j for j in used if j in grid.of_kind(Kind.NUMBER, Kind.QUANTITY)]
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


def _outcomes(cells: list[str], decimal: str) -> list[str] | Array:
    """An array if they are plainly numbers. A code such as 007 is none."""
    text = "\n".join(["", *cells, ""])
    if not re.search(r"\n[^a-zA-Z]", text):
        return cells
    if (numbers := plain_cells(cells, decimal)) is not None and not re.search(r"\n0\d", text):
        if any(sign in text for sign in ".,eE"):
            return numbers + 0.0
        if np.abs(numbers).max() < 2**53:
            return numbers.astype(np.int64)
    return [cell if cell[0].isalpha() else _plain(cell, decimal) for cell in cells]


def read_roles(file: DataFile, roles: list[str], labelled: bool = False) -> Table:
    """Each role is a pattern for the names its column may have."""
    cells: list[str] = []

    def without_labels(block: Block) -> Block:
        cells.extend(map((block[0].type.labels or []).__getitem__, block[0].values.tolist()))
        return block[1:]

    with _opened(file, [], ReadRequest(table=True)) as (reading, _):
        grid = reading.grid
        order = _order(grid, roles, labelled)
        first = ColumnRequest(order[0], kind="listing" if labelled else "number")
        blocks = reading.blocks(order, [first, *map(ColumnRequest, order[1:])])
        columns = _gathered(map(without_labels, blocks) if labelled else blocks)
        decimal = grid.decimal(order[0] if grid.kinds[order[0]] is Kind.NUMBER else order[1])
    names = [grid.names[column] for column in order]
    return Table(names, [column.values for column in columns], _outcomes(cells, decimal))

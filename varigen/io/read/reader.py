"""The one reader behind every command that takes data."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from varigen.errors import InputError, warn
from varigen.io.read.column import Column, Want
from varigen.io.read.columns import choose_columns, holds_codes, named_columns, obvious_columns
from varigen.io.read.converter import Converter, Events, Labels, Outcomes
from varigen.io.read.differences import differenced
from varigen.io.read.grid import Grid, Kind, Sought
from varigen.io.read.measures import Measures
from varigen.io.read.memory import InMemory, memory_grid
from varigen.io.read.options import DataFile
from varigen.io.read.sources import file_grid
from varigen.lazy import Array, np

Source = DataFile | InMemory
_OF_TEXT = {"label": Labels, "outcome": Outcomes, "event": Events}


@contextmanager
def _opened(
    source: Source, wants: Sequence[Want], sought: Sought
) -> Iterator[tuple[Grid, Sequence[Want]]]:
    labels = next((want.labels for want in wants if want.column is None and want.labels), [])
    if isinstance(source, InMemory):
        yield memory_grid(source, wants, labels)
        return
    for want in wants:
        if not isinstance(want.column, str | int | None):
            raise InputError(f"{want.flag} must name a column of {source}")
    named = [str(want.column) for want in wants if want.column is not None]
    with file_grid(source, sought._replace(labels=labels, names=named)) as grid:
        yield grid, wants


def _converter(grid: Grid, column: int | None, want: Want) -> Converter:
    if want.kind in _OF_TEXT:
        return _OF_TEXT[want.kind](grid, column, want)
    return Measures(grid, column, want, grid.file.options.differences and want.column is None)


def _converted(grid: Grid, converters: list[Converter]) -> Iterator[list[Column]]:
    """Blocks are held back for as long as later cells may change their meaning."""
    columns = [c.column for c in converters if c.column is not None]
    as_text = [c.column or 0 for c in converters if c.needs_text]
    held: list[list[Column]] = []

    def released() -> Iterator[list[Column]]:
        while held:
            pairs = zip(held.pop(0), converters, strict=True)
            yield [column._replace(unit=converter.unit) for column, converter in pairs]

    for batch in grid.batches(columns, as_text) if columns else grid.everything(bool(as_text)):
        pairs = zip(converters, batch.columns, strict=True)
        held.append([converter.convert(cells, batch.places) for converter, cells in pairs])
        if not any(converter.undecided for converter in converters):
            yield from released()
    for converter in converters:
        converter.finish()
    yield from released()


def _complete(
    blocks: Iterable[list[Column]], wants: Sequence[Want], file: DataFile
) -> Iterator[list[Column]]:
    """Without the rows that lack a cell which is needed."""
    kept = skipped = 0
    for block in blocks:
        needed = [c.values for c, want in zip(block, wants, strict=True) if not want.optional]
        if (lacking := np.logical_or.reduce(list(map(np.isnan, needed)))).any():
            block = [column.rows(~lacking) for column in block]
            skipped += int(lacking.sum())
        if len(block[0].values):
            kept += len(block[0].values)
            yield block
    if skipped:
        s = "s" * (skipped > 1)
        what = f"empty or NA cell{s}" if len(wants) == 1 else f"row{s} with an empty or NA cell"
        warn(f"{file}: skipped {skipped} {what}")
    if not kept:
        raise InputError(f"{file} has no values")


def grid_blocks(
    grid: Grid, columns: Sequence[int | None], wants: Sequence[Want]
) -> Iterator[list[Column]]:
    converters = [_converter(grid, *pair) for pair in zip(columns, wants, strict=True)]
    blocks = _complete(_converted(grid, converters), wants, grid.file)
    if not grid.file.options.differences:
        return blocks
    main = next((place for place, want in enumerate(wants) if want.column is None), None)
    if main is None:
        raise InputError(f"--differences reads one column of {grid.file}: name it with --column")
    return differenced(blocks, main, grid.file)


class _Gathering:
    """Joins the blocks of a column in one growing buffer, so that no value is held twice."""

    def __init__(self) -> None:
        self._buffers: dict[str, array[Any]] = {}
        self._count = 0

    def add(self, block: Column) -> None:
        for field, code in ("values", "d"), ("censoring", "b"), ("offsets", "d"):
            if (part := getattr(block, field)) is not None and field not in self._buffers:
                self._buffers[field] = array(code, [0]) * self._count
            if field in self._buffers:
                part = np.zeros(len(block.values)) if part is None else part
                self._buffers[field].frombytes(np.ascontiguousarray(part, code).data.cast("B"))
        self._count += len(block.values)
        self._last = block

    def whole(self) -> Column:
        arrays: dict[str, Array] = {
            f: np.frombuffer(b, b.typecode) for f, b in self._buffers.items()
        }
        return self._last._replace(**arrays)  # type: ignore[arg-type]


def gathered(blocks: Iterable[list[Column]]) -> list[Column]:
    gatherings: list[_Gathering] = []
    for block in blocks:
        gatherings = gatherings or [_Gathering() for _ in block]
        for gathering, column in zip(gatherings, block, strict=True):
            gathering.add(column)
    return [gathering.whole() for gathering in gatherings]


def column_blocks(source: Source, wants: Sequence[Want]) -> Iterator[list[Column]]:
    """The wanted columns, row for row, in constant memory."""
    with _opened(source, wants, Sought()) as (grid, wants):
        yield from grid_blocks(grid, choose_columns(grid, wants), wants)


def read_columns(source: Source, wants: Sequence[Want]) -> list[Column]:
    return gathered(column_blocks(source, wants))


def read_values(source: Source) -> Array:
    return read_columns(source, [Want()])[0].values


def read_frame(source: Source, each: bool = False, besides: Sequence[Want] = ()) -> list[Column]:
    """The one column that is named or obvious; or else, or if `each` is true, all of them.

    Those have NaN for a missing cell. The columns wanted `besides` come last.
    """
    with _opened(source, besides, Sought(any_labels=True, each=each)) as (grid, besides):
        named = list(named_columns(grid, [Want(), *besides]).items())
        taken = [column for place, column in named if place]
        chosen = [column for place, column in named if not place]
        if not chosen and not each:
            chosen = obvious_columns(grid, Want(), taken)
        if len(chosen) == 1:
            kind = Kind.NUMBER if chosen[0] is None else grid.kinds[chosen[0]]
            wants = [Want(kind="label" if kind is Kind.LABEL else "number"), *besides]
            return gathered(grid_blocks(grid, [*chosen, *taken], wants))
        columns = [j for j in grid.of_kind(*set(Kind) - {Kind.ASIDE}) if j not in taken]
        numeric = [j for j in grid.of_kind(Kind.NUMBER) if not holds_codes(grid, j)]
        numeric += grid.of_kind(Kind.QUANTITY, Kind.TIME)
        wants = [
            Want(j, kind="number" if j in numeric else "label", optional=True, finite=True)
            for j in columns
        ]
        frame = gathered(grid_blocks(grid, [*columns, *taken], [*wants, *besides]))
    own = [column for column in frame[: len(columns)] if not np.isnan(column.values).all()]
    if not own:
        raise InputError(f"{grid.file} has no values")
    return _named_apart([*own, *frame[len(columns) :]])


def _named_apart(columns: list[Column]) -> list[Column]:
    named: dict[str, Column] = {}
    for column in columns:
        name, copy = column.name, 1
        while name in named:
            name = f"{column.name}_{(copy := copy + 1)}"
        named[name] = column._replace(name=name)
    return list(named.values())

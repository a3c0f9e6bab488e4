"""Which columns can be given a rank correlation, and how their values follow their uniform."""

from __future__ import annotations

from typing import NamedTuple

from varigen.catalogue.declaration import CONTINUOUS
from varigen.engines.source import Replay
from varigen.errors import ParameterError, quoted
from varigen.lazy import Array, np
from varigen.models.draws import FixedDraw
from varigen.models.inverting import invert
from varigen.models.plan import Column
from varigen.models.rows import Block, Rows
from varigen.models.term import Carrying, ColumnValue
from varigen.models.terms import RowNumber
from varigen.models.total import Total

CELLS = 4096  # equal parts of the uniform's range; a column is tried at the middle of each


class Member(NamedTuple):
    name: str
    draw: FixedDraw
    falls: bool = False  # the column falls as its draw rises
    midranks: Array | None = None  # of its cells, from the least value up, if there are ties


def _only_draw(column: Column, subject: str) -> FixedDraw:
    parts, draws = list(column.term.walk()), column.draws
    used = [quoted(part.name, 30) for part in parts if isinstance(part, ColumnValue)]
    if used:
        problem = f"is made from the column {used[0]}; put each draw in a column, and name those"
    elif column.term.shape:
        problem = "is a vector"
    elif len(draws) != 1:
        problem = f"has {len(draws)} draws" + "; give each a column of its own" * bool(draws)
    elif any(isinstance(part, RowNumber | Carrying | Total) for part in parts):
        problem = "uses row, cumsum, lag or total; give its draw a column of its own"
    else:
        assert isinstance(draws[0], FixedDraw)  # nothing is left that could vary its parameters
        return draws[0]
    raise ParameterError(f"{subject} must be one draw, or a function of one, but it {problem}")


def _tried(column: Column, draw: FixedDraw) -> Array:
    block = Block(1, {})
    block.drawn[draw] = draw.recipe.start(Replay((np.arange(CELLS) + 0.5) / CELLS)).draw(CELLS)
    with np.errstate(all="ignore"):
        return column.term.values(Rows(block, CELLS))


def member(column: Column, option: str) -> Member:
    """Its draw is made to invert."""
    subject = f"{option}: {column.place or 'the formula'}"
    draw = _only_draw(column, subject)
    invert(draw, column, option)
    model = column.model
    if model and model.distribution.group == CONTINUOUS and model.constant is None:
        return Member(column.name, draw)
    values = _tried(column, draw)
    with np.errstate(all="ignore"):
        steps, rounding = np.diff(values.astype(np.float64)), 1e-14 * np.abs(values[1:])
    rises, falls = (steps > rounding).any(), bool((steps < -rounding).any())
    if rises and falls:
        raise ParameterError(
            f"{subject} both rises and falls with its draw, so their ranks differ; "
            "give the draw a column of its own"
        )
    counts = np.unique(values, return_counts=True)[1]
    midranks = np.repeat(np.cumsum(counts) - (counts + 1) / 2, counts)
    return Member(column.name, draw, falls, midranks if len(counts) < CELLS else None)

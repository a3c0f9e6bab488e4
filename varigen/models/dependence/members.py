"""Which columns can be given a rank correlation, and how their values follow their uniform."""

from __future__ import annotations

from typing import NamedTuple

from varigen.catalogue.declaration import CONTINUOUS
from varigen.engines.source import Replay
from varigen.errors import ParameterError, quoted
from varigen.kernel.machine import Machine
from varigen.kernel.program import Symbol, compiled
from varigen.language.state import RowNumber, RunNumber
from varigen.language.terms import Carrying, ColumnValue, Rows, numbered_rows
from varigen.lazy import Array, np
from varigen.models.draws import Draw, FixedDraw
from varigen.models.plan import Variable
from varigen.models.total import Total

CELLS = 4096  # equal parts of the uniform's range; a column is tried at the middle of each


class Member(NamedTuple):
    name: str
    draw: FixedDraw
    falls: bool = False  # the column falls as its draw rises
    midranks: Array | None = None  # of its cells, from the least value up, if there are ties


def _only_draw(column: Variable, subject: str) -> FixedDraw:
    parts, draws = list(column.term.walk()), column.draws
    used = [quoted(part.name, 30) for part in parts if isinstance(part, ColumnValue)]
    if used:
        problem = f"is made from the column {used[0]}; put each draw in a column, and name those"
    elif any(draw.components for draw in draws):
        problem = "is a vector"
    elif not draws:
        problem = "has 0 draws"
    elif len(draws) > 1:
        problem = f"has {len(draws)} draws; give each a column of its own"
    elif column.term.type.kind == "text" or column.term.nullable:
        problem = "gives text or nulls, which have no rank; give its draw a column of its own"
    elif any(isinstance(part, RowNumber | RunNumber | Carrying | Total) for part in parts):
        problem = "uses row, cumsum, lag or total; give its draw a column of its own"
    else:
        assert isinstance(draws[0], FixedDraw)  # nothing is left that could vary its parameters
        return draws[0]
    raise ParameterError(f"{subject} must be one draw, or a function of one, but it {problem}")


class _Given(NamedTuple):
    """Stands for what traces a model's draws."""

    values: Symbol

    def fixed(self, draw: FixedDraw, rows: Rows) -> Symbol:
        return self.values


def _tried(column: Variable, draw: FixedDraw) -> Array:
    drawn = draw.inverse.recipe.symbol(Replay((np.arange(CELLS) + 0.5) / CELLS))
    rows = numbered_rows({}, draws=_Given(drawn.symbol))
    return np.asarray(Machine(compiled([column.term.trace(rows).values])).run(CELLS).outputs[0])


def require_inversion(draw: Draw, column: Variable, option: str) -> None:
    """`option` is what needs it."""
    if obstacle := draw.obstacle():
        place = f"in {column.place}, " if column.place else ""
        raise ParameterError(
            f"{option} needs inversion, with one uniform for each value, but {place}{obstacle}"
        )


def member(column: Variable, option: str) -> Member:
    subject = f"{option}: {column.place or 'the formula'}"
    draw = _only_draw(column, subject)
    require_inversion(draw, column, option)
    generator = column.generator
    if generator and generator.distribution.group == CONTINUOUS and generator.constant is None:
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

"""One pass over a plan, a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from varigen.engines.source import Source
from varigen.errors import SamplingError
from varigen.lazy import Array, np
from varigen.methods.recipe import Trace
from varigen.models.draws import Draw, FixedDraw
from varigen.models.plan import Column, Plan
from varigen.models.rows import Block, Rows
from varigen.models.term import truth

_TOO_LARGE = "passed 1.8e308, the largest double; use milder --parameters"


def _part_names(plan: Plan, column: Column) -> list[str]:
    """How --explain and --verbose tell a column's draws from all the others."""
    draws, own = column.draws, [column.name] * (len(plan.columns) + bool(plan.condition) > 1)
    if len(draws) == 1:
        return [": ".join(own)]
    return [": ".join([*own, f"draw {place}, {d.name}"]) for place, d in enumerate(draws, 1)]


def _finite(column: Column, values: Array, rows: Rows) -> Array:
    term = column.term
    if values.dtype.kind != "f" or (isinstance(term, FixedDraw) and term.recipe.bounded):
        return values
    if column.model:
        rows.refuse(~np.isfinite(values), lambda _: f"a value of {column.model} {_TOO_LARGE}")
        return values
    rows.refuse(~np.isfinite(values), lambda i: f"the value is {values[i]}, not a finite number")
    return values + 0.0  # so that no -0.0 is written


class Evaluation:
    def __init__(self, plan: Plan, sources: Mapping[Draw, Source], trace: Trace | None) -> None:
        self.plan, self.rows, self.terms = plan, 0, 0
        self.names = {
            draw: name
            for column in (*plan.needed, *filter(None, [plan.condition]))
            for draw, name in zip(column.draws, _part_names(plan, column), strict=False)
        }
        self.state: dict[Any, Any] = {
            draw: draw.start(sources[draw], trace and (trace.within(name) if name else trace))
            for draw, name in self.names.items()
        }

    @property
    def used(self) -> float:
        return float(sum(self.state[draw].used for draw in self.plan.draws))

    def _work_out(self, columns: Iterable[Column], rows: Rows) -> None:
        block = rows.block
        for column in columns:
            if column.name not in block.columns:
                block.column = column.place
                block.columns[column.name] = _finite(column, column.term.values(rows), rows)

    def _shown(self, block: Block, size: int, most: float) -> list[Array]:
        """At most `most` rows are kept, and faults after the last of them do not count."""
        plan, rows, kept = self.plan, Rows(block, size), None
        with np.errstate(all="ignore"):
            if plan.condition:
                self._work_out(plan.vital, rows)
                block.column = plan.condition.place
                holds = truth(plan.condition.term, rows)
                kept = np.flatnonzero(holds)[: int(min(most, size))]
                rows = rows._replace(kept=holds)
                size = kept[-1] + 1 if len(kept) == most else size
            self._work_out(plan.needed, rows)
        self.terms += block.terms
        if (fault := block.fault) and fault.row < size:
            place = ", ".join(filter(None, [fault.column, f"row {block.first + fault.row}"]))
            raise SamplingError(f"{place}: {fault.problem}")
        shown = (block.columns[column.name] for column in plan.shown)
        return [np.ascontiguousarray(x) if kept is None else x[kept] for x in shown]

    def next(self, size: int, most: float) -> list[Array]:
        """Works out `size` more rows; fewer if a process or a replayed list ends."""
        block = Block(self.plan.first_row + self.rows, self.state)
        drawn = {draw: self.state[draw].draw(size) for draw in self.plan.row_draws}
        size = min([size, *map(len, drawn.values())])
        block.drawn = {draw: values[:size] for draw, values in drawn.items()}
        shown = self._shown(block, size, most)
        self.rows += size
        return shown

    def reserve(self, size: int) -> Callable[[], list[Array]]:
        """As next, for any thread to finish. The plan's blocks must not depend on each other."""
        block = Block(self.plan.first_row + self.rows, self.state)
        reserved = {draw: self.state[draw].reserve(size) for draw in self.plan.row_draws}
        self.rows += size

        def finish() -> list[Array]:
            block.drawn = {draw: values() for draw, values in reserved.items()}
            shown = self._shown(block, size, size)
            block.drawn, block.columns = {}, {}
            return shown

        return finish

    def fill(self, column: Array, at_once: bool) -> Callable[[], object]:
        """For a plan of one distribution, whose values can be made where they are wanted."""
        block, (draw,) = Block(self.plan.first_row + self.rows, {}), self.plan.row_draws
        self.rows += len(column)
        sampler = self.state[draw]
        made = (sampler.draw if at_once else sampler.reserve)(len(column), column)

        def finish() -> None:
            block.drawn[draw] = made if at_once else made()
            if not draw.recipe.bounded:
                self._shown(block, len(column), len(column))

        return finish

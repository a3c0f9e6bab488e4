"""Running a sampling command."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from varigen.catalogue.model import Model
from varigen.cli import picturing
from varigen.cli.options import Given, chosen_randomness
from varigen.cli.status import say
from varigen.cli.writing import chosen_style, deliver
from varigen.io.read.options import ReadOptions
from varigen.io.write.encoders import Column, encoder
from varigen.io.write.writer import Block, Blocks, drawn
from varigen.lazy import Array, np
from varigen.methods.recipe import Trace
from varigen.models.draws import VectorDraw
from varigen.models.plan import Plan
from varigen.models.run import Run

if TYPE_CHECKING:
    from varigen.laws.law import Law
    from varigen.methods.process import Timetable

_MOST_CELLS = 1 << 20  # in a block of vectors


def _components(piece: Block) -> list[Array]:
    return list(np.ascontiguousarray(drawn(piece)[0].T))


def _theory(model: Model) -> Law | Timetable:
    observe = model.distribution.observe
    return observe(**model.values) if observe else model.law


def _laws(run: Run) -> list[Law | Timetable | None]:
    """The theory of each column, where its values are those of one distribution."""
    if shape := run.plan.shown[0].term.shape:
        return [None] * shape[0]
    unchanged = not (run.cumulative or run.plan.condition)
    models = [column.model if unchanged else None for column in run.plan.shown]
    return [_theory(m) if m else None for m in models]


def _count(plan: Plan, given: Given) -> object:
    has_end = plan.ends or chosen_randomness().uniforms is not None
    if given["count"] is None and picturing.wanted(given) and not has_end:
        return picturing.USUAL_COUNT
    return given["count"]


def emit(plan: Plan, given: Given) -> None:
    style = chosen_style(given, "csv" if plan.is_table else "text")._replace(named=plan.is_table)
    run = Run(
        plan,
        _count(plan, given),
        chosen_randomness(),
        cumulative=given["cumulative"],
        trace=Trace(say) if given["explain"] else None,
        reading=ReadOptions.parse(given),
    )
    columns = [
        Column(name, term.dtype, term.labels, term.times or run.cumulative)
        for name, term, _ in plan.shown
    ]
    if isinstance(vector := plan.shown[0].term, VectorDraw):
        columns = [columns[0]._replace(name=name) for name in vector.names]
        style = style._replace(matrix=True)
    encoding = encoder(columns, style)
    if given["verbose"]:
        from varigen.cli import verbose

        say(verbose.replay_line(run.seed, plan))
    if given["explain"]:
        given = {**given, "jobs": 1}

    def blocks(rows: int) -> Blocks:
        rows = 1 if given["explain"] else rows  # each value follows its explanation
        if style.matrix:
            pieces = run.pieces(min(rows, _MOST_CELLS // len(columns)))
            return (partial(_components, piece) for piece in pieces)
        return run.pieces(rows)

    def write(blocks: Callable[[int], Blocks]) -> None:
        deliver(blocks, encoding, given, run.count, run.endless)

    if picturing.wanted(given):
        title = str(plan.model or plan.title)
        picturing.show(
            blocks,
            columns,
            _laws(run),
            given,
            title=f"running sums of {title}" if run.cumulative and title else title,
            count=run.count,
            endless=run.endless,
            write=write,
        )
    else:
        write(blocks)
    if given["verbose"]:
        verbose.report_cost(run)

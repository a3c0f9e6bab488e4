"""A distribution or a formula as a command, and how every sampling command is carried out."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.vectors import VECTORS
from varigen.cli.command import (
    Command,
    Section,
    chosen_model,
    chosen_seed,
    distribution_rows,
    general_arguments,
    reads_files,
)
from varigen.cli.reporting import show_pictures, wants_pictures
from varigen.cli.terminal import say
from varigen.lazy import Array, np
from varigen.models.randomness import Randomness
from varigen.options import Given, Option
from varigen.options.describing import PICTURED_COUNT, PICTURES
from varigen.options.reading import READING_INPUTS
from varigen.options.sampling import (
    AUTOCORRELATE,
    COUNT,
    CUMULATIVE,
    DEPENDENT_ROWS,
    DESIGN,
    EXPLAIN,
    METHODS,
    NO_REPLACE,
    RANDOMNESS,
    VERBOSE,
)
from varigen.options.writing import OUTPUT, PACE

if TYPE_CHECKING:
    from varigen.catalogue.model import Model
    from varigen.io.write.writer import Block, Blocks
    from varigen.laws.law import Law
    from varigen.methods.process import Timetable
    from varigen.models.plan import Plan
    from varigen.models.run import Run

LANGUAGE = (
    "A formula is arithmetic on draws such as normal(10, 2), gamma(mean=5, sd=3) or "
    "discrete(values=[get,put]), each independent of the others. It has + - * / % ^, comparisons, "
    "and, or, not, if(test, a, b), min, max, clip, round(x, decimals), the usual functions, row, "
    "cumsum(x), lag(x, first) and total(count, formula)."
)
_MOST_CELLS = 1 << 20  # in a block of vectors


def shared_rows(pace: list[Option], reads_files: bool) -> list[Option]:
    """What every sampling command takes, after its own options."""
    reading = [row.but(hidden=not reads_files) for row in READING_INPUTS]
    return [CUMULATIVE, EXPLAIN, VERBOSE, *RANDOMNESS, *OUTPUT, *pace, *PICTURES, *reading]


def _dependent_rows(distribution: Distribution) -> list[Option]:
    """Those that are hidden are still known, so as to be refused with the reason."""
    inverts = "inversion" in distribution.methods and not distribution.observe
    return [
        DESIGN.but(hidden=not inverts),
        AUTOCORRELATE.but(hidden=not inverts or distribution.group == VECTORS),
        NO_REPLACE.but(hidden=not distribution.contents),
    ]


def sampling_command(distribution: Distribution) -> Command:
    def sample(given: Given) -> None:
        from varigen.models.plan import plan_of

        emit(plan_of(chosen_model(distribution, given), given["fast"]), given)

    methods = [(name, distribution.explain_method(name)) for name in distribution.method_names]
    return Command(
        distribution.name,
        distribution.summary,
        sample,
        [
            COUNT,
            *distribution_rows(distribution),
            *_dependent_rows(distribution),
            *shared_rows(PACE, reads_files(distribution)),
        ],
        about=f"{distribution.density}\n{distribution.about}",
        examples=[f"varigen {distribution.name} {distribution.example} -n 5"],
        extra=[Section("Methods", methods)],
    )


def formula_command(text: str) -> Command:
    def sample(given: Given) -> None:
        from varigen.models.planning import formula_plan

        emit(formula_plan(text, general_arguments(given), given["fast"]), given)

    return Command(
        "FORMULA",
        "Draw the values of a formula",
        sample,
        [COUNT, *METHODS, *DEPENDENT_ROWS, *shared_rows(PACE, reads_files=False)],
        about=LANGUAGE,
        examples=[
            "varigen 'max(0, normal(10, 2)) + exponential(mean=3)' -n 5",
            "varigen 'total(poisson(4), lognormal(p50=20, p99=300))' --histogram",
        ],
    )


def chosen_randomness(given: Given) -> Randomness:
    chosen = {name: given[name] for name in Randomness._fields if name in given}
    return Randomness(**chosen | {"seed": chosen_seed(given)})


def _components(piece: Block) -> list[Array]:
    from varigen.io.write.writer import drawn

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
    has_end = plan.ends or given["uniforms"] is not None
    if given["n"] is None and wants_pictures(given) and not has_end:
        return PICTURED_COUNT
    return given["n"]


def emit(plan: Plan, given: Given) -> None:
    from varigen.cli.writing import chosen_style, deliver
    from varigen.io.read.options import ReadOptions
    from varigen.io.write.encoders import Column, encoder
    from varigen.methods.recipe import Trace
    from varigen.models.draws import VectorDraw
    from varigen.models.run import Run

    style = chosen_style(given, "csv" if plan.is_table else "text")._replace(named=plan.is_table)
    run = Run(
        plan,
        _count(plan, given),
        chosen_randomness(given),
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

    if wants_pictures(given):
        title = str(plan.model or plan.title)
        show_pictures(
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

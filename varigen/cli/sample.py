"""A distribution or a formula as a command, and how every sampling command is carried out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from varigen.catalogue.declaration import VECTORS, Distribution
from varigen.cli.command import (
    Command,
    Section,
    chosen_generator,
    chosen_seed,
    distribution_rows,
    general_arguments,
    reads_files,
)
from varigen.cli.reporting import show_pictures, wants_pictures
from varigen.cli.terminal import say
from varigen.lazy import np
from varigen.options import Given, Option
from varigen.options.files import OUTPUT, PACE, READING_INPUTS, WHERE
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
    RUN_LENGTH,
    RUNS,
    SET,
    UNTIL,
    VERBOSE,
)
from varigen.options.statistics import PICTURED_COUNT, PICTURES

if TYPE_CHECKING:
    from varigen.catalogue.generator import Generator
    from varigen.column import Column
    from varigen.laws.law import Law
    from varigen.methods.process import Timetable
    from varigen.models.plan import Plan
    from varigen.models.randomness import Randomness
    from varigen.models.run import Run, Task

LANGUAGE = (
    "A formula is arithmetic on draws such as normal(10, 2), gamma(mean=5, sd=3) or "
    "discrete(values=[get,put]), each independent of the others. It has + - * / % ^, comparisons, "
    "and, or, not, if(test, a, b), min, max, clip, round(x, decimals), the usual functions, row, "
    "cumsum(x), lag(x, first), queue(at, service, servers=1), total(count, formula), run and "
    "once(formula); and for typed tables null, bool, decimal, date, time, format, uuid, pick and "
    "lookup."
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

        emit(plan_of(chosen_generator(distribution, given), given["fast"]), given)

    methods = [(name, distribution.explain_method(name)) for name in distribution.method_names]
    return Command(
        distribution.name,
        distribution.summary,
        sample,
        [
            COUNT,
            *distribution_rows(distribution),
            *_dependent_rows(distribution),
            *([WHERE.but(name="file_where")] if reads_files(distribution) else []),
            *shared_rows(PACE, reads_files(distribution)),
        ],
        about=f"{distribution.density}\n{distribution.about}",
        examples=[f"varigen {distribution.name} {distribution.example} -n 5"],
        extra=[Section("Methods", methods)],
    )


def formula_command(text: str) -> Command:
    def sample(given: Given) -> None:
        from varigen.models.planning import formula_plan

        repetition = {name: given[name] for name in ("n", "runs", "until")}
        arguments = general_arguments(given)
        emit(
            formula_plan(text, arguments, given["fast"], settings=given["set"], **repetition), given
        )

    return Command(
        "FORMULA",
        "Draw the values of a formula",
        sample,
        [
            RUN_LENGTH,
            *METHODS,
            SET,
            RUNS,
            UNTIL,
            *DEPENDENT_ROWS,
            *shared_rows(PACE, reads_files=False),
        ],
        about=LANGUAGE,
        examples=[
            "varigen 'max(0, normal(10, 2)) + exponential(mean=3)' -n 5",
            "varigen 'total(poisson(4), lognormal(p50=20, p99=300))' --histogram",
        ],
    )


def chosen_randomness(given: Given) -> Randomness:
    from varigen.models.randomness import Randomness

    chosen = {name: given[name] for name in Randomness._fields if name in given}
    return Randomness(**chosen | {"seed": chosen_seed(given)})


def _components(names: list[str], task: Task) -> list[Column]:
    (vectors,) = task()
    lines = np.ascontiguousarray(vectors.values.T)
    return [vectors._replace(name=n, data=line) for n, line in zip(names, lines, strict=True)]


def _theory(generator: Generator) -> Law | Timetable:
    observe = generator.distribution.observe
    return observe(**generator.values) if observe else generator.law


def _laws(run: Run) -> list[Law | Timetable | None]:
    """The theory of each column, where its values are those of one distribution."""
    plan = run.plan
    if plan.components:
        return [None] * len(plan.components)
    is_changed = (
        run.cumulative or plan.condition or plan.until or (plan.runs and not run.independent)
    )
    generators = [None if is_changed else column.generator for column in plan.shown]
    return [_theory(generator) if generator else None for generator in generators]


def _count(plan: Plan, given: Given) -> object:
    has_end = plan.ends or plan.until or plan.runs is not None or given["uniforms"] is not None
    if given["n"] is None and wants_pictures(given) and not has_end:
        return PICTURED_COUNT
    return given["n"]


def emit(plan: Plan, given: Given) -> None:
    """An extra formula of the plan is the column that --pace follows."""
    from varigen.cli.writing import chosen_style, write_run
    from varigen.io.write.writer import default_jobs, encoder
    from varigen.methods.streams import Explainer
    from varigen.models.run import Run

    style = chosen_style(given, "csv" if plan.is_table else "text")._replace(named=plan.is_table)
    run = Run(
        plan,
        _count(plan, given),
        chosen_randomness(given),
        cumulative=given["cumulative"],
        explainer=Explainer(say) if given["explain"] else None,
        reading=given,
    )
    columns, unshown = run.columns[: len(plan.shown)], run.columns[len(plan.shown) :]
    times = [x.name for x in plan.outputs if x.term.times]
    if names := plan.components:
        columns, style = [columns[0]._replace(name=x) for x in names], style._replace(matrix=True)
    if run.cumulative:
        times += [column.name for column in columns]
    encoding = encoder(columns, style)
    if given["verbose"]:
        from varigen.cli import verbose

        say(verbose.replay_line(run.seed, plan))
    if given["explain"]:
        given = {**given, "jobs": 1}

    def tasks(rows: int) -> Iterator[Task]:
        rows = 1 if given["explain"] else rows  # each value follows its explanation
        if names:
            vectors = run.tasks(max(min(rows, _MOST_CELLS // len(names)), 1))
            return (partial(_components, names, task) for task in vectors)
        return run.tasks(rows, given["jobs"] or default_jobs())

    def write(tasks: Callable[[int], Iterator[Task]]) -> None:
        write_run(
            tasks,
            encoding,
            given,
            count=run.count,
            endless=run.endless,
            times=times,
            unshown=unshown,
        )

    if wants_pictures(given):
        title = str(plan.generator or plan.title)
        show_pictures(
            tasks,
            columns,
            _laws(run),
            given,
            title=f"running sums of {title}" if run.cumulative and title else title,
            count=run.count,
            endless=run.endless,
            write=write,
        )
    else:
        write(tasks)
    if given["verbose"]:
        verbose.report_cost(run)

"""Drawing values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from varigen.catalogue.generator import Generator
from varigen.catalogue.index import lookup
from varigen.column import TEXT, Column
from varigen.errors import ParameterError, noted, quoted
from varigen.io.write.frames import array_of, table_of
from varigen.kernel import backend
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.models.plan import Dependence, Plan, plan_of
from varigen.models.randomness import Randomness
from varigen.models.run import Run
from varigen.options import take, takes
from varigen.options.reading import READING_INPUTS
from varigen.options.sampling import (
    CUMULATIVE,
    DEPENDENCE,
    DEPENDENT_ROWS,
    MODEL,
    RANDOMNESS,
    RUNS,
    SET,
)
from varigen.options.writing import FRAME, JOBS
from varigen.threads import in_order

if TYPE_CHECKING:
    from varigen.models.definitions import Statement

Count = float | str | None
Columns = Mapping[str, str] | Iterable[str] | str | os.PathLike[str]
_MOST_KEPT = 16
_MOST_JOBS = 64
_PIECE, _LONG_PIECE = 1 << 17, 1 << 24  # rows for a thread at a time

DRAWING = [CUMULATIVE, *RANDOMNESS, *DEPENDENT_ROWS]
_recent_plans: dict[object, Plan] = {}


def _exactly(x: object) -> object:
    """Tells 1 from 1.0, and 0.0 from -0.0."""
    return (x.hex(),) if isinstance(x, float) else x


def _new_plan(formula: str, parameters: Mapping[str, Any], fast: bool, **more: Any) -> Plan:
    if not more and re.fullmatch(r"[\w-]+", formula) and (distribution := lookup(formula)):
        return plan_of(Generator(distribution, parameters.items()), fast)
    from varigen.models.planning import formula_plan

    return formula_plan(formula, list(parameters.items()), fast, **more)


def _plan(formula: str, parameters: Mapping[str, Any], fast: bool) -> Plan:
    """So that a loop of calls sets a distribution up only once, the plan is kept: if it is a lone
    distribution of plain numbers, which reads no file and gives no note."""
    if not all(type(x) in (int, float, str) for x in parameters.values()):
        return _new_plan(formula, parameters, fast)
    key = formula, fast, *((name, _exactly(x)) for name, x in parameters.items())
    if plan := _recent_plans.get(key):
        return plan
    notes = noted()
    plan = _new_plan(formula, parameters, fast)
    given = plan.generator.given.values() if plan.generator else [None]
    if noted() == notes and all(isinstance(x, int | float) for x in given):
        if len(_recent_plans) >= _MOST_KEPT:
            _recent_plans.clear()
        _recent_plans[key] = plan
    return plan


def given_generator(distribution: str | Generator, parameters: Mapping[str, Any]) -> Generator:
    if isinstance(distribution, Generator):
        return distribution
    from varigen.models.planning import formula_generator

    return formula_generator(distribution, list(parameters.items()))


def _repetition(formula: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """A distribution that has a parameter named `until` keeps it."""
    named = re.fullmatch(r"(?s)\s*([\w-]+)\s*(\(.*\))?\s*", formula)
    distribution = lookup(named[1]) if named and "until" in keywords else None
    is_own = distribution and distribution.parameter("until") and "runs" not in keywords
    found = take(keywords, ["runs"] if is_own else ["runs", "until"])
    return found | {"settings": keywords.pop("set")} if "set" in keywords else found


def formula_run(formula: str, n: Count, keywords: dict[str, Any], open_ended: bool = False) -> Run:
    if not isinstance(formula, str):
        raise ParameterError("SPEC must be the name of a distribution, a SPEC or a formula")
    randomness = Randomness(**take(keywords, (row.name for row in RANDOMNESS + DEPENDENT_ROWS)))
    cumulative = keywords.pop("cumulative", False)
    if repetition := _repetition(formula, keywords):
        plan = _new_plan(formula, keywords, randomness.fast, n=n, **repetition)
    else:
        plan = _plan(formula, keywords, randomness.fast)
    return Run(plan, n, randomness, cumulative=cumulative, reading=keywords, open_ended=open_ended)


def checked_shape(shape: Sequence[Any]) -> tuple[int, ...]:
    return tuple(Whole(0).parse(size, "each entry of n") for size in shape)


def no_rows(run: Run) -> list[Column]:
    shape = (0, len(run.plan.components)) if run.plan.components else 0
    return [column._replace(data=np.empty(shape, column.type.dtype)) for column in run.columns]


def _joined(parts: Sequence[Column]) -> Column:
    masks = [np.zeros(part.size, bool) if part.missing is None else part.missing for part in parts]
    missing = np.concatenate(masks) if any(part.missing is not None for part in parts) else None
    return parts[0]._replace(data=np.concatenate([part.values for part in parts]), missing=missing)


def _whole_columns(run: Run, jobs: int | None) -> list[Column]:
    if run.endless:
        raise ParameterError("n=inf does not fit in an array; use varigen.stream")
    jobs, columns = min(jobs or 1, _MOST_JOBS), no_rows(run)
    try:
        arrays = [np.empty((run.count or 0, *c.data.shape[1:]), c.data.dtype) for c in columns]
    except (MemoryError, ValueError):
        raise ParameterError(f"n={run.count} does not fit in memory; use varigen.stream") from None
    is_plain = not any(x.term.nullable or x.term.type == TEXT for x in run.plan.shown)
    if not (is_plain and run.is_counted and run.count):
        blocks = in_order(run.tasks(jobs=jobs), jobs)
        return [_joined(parts) for parts in zip(columns, *blocks, strict=True)]
    # The kernel keeps to the cache by itself, so one thread is best left to it for long.
    rows = _LONG_PIECE if jobs == 1 and backend.native and not run.fallbacks else _PIECE
    for _ in in_order(run.tasks(rows, jobs, arrays), jobs):
        pass
    return [column._replace(data=array) for column, array in zip(columns, arrays, strict=True)]


@takes(*DRAWING, SET, RUNS, JOBS, *READING_INPUTS, parameters=True)
def sample(
    distribution: str,
    /,
    n: Count | tuple[int, ...] = None,
    *,
    jobs: int | None = None,
    **keywords: Any,
) -> Array:
    """The values that `varigen DISTRIBUTION` prints: float64, int64 or, for labels, str.

    `distribution` is a name, a SPEC or a formula, and `n` a count or a shape. The keywords are its
    parameters, and method, truncate, truncate_by, cumulative, seed, engine, lcg, stream, fast,
    common, antithetic, uniforms, design, autocorrelate, no_replace, set, runs and until. `jobs`
    threads draw at once, and never change the values.
    """
    if not isinstance(n, tuple | list):
        return array_of(*_whole_columns(formula_run(distribution, n, keywords), jobs))
    if "runs" in keywords:
        raise ParameterError("with runs, n is the rows of each, and not a shape")
    shape = checked_shape(n)
    values = array_of(*_whole_columns(formula_run(distribution, math.prod(shape), keywords), jobs))
    if len(values) < math.prod(shape):
        raise ParameterError(f"the process ended after {len(values)} values, short of n={shape}")
    return values.reshape(*shape, *values.shape[1:]) if shape else values.reshape(values.shape[1:])


@takes(*DRAWING, SET, RUNS, *READING_INPUTS, parameters=True)
def stream(
    distribution: str, /, n: Count = math.inf, *, block_size: int = 65536, **keywords: Any
) -> Iterator[Array]:
    """The values of `sample` in blocks, by default without end."""
    run = formula_run(distribution, n, keywords)
    size = Whole(1, 1 << 30).parse(block_size, "block_size")
    return (array_of(*task()) for task in run.tasks(size))


def model_statements(
    columns: Columns | None, model: str | os.PathLike[str] | None
) -> list[Statement]:
    from varigen.models.definitions import definition, definitions, read_model, statements

    def of_model(text: str | os.PathLike[str]) -> list[Statement]:
        if not isinstance(text, str | os.PathLike):
            raise ParameterError(f"a model is its text or the path of its file, not {quoted(text)}")
        is_text = isinstance(text, str) and "=" in text and not os.path.isfile(text)
        return statements(str(text), "model") if is_text else read_model(text)

    found = [] if model is None else of_model(model)
    if isinstance(columns, str | os.PathLike):
        return found + of_model(columns)
    if isinstance(columns, Mapping):
        return [*found, *(definition(*pair) for pair in columns.items())]
    if columns is None:
        return found
    words = list(columns) if isinstance(columns, Iterable) else [columns]
    if wrong := [word for word in words if not isinstance(word, str)]:
        raise ParameterError(f"a column is text such as 'x=normal', not {quoted(wrong[0])}")
    return [*found, *definitions(map(str, words), in_model=bool(found))]


@takes(*MODEL, *DEPENDENCE, *DRAWING, JOBS, FRAME)
def table(
    columns: Columns | None = None,
    /,
    n: Count = None,
    *,
    model: str | os.PathLike[str] | None = None,
    keep: str | Iterable[str] | None = None,
    drop: str | Iterable[str] | None = None,
    where: str | None = None,
    first_row: int = 1,
    set: Mapping[str, Any] | Iterable[str] | None = None,
    runs: Count = None,
    until: str | None = None,
    correlate: Any = None,
    correlation: Any = None,
    copula: str | None = None,
    nearest: bool = False,
    cumulative: bool = False,
    jobs: int | None = None,
    frame: str | None = None,
    **keywords: Any,
) -> Any:
    """The columns that `varigen table` prints, as a dict of arrays; or with a `frame` of "pandas",
    "polars" or "arrow", as that library's table.

    `columns` maps each name to a formula, or lists words such as "x=normal". A model, as its text
    or as the path of its file, may stand in their place or come before them as `model`.

    `correlate` is "a,b=0.7", a list of such, or {("a", "b"): 0.7}. `correlation` is a file, a
    DataFrame, or an array with a row for each column.
    """
    from varigen.models.planning import table_plan

    randomness = Randomness(**keywords)
    plan = table_plan(
        model_statements(columns, model),
        keep=keep,
        drop=drop,
        where=where,
        first_row=first_row,
        n=n,
        runs=None if runs is None else RUNS.parse(runs),
        until=until,
        settings=set,
        dependence=Dependence(correlate, correlation, copula, nearest),
        fast=randomness.fast,
    )
    return table_of(_whole_columns(Run(plan, n, randomness, cumulative=cumulative), jobs), frame)

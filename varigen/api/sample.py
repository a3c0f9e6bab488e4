"""Drawing values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from varigen.catalogue.arguments import Arguments
from varigen.catalogue.generator import Generator
from varigen.catalogue.index import lookup
from varigen.column import TEXT, Column
from varigen.errors import ParameterError, noted, quoted
from varigen.io import read
from varigen.io.write.frames import array_of, table_of
from varigen.kernel import backend
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK
from varigen.models.plan import Dependence, Plan, plan_of
from varigen.models.randomness import Randomness
from varigen.models.run import Run
from varigen.options import take, takes
from varigen.options.files import FRAME, JOBS, READING_INPUTS
from varigen.options.sampling import (
    CUMULATIVE,
    DEPENDENCE,
    DEPENDENT_ROWS,
    MODEL,
    RANDOMNESS,
    RUNS,
    SET,
)
from varigen.threads import in_order

if TYPE_CHECKING:
    from varigen.models.definitions import Statement

Count = float | str | None
Columns = Mapping[str, str] | Iterable[str] | str | os.PathLike[str]
_MOST_KEPT, _LONGEST_KEPT = 16, 100  # plans, and entries in a list of theirs
_MOST_JOBS = 64
_PIECE, _LONG_PIECE = 1 << 17, 1 << 24  # rows for a thread at a time

DRAWING = [CUMULATIVE, *RANDOMNESS, *DEPENDENT_ROWS]
_RANDOMNESS = [row.name for row in (*RANDOMNESS, *DEPENDENT_ROWS)]
_recent_plans: dict[object, Plan] = {}


def _is_plain(x: object) -> bool:
    """Whether its repr says all about it."""
    if isinstance(x, tuple) or type(x) is list:
        return len(x) <= _LONGEST_KEPT and all(map(_is_plain, x))
    return x is None or type(x) in (str, float, bool) or (type(x) is int and abs(x) < 2**128)


def _recent(build: Callable[..., Plan], *arguments: Any, **keywords: Any) -> Plan:
    """So that a loop of calls plans only once, a plan is kept, unless it gave a note or read a
    file."""
    request = *arguments, *keywords.items()
    if not _is_plain(request):
        return build(*arguments, **keywords)
    if plan := _recent_plans.get(key := (build, repr(request))):
        return plan
    before = noted(), read.files_opened
    plan = build(*deepcopy(arguments), **deepcopy(keywords))  # the caller may change its lists
    if before == (noted(), read.files_opened):
        if len(_recent_plans) >= _MOST_KEPT:
            _recent_plans.clear()
        _recent_plans[key] = plan
    return plan


def _plan(formula: str, parameters: Arguments, fast: bool, **more: Any) -> Plan:
    if not more and re.fullmatch(r"[\w-]+", formula) and (distribution := lookup(formula)):
        return plan_of(Generator(distribution, parameters), fast)
    from varigen.models.planning import formula_plan

    return formula_plan(formula, parameters, fast, **more)


def given_generator(distribution: str | Generator, parameters: Mapping[str, Any]) -> Generator:
    if isinstance(distribution, Generator):
        return distribution
    from varigen.models.planning import formula_generator

    return formula_generator(distribution, list(parameters.items()))


def _repetition(formula: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """A distribution that has a parameter named `until` keeps it."""
    named = "until" in keywords and re.fullmatch(r"(?s)\s*([\w-]+)\s*(\(.*\))?\s*", formula)
    distribution = lookup(named[1]) if named else None
    is_own = distribution and distribution.parameter("until") and "runs" not in keywords
    found = take(keywords, ["runs"] if is_own else ["runs", "until"])
    return found | {"settings": keywords.pop("set")} if "set" in keywords else found


def formula_run(formula: str, n: Count, keywords: dict[str, Any], open_ended: bool = False) -> Run:
    if not isinstance(formula, str):
        raise ParameterError("SPEC must be the name of a distribution, a SPEC or a formula")
    randomness = Randomness(**take(keywords, _RANDOMNESS))
    cumulative = keywords.pop("cumulative", False)
    if repetition := _repetition(formula, keywords):
        repetition["n"] = n
    plan = _recent(_plan, formula, list(keywords.items()), randomness.fast, **repetition)
    return Run(plan, n, randomness, cumulative=cumulative, reading=keywords, open_ended=open_ended)


def checked_shape(shape: Sequence[Any]) -> tuple[int, ...]:
    return tuple(Whole(0).parse(size, "each entry of n") for size in shape)


def with_room(run: Run, rows: int) -> list[Column]:
    """Its columns, with arrays that are yet to be filled."""
    shape = (rows, len(names)) if (names := run.plan.components) else rows
    return [Column(x.name, x.type, np.empty(shape, x.type.dtype)) for x in run.columns]


def _joined(parts: Sequence[Column]) -> Column:
    masks = [np.zeros(part.size, bool) if part.missing is None else part.missing for part in parts]
    missing = np.concatenate(masks) if any(part.missing is not None for part in parts) else None
    return parts[0]._replace(data=np.concatenate([part.values for part in parts]), missing=missing)


def _whole_columns(run: Run, jobs: int | None) -> list[Column]:
    if run.endless:
        raise ParameterError("n=inf does not fit in an array; use varigen.stream")
    try:
        columns = with_room(run, run.count or 0)
    except (MemoryError, ValueError):
        raise ParameterError(f"n={run.count} does not fit in memory; use varigen.stream") from None
    jobs = min(jobs or 1, _MOST_JOBS)
    is_plain = not any(x.term.nullable or x.term.type == TEXT for x in run.plan.shown)
    if not (is_plain and run.is_counted and run.count):
        blocks = in_order(run.tasks(jobs=jobs), jobs)
        return [_joined(parts) for parts in zip(with_room(run, 0), *blocks, strict=True)]
    rows = _PIECE if backend.native else BLOCK
    if backend.native and jobs == 1 and not run.fallbacks:
        rows = _LONG_PIECE  # the kernel keeps to the cache by itself
    for _ in in_order(run.tasks(rows, jobs, [column.data for column in columns]), jobs):
        pass
    return columns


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
    plan = _recent(
        table_plan,
        model_statements(columns, model),
        keep=keep,
        drop=drop,
        where=where,
        first_row=first_row,
        n=n if isinstance(n, str) else None,
        runs=None if runs is None else RUNS.parse(runs),
        until=until,
        settings=set,
        dependence=Dependence(correlate, correlation, copula, nearest),
        fast=randomness.fast,
    )
    return table_of(_whole_columns(Run(plan, n, randomness, cumulative=cumulative), jobs), frame)

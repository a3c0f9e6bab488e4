"""Drawing values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from typing import Any

from varigen.catalogue.index import lookup
from varigen.catalogue.model import Model
from varigen.errors import WORDING, ParameterError, quoted
from varigen.io.read.options import ReadOptions
from varigen.language.model_file import Statement, statements
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.models.plan import Dependence, Plan, plan_of
from varigen.models.randomness import Randomness
from varigen.models.run import Run
from varigen.options import take, takes
from varigen.options.dependence import DEPENDENCE
from varigen.options.reading import READING_INPUTS
from varigen.options.sampling import CUMULATIVE, DEPENDENT_ROWS, MODEL, RANDOMNESS
from varigen.options.writing import JOBS
from varigen.threads import in_order

Count = float | str | None
Columns = Mapping[str, str] | Iterable[str] | str | os.PathLike[str]
_Planner = Callable[[str, Mapping[str, Any], bool], Plan]
_MOST_KEPT = 16
_MOST_JOBS = 64
_PIECE = 1 << 17  # rows for a thread at a time

DRAWING = [CUMULATIVE, *RANDOMNESS, *DEPENDENT_ROWS]


def _noting(planner: Callable[[], Plan]) -> tuple[Plan, list[str]]:
    """The plan, and the notes that making it gave."""
    notes: list[str] = []
    wording = WORDING.get()

    def noted(message: str) -> str:
        notes.append(message)
        return wording(message)

    before = WORDING.set(noted)
    try:
        return planner(), notes
    finally:
        WORDING.reset(before)


def _exactly(x: object) -> object:
    """Tells 1 from 1.0, and 0.0 from -0.0."""
    return (x.hex(),) if isinstance(x, float) else x


def _remembering(planner: _Planner) -> _Planner:
    """So that a loop of calls sets a distribution up only once. It keeps only a lone distribution
    of plain numbers, which reads no file and gives no note."""
    kept: dict[object, Model] = {}

    @wraps(planner)
    def plan(formula: str, parameters: Mapping[str, Any], fast: bool) -> Plan:
        if not all(type(x) in (int, float, str) for x in (formula, *parameters.values())):
            return planner(formula, parameters, fast)
        key = formula, bool(fast), *((name, _exactly(x)) for name, x in parameters.items())
        if model := kept.get(key):
            return plan_of(model)
        made, notes = _noting(lambda: planner(formula, parameters, fast))
        # A model does not know that its draw is without replacement.
        model = None if notes or any(draw.no_replace for draw in made.draws) else made.model
        if model and all(isinstance(x, int | float) for x in model.given.values()):
            if len(kept) >= _MOST_KEPT:
                kept.clear()
            kept[key] = model
        return made

    return plan


@_remembering
def _plan(formula: str, parameters: Mapping[str, Any], fast: bool) -> Plan:
    if not isinstance(formula, str):
        raise ParameterError("SPEC must be the name of a distribution, a SPEC or a formula")
    if re.fullmatch(r"[\w-]+", formula) and (distribution := lookup(formula)):
        return plan_of(Model(distribution, parameters.items()), fast)
    from varigen.models.planning import formula_plan

    return formula_plan(formula, list(parameters.items()), fast)


def given_model(distribution: str | Model, parameters: Mapping[str, Any]) -> Model:
    if isinstance(distribution, Model):
        return distribution
    from varigen.models.planning import formula_model

    return formula_model(distribution, list(parameters.items()))


def formula_run(formula: str, n: Count, keywords: dict[str, Any], open_ended: bool = False) -> Run:
    randomness = Randomness(**take(keywords, Randomness._fields))
    cumulative, reading = keywords.pop("cumulative", False), ReadOptions.parse(keywords)
    plan = _plan(formula, keywords, randomness.fast)
    return Run(plan, n, randomness, cumulative=cumulative, reading=reading, open_ended=open_ended)


def labelled(values: Array, labels: list[str] | None) -> Array:
    return np.array(labels)[values] if labels else values


def checked_shape(shape: Sequence[Any]) -> tuple[int, ...]:
    return tuple(Whole(0).parse(size, "each entry of n") for size in shape)


def _whole_columns(run: Run, jobs: int | None) -> list[Array]:
    if run.endless:
        raise ParameterError("n=inf does not fit in an array; use varigen.stream")
    jobs = 1 if jobs is None else min(jobs, _MOST_JOBS)
    terms = [column.term for column in run.plan.shown]
    try:
        columns = [np.empty((run.count or 0, *term.shape), term.dtype) for term in terms]
    except (MemoryError, ValueError):
        raise ParameterError(f"n={run.count} does not fit in memory; use varigen.stream") from None
    if run.count is None:
        columns = [np.concatenate(parts) for parts in zip(columns, *run.blocks(), strict=True)]
    elif jobs > 1 and run.can_split and run.count > _PIECE:
        list(in_order(run.fillings(columns, _PIECE), jobs))
    else:
        run.fill(columns)
    return [labelled(column, term.labels) for column, term in zip(columns, terms, strict=True)]


@takes(*DRAWING, JOBS, *READING_INPUTS, parameters=True)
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
    antithetic, uniforms, design, autocorrelate and no_replace. `jobs` threads draw at once, and
    never change the values.
    """
    if not isinstance(n, tuple | list):
        return _whole_columns(formula_run(distribution, n, keywords), jobs)[0]
    shape = checked_shape(n)
    values = _whole_columns(formula_run(distribution, math.prod(shape), keywords), jobs)[0]
    if len(values) < math.prod(shape):
        raise ParameterError(f"the process ended after {len(values)} values, short of n={shape}")
    return values.reshape(*shape, *values.shape[1:]) if shape else values.reshape(values.shape[1:])


@takes(*DRAWING, *READING_INPUTS, parameters=True)
def stream(
    distribution: str, /, n: Count = math.inf, *, block_size: int = 65536, **keywords: Any
) -> Iterator[Array]:
    """The values of `sample` in blocks, by default without end."""
    run = formula_run(distribution, n, keywords)
    size, labels = Whole(1, 1 << 30).parse(block_size, "block_size"), run.plan.shown[0].term.labels
    return (labelled(values, labels) for (values,) in run.blocks(size))


def _statements(columns: Columns | None, model: str | os.PathLike[str] | None) -> list[Statement]:
    from varigen.models.column_words import definition, definitions
    from varigen.models.model_text import read_model

    def of_model(text: str | os.PathLike[str]) -> list[Statement]:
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


@takes(*MODEL, *DEPENDENCE, *DRAWING, JOBS)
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
    correlate: Any = None,
    correlation: Any = None,
    copula: str | None = None,
    nearest: bool = False,
    cumulative: bool = False,
    jobs: int | None = None,
    **keywords: Any,
) -> dict[str, Array]:
    """The columns that `varigen table` prints.

    `columns` maps each name to a formula, or lists words such as "x=normal". A model, as its text
    or as the path of its file, may stand in their place or come before them as `model`.

    `correlate` is "a,b=0.7", a list of such, or {("a", "b"): 0.7}. `correlation` is a file, a
    DataFrame, or an array with a row for each column.
    """
    from varigen.models.planning import table_plan

    randomness = Randomness(**take(keywords, Randomness._fields))
    plan = table_plan(
        _statements(columns, model),
        keep=keep,
        drop=drop,
        where=where,
        first_row=first_row,
        dependence=Dependence(correlate, correlation, copula, nearest),
        fast=randomness.fast,
    )
    run = Run(plan, n, randomness, cumulative=cumulative)
    return dict(zip((c.name for c in plan.shown), _whole_columns(run, jobs), strict=True))

"""Drawing values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from varigen.api.arrays import checked_shape, labelled, whole_columns
from varigen.api.keywords import refuse_others, take
from varigen.api.recent import remembering
from varigen.catalogue.index import lookup
from varigen.catalogue.model import Model
from varigen.errors import ParameterError, quoted
from varigen.io.read.options import ReadOptions
from varigen.language.model_file import Statement, statements
from varigen.language.values import Whole
from varigen.lazy import Array
from varigen.models.plan import Dependence, Plan, plan_of
from varigen.models.randomness import Randomness
from varigen.models.run import Run

Count = float | str | None
Columns = Mapping[str, str] | Iterable[str] | str | os.PathLike[str]


@remembering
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
        return whole_columns(formula_run(distribution, n, keywords), jobs)[0]
    shape = checked_shape(n)
    values = whole_columns(formula_run(distribution, math.prod(shape), keywords), jobs)[0]
    if len(values) < math.prod(shape):
        raise ParameterError(f"the process ended after {len(values)} values, short of n={shape}")
    return values.reshape(*shape, *values.shape[1:]) if shape else values.reshape(values.shape[1:])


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
    words = list(columns) if isinstance(columns, Iterable) else [columns] * (columns is not None)
    if wrong := [word for word in words if not isinstance(word, str)]:
        raise ParameterError(f"a column is text such as 'x=normal', not {quoted(wrong[0])}")
    return [*found, *definitions(map(str, words), in_model=bool(found))]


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
    refuse_others(keywords)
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
    return dict(zip((c.name for c in plan.shown), whole_columns(run, jobs), strict=True))

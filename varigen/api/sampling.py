"""Drawing values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from varigen.api.keywords import refuse_others, take
from varigen.catalogue.model import Model, build_columns, build_model
from varigen.errors import ParameterError
from varigen.io.read.options import ReadOptions
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Recipe
from varigen.models.run import Randomness, Run

if TYPE_CHECKING:
    pass


def given_model(distribution: str | Model, parameters: Mapping[str, Any]) -> Model:
    if isinstance(distribution, Model):
        return distribution
    return build_model(distribution, parameters.items())


def _run(distribution: str, n: float | None, keywords: dict[str, Any]) -> Run:
    randomness = Randomness(**take(keywords, Randomness._fields))
    cumulative, reading = keywords.pop("cumulative", False), ReadOptions.parse(keywords)
    return Run(
        given_model(distribution, keywords), n, randomness, cumulative=cumulative, reading=reading
    )


def _labelled(values: Array, recipe: Recipe) -> Array:
    return np.array(recipe.labels)[values] if recipe.labels else values


def _whole(run: Run) -> list[Array]:
    if run.endless:
        raise ParameterError("n=inf does not fit in an array; use varigen.stream")
    try:
        columns = [np.empty(run.count or 0, recipe.dtype) for recipe in run.recipes]
    except (MemoryError, ValueError):
        raise ParameterError(f"n={run.count} does not fit in memory; use varigen.stream") from None
    if run.count is None:
        columns = [np.concatenate(parts) for parts in zip(columns, *run.blocks(), strict=True)]
    else:
        for start, block in zip(range(0, run.count, BLOCK), run.blocks(), strict=True):
            for column, values in zip(columns, block, strict=True):
                column[start : start + BLOCK] = values
    return [_labelled(column, recipe) for column, recipe in zip(columns, run.recipes, strict=True)]


def sample(distribution: str, /, n: float | None = None, **keywords: Any) -> Array:
    """The values that `varigen DISTRIBUTION` prints: float64, int64 or, for labels, str.

    `distribution` is a name or a SPEC. The keywords are its parameters, and method, truncate,
    truncate_by, cumulative, seed, engine, lcg, stream, antithetic and uniforms.
    """
    return _whole(_run(distribution, n, keywords))[0]


def stream(
    distribution: str, /, n: float | None = math.inf, *, block_size: int = 65536, **keywords: Any
) -> Iterator[Array]:
    """The values of `sample` in blocks, by default without end."""
    run, size = _run(distribution, n, keywords), Whole(1, 1 << 30).parse(block_size, "block_size")
    return (_labelled(values, run.recipes[0]) for (values,) in run.blocks(size))


def table(
    columns: Mapping[str, str],
    /,
    n: float | None = None,
    *,
    cumulative: bool = False,
    **keywords: Any,
) -> dict[str, Array]:
    """The columns that `varigen table` prints, from a SPEC for each name."""
    randomness = Randomness(**take(keywords, Randomness._fields))
    refuse_others(keywords)
    run = Run(build_columns(columns.items()), n, randomness, cumulative=cumulative)
    return dict(zip(columns, _whole(run), strict=True))

"""The Python API. A keyword is the flag of the same name, and gives the same values."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from varigen.catalogue.model import Model, build_columns, build_model
from varigen.errors import InputError, ParameterError
from varigen.io.read.options import DataFile, ReadOptions
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Recipe
from varigen.models.run import Randomness, Run

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from varigen.stats.check.verdict import CheckResult
    from varigen.stats.describe.summary import Description
    from varigen.stats.fit.ranking import FitResult

    Data = ArrayLike | Iterable[ArrayLike] | os.PathLike[str] | DataFile

Progress = Callable[[int], None]


def _take(keywords: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def _model(distribution: str | Model, parameters: Mapping[str, Any]) -> Model:
    if isinstance(distribution, Model):
        return distribution
    return build_model(distribution, parameters.items())


def _run(distribution: str, n: float | None, keywords: dict[str, Any]) -> Run:
    randomness = Randomness(**_take(keywords, Randomness._fields))
    cumulative, reading = keywords.pop("cumulative", False), ReadOptions.parse(keywords)
    return Run(
        _model(distribution, keywords), n, randomness, cumulative=cumulative, reading=reading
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
    randomness = Randomness(**_take(keywords, Randomness._fields))
    _refuse_others(keywords)
    run = Run(build_columns(columns.items()), n, randomness, cumulative=cumulative)
    return dict(zip(columns, _whole(run), strict=True))


def _refuse_others(keywords: Mapping[str, Any]) -> None:
    if keywords:
        raise ParameterError(f"unknown keyword {next(iter(keywords))!r}")


def _source(data: Data, keywords: dict[str, Any]) -> Any:
    """A path becomes a file with the keywords that say how to read it."""
    if isinstance(data, str | os.PathLike):
        return DataFile(os.fspath(data), ReadOptions.parse(_take(keywords, ReadOptions._fields)))
    return data


def _blocks(source: Any, labels: list[str] | None = None) -> Iterator[Array]:
    from varigen.io.read.reader import array_blocks, read_blocks

    return (read_blocks if isinstance(source, DataFile) else array_blocks)(source, labels)


def check(
    distribution: str | Model,
    /,
    data: Data | None = None,
    *,
    n: float | None = None,
    tests: str | Iterable[str] = ("ks", "chi2"),
    significance: float = 0.01,
    bins: int | None = None,
    estimated: int = 0,
    rounded: int | str = "auto",
    progress: Progress | None = None,
    **keywords: Any,
) -> CheckResult:
    """Tests `data` (an array, an iterator of arrays or a path), or else `n` values drawn here.

    The keywords are those of `sample`, and for a path those that say how to read it.
    """
    from varigen.stats.check.verdict import Settings, check_sample

    settings = Settings.parse(tests, significance, bins, estimated, rounded)
    if (data is None) == (n is None):
        raise ParameterError("give either data to test, or n values to draw")
    randomness = Randomness(**_take(keywords, Randomness._fields))
    source = None if data is None else _source(data, keywords)
    model, seed = _model(distribution, keywords), None
    labels = model.law.labels and list(model.law.labels)
    if source is None:
        run = Run(model, n, randomness)
        if run.endless or not run.limit:
            raise ParameterError(f"-n must be finite and at least 1 for check, not {n}")
        blocks: Iterator[Array] = (values for (values,) in run.blocks())
        seed, origin = run.seed, f"drawn by {model.method.name}"
    else:
        blocks, origin = _blocks(source, labels), _origin(source)
    return check_sample(blocks, model, settings, labels, origin, seed, progress)


def _origin(source: Any) -> str:
    return f"from {source}" if isinstance(source, DataFile) else "given"


def _observations(data: Data, keywords: dict[str, Any]) -> tuple[Array, Any]:
    source = _source(data, keywords)
    _refuse_others(keywords)
    values = np.concatenate(list(_blocks(source)), dtype=np.float64)
    if not math.isfinite(float(values.max()) - float(values.min())):
        raise InputError("the values span more than a double can hold; rescale them")
    return values, source


def describe(data: Data, /, **keywords: Any) -> Description:
    """What `varigen describe` reports about an array or a path."""
    from varigen.stats.describe.summary import describe_sample

    values, source = _observations(data, keywords)
    return describe_sample(values, _origin(source))


def fit(
    data: Data,
    /,
    *,
    family: str | Iterable[str] | None = None,
    fix: Mapping[str, float] | Iterable[str] | None = None,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> FitResult:
    """What `varigen fit` reports about an array or a path. `progress` gets the percentage done."""
    from varigen.stats.fit.ranking import Request, fit_sample

    request = Request.parse(family, fix, significance, seed)
    values, source = _observations(data, keywords)
    file = source if isinstance(source, DataFile) else None
    return fit_sample(values, request, _origin(source), file, progress)

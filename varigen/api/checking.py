"""Verdicts on samples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from varigen.api.data import data_blocks, data_source, origin_of
from varigen.api.keywords import Progress, take
from varigen.api.sampling import given_model
from varigen.catalogue.model import Model
from varigen.errors import ParameterError
from varigen.lazy import Array
from varigen.models.run import Randomness, Run

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.check.verdict import CheckResult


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
    randomness = Randomness(**take(keywords, Randomness._fields))
    source = None if data is None else data_source(data, keywords)
    model, seed = given_model(distribution, keywords), None
    labels = model.law.labels and list(model.law.labels)
    if source is None:
        run = Run(model, n, randomness)
        if run.endless or not run.limit:
            raise ParameterError(f"-n must be finite and at least 1 for check, not {n}")
        blocks: Iterator[Array] = (values for (values,) in run.blocks())
        seed, origin = run.seed, f"drawn by {model.method.name}"
    else:
        blocks, origin = data_blocks(source, labels), origin_of(source)
    return check_sample(blocks, model, settings, labels, origin, seed, progress)

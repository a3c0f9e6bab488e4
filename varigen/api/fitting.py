"""From observations to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from varigen.api.data import observations, origin_of
from varigen.api.keywords import Progress
from varigen.io.read.options import DataFile

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.fit.ranking import FitResult


def fit(
    data: Data,
    /,
    *,
    family: str | Iterable[str] | None = None,
    fix: Mapping[str, float] | Iterable[str] | None = None,
    shift: bool = False,
    components: int | None = None,
    zeros: bool = False,
    negatives: bool = False,
    rounded: int | str = "auto",
    step: float | None = None,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> FitResult:
    """What `varigen fit` reports about an array or a path. `progress` gets the percentage done."""
    from varigen.stats.fit.ranking import fit_sample
    from varigen.stats.fit.request import Request
    from varigen.stats.fit.sample import Sample
    from varigen.stats.rounding import parse_rounding

    request = Request.parse(family, fix, significance, seed, shift, components, zeros, negatives)
    rounding = parse_rounding(rounded, step)
    values, source = observations(data, keywords)
    file = source if isinstance(source, DataFile) else None
    return fit_sample(
        Sample.of(values, rounding), request, origin_of(source), values, file, progress
    )

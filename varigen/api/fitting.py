"""From observations to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from varigen.api.arrivals import fit_arrivals
from varigen.api.data import data_source, origin_of
from varigen.api.joint import fit_joint
from varigen.api.keywords import Progress, refuse_others
from varigen.errors import ParameterError
from varigen.io.read.options import DataFile

if TYPE_CHECKING:
    from datetime import timedelta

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
    event: Any = None,
    bounds: Any = None,
    counts: Any = None,
    rounded: int | str = "auto",
    step: float | None = None,
    arrivals: bool = False,
    period: str | float | timedelta | None = None,
    joint: bool = False,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> FitResult | Any:
    """What `varigen fit` reports about an array or a path. `progress` gets the percentage done.

    `event` and `counts` each name a column, and `bounds` two. Beside an array they are arrays.
    `arrivals` gives an ArrivalsResult, and `joint` a JointResult.
    """
    from varigen.api.censoring import bounded_rows
    from varigen.stats.fit.ranking import fit_sample
    from varigen.stats.fit.request import Request
    from varigen.stats.fit.sample import Sample
    from varigen.stats.rounding import parse_rounding

    if arrivals or joint or period is not None:
        choices = family, fix, components, event, bounds, step
        if shift or zeros or negatives or rounded != "auto" or any(c is not None for c in choices):
            raise ParameterError("--arrivals and --joint choose their own models: give no other")
        if joint and (arrivals or period is not None):
            raise ParameterError("--joint goes with neither --arrivals nor --period")
        keywords |= {"counts": counts, "significance": significance, "seed": seed}
        if joint:
            return fit_joint(data, progress=progress, **keywords)
        return fit_arrivals(data, period=period, **keywords)
    request = Request.parse(family, fix, significance, seed, shift, components, zeros, negatives)
    rounding = parse_rounding(rounded, step)
    source = data_source(data, keywords)
    refuse_others(keywords)
    discrete = request.named and any(form.family.discrete for form in request.forms)
    rows = bounded_rows(source, event, bounds, counts, discrete)
    values = rows.low if rows.plain else None
    sample = Sample.between(*rows, rounding) if values is None else Sample.of(values, rounding)
    file = source if isinstance(source, DataFile) else None
    return fit_sample(sample, request, origin_of(source), values, file, progress)

"""From the times of events to an `arrivals` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from varigen.api.data import data_source, origin_of
from varigen.api.keywords import refuse_others
from varigen.engines.choice import SEED
from varigen.errors import ParameterError

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.fit.arrivals.process import ArrivalsResult


def fit_arrivals(
    data: Data,
    /,
    *,
    period: Any = None,
    counts: Any = None,
    significance: float = 0.01,
    seed: int = 0,
    **keywords: Any,
) -> ArrivalsResult:
    from varigen.api.tallies import tallied_times, written_out
    from varigen.stats.fit.arrivals.process import fit_process
    from varigen.stats.fit.arrivals.timeline import Period
    from varigen.stats.result import SIGNIFICANCE

    cycle = None if period is None else Period.parse(period)
    settings = SIGNIFICANCE.parse(significance, "--significance"), SEED.parse(seed, "--seed")
    source = data_source(data, keywords)
    refuse_others(keywords)
    if source.options.differences:
        raise ParameterError("--arrivals takes the times themselves: leave out --differences")
    (times,) = written_out(*tallied_times(source, counts), "--arrivals")
    return fit_process(times, origin_of(source), cycle, *settings)

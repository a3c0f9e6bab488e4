"""From a whole table to a model file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from varigen.api.data import data_source, origin_of
from varigen.api.keywords import Progress, refuse_others
from varigen.engines.choice import SEED

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.fit.joint.model import JointResult


def fit_joint(
    data: Data,
    /,
    *,
    counts: Any = None,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> JointResult:
    from varigen.api.tallies import tallied_frame, written_out
    from varigen.stats.fit.joint.model import fit_table
    from varigen.stats.result import SIGNIFICANCE

    settings = SIGNIFICANCE.parse(significance, "--significance"), SEED.parse(seed, "--seed")
    source = data_source(data, keywords)
    refuse_others(keywords)
    columns = written_out(*tallied_frame(source, True, counts), "--joint")
    return fit_table(columns, origin_of(source), *settings, progress)

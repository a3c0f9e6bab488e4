"""P-values from dealing the pooled values out to the two samples afresh."""

from __future__ import annotations

from collections.abc import Callable

from varigen.lazy import Array, np
from varigen.stats.chance import chance_source

MOST_CELLS, MOST_DEALS = 200, 20_000
MOST_DEALT = 10**9  # values that NumPy's hypergeometric sampler takes
_BATCH, _ENOUGH = 2000, 200


def dealt_p_value(counts: Array, statistic: Callable[[Array, Array], Array]) -> float:
    """For a row of counts from each sample. The statistic takes rows of one sample's counts, and
    the counts of both. If no deal reaches it, the p-value is just under 1 / MOST_DEALS."""
    both, own = counts.sum(axis=0), counts[counts.sum(axis=1).argmin()]
    seen = statistic(own, both) * (1 - 1e-9)
    dealer = np.random.default_rng(chance_source(5).integers(4))
    deals = reached = 0
    while reached < _ENOUGH and deals < MOST_DEALS:
        dealt = dealer.multivariate_hypergeometric(both, own.sum(), _BATCH)
        deals, reached = deals + _BATCH, reached + int((statistic(dealt, both) >= seen).sum())
    return (reached + 1) / (deals + 1)

"""The two-sample Anderson-Darling test, with midranks for ties (Scholz and Stephens, 1987).

Ties change the statistic's law, so the p-value comes from dealing the pooled values out afresh.
"""

from __future__ import annotations

from varigen.lazy import Array, np, special
from varigen.stats.chance import chance_source
from varigen.stats.compare.pooled import Pooled
from varigen.stats.result import Outcome

_CELLS = 200  # more distinct values are dealt in so many cells, which are finer in the tails
_BATCH, _MOST_DEALS, _ENOUGH = 2000, 20_000, 200
_MOST_VALUES = 10**9  # that NumPy's hypergeometric sampler takes


def _statistic(own: Array, both: Array) -> Array:
    """From the counts of one sample and of both at each value; `own` may have many rows."""
    total, n = float(both.sum()), float(own.reshape(-1, len(both))[0].sum())
    ranks = np.cumsum(both) - both / 2
    excess = np.cumsum(own, axis=-1) - own / 2 - ranks * (n / total)
    weights = both / (ranks * (total - ranks) - total * both / 4)
    return excess**2 @ weights * total * (total - 1) / (n * (total - n))


def _p_value(pooled: Pooled, statistic: float) -> tuple[float, str]:
    if len(pooled.values) > _CELLS:
        pooled = pooled.merged(np.sin(np.arange(1, _CELLS) * (np.pi / 2 / _CELLS)) ** 2)
    counts = pooled.counts()
    both, n = counts.sum(axis=0), min(pooled.sizes)
    seen = _statistic(counts[0], both) * (1 - 1e-9)
    dealer = np.random.default_rng(chance_source(5).integers(4))
    deals = reached = 0
    while reached < _ENOUGH and deals < _MOST_DEALS:
        dealt = dealer.multivariate_hypergeometric(both, n, _BATCH)
        deals, reached = deals + _BATCH, reached + int((_statistic(dealt, both) >= seen).sum())
    if reached:
        return (reached + 1) / (deals + 1), "permutation"
    # The statistic is an average of squared normals, and no average strays as far as one of them.
    return min(1 / (deals + 1), float(special.chdtrc(1, statistic))), "conservative bound"


def ad_test(pooled: Pooled) -> Outcome:
    if len(pooled.values) == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    if sum(pooled.sizes) >= _MOST_VALUES:
        return Outcome(skipped=f"it takes fewer than {_MOST_VALUES:,} values")
    counts = pooled.counts()
    statistic = float(_statistic(counts[0], counts.sum(axis=0)))
    p_value, method = _p_value(pooled, statistic)
    return Outcome(statistic, p_value, p_method=method)

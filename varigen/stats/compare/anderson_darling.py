"""The two-sample Anderson-Darling test, with midranks for ties (Scholz and Stephens, 1987).

Ties change the statistic's law, so the p-value comes from dealing the pooled values out afresh.
"""

from __future__ import annotations

from varigen.lazy import Array, np, special
from varigen.stats.compare.dealing import MOST_CELLS, MOST_DEALS, MOST_DEALT, dealt_p_value
from varigen.stats.compare.pooled import Pooled
from varigen.stats.result import Outcome


def _statistic(own: Array, both: Array) -> Array:
    """From the counts of one sample and of both at each value; `own` may have many rows."""
    total, n = float(both.sum()), float(own.reshape(-1, len(both))[0].sum())
    ranks = np.cumsum(both) - both / 2
    excess = np.cumsum(own, axis=-1) - own / 2 - ranks * (n / total)
    weights = both / (ranks * (total - ranks) - total * both / 4)
    return excess**2 @ weights * total * (total - 1) / (n * (total - n))


def _p_value(pooled: Pooled, statistic: float) -> tuple[float, str]:
    if len(pooled.values) > MOST_CELLS:  # which are finer in the tails
        pooled = pooled.merged(np.sin(np.arange(1, MOST_CELLS) * (np.pi / 2 / MOST_CELLS)) ** 2)
    if (p_value := dealt_p_value(pooled.counts(), _statistic)) > 1 / MOST_DEALS:
        return p_value, "permutation"
    # The statistic is an average of squared normals, and no average strays as far as one of them.
    return min(p_value, float(special.chdtrc(1, statistic))), "conservative bound"


def ad_test(pooled: Pooled) -> Outcome:
    if len(pooled.values) == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    if sum(pooled.sizes) >= MOST_DEALT:
        return Outcome(skipped=f"it takes fewer than {MOST_DEALT:,} values")
    counts = pooled.counts()
    statistic = float(_statistic(counts[0], counts.sum(axis=0)))
    p_value, method = _p_value(pooled, statistic)
    return Outcome(statistic, p_value, p_method=method)

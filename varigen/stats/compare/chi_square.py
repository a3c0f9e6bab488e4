"""Pearson's test that two samples fill some cells in the same proportions."""

from __future__ import annotations

from varigen.lazy import Array, np, special
from varigen.stats.check.chi_square import LEAST_EXPECTED, OWN_CELLS, cell_ends, usual_cells
from varigen.stats.compare.dealing import MOST_CELLS, MOST_DEALT, dealt_p_value
from varigen.stats.compare.pooled import Pooled
from varigen.stats.result import Outcome


def _filled(counts: Array, least: float) -> Array:
    """With neighbouring columns added up until each holds so many values of both samples."""
    ends = cell_ends(np.cumsum(counts.sum(axis=0)), int(counts.sum()), least)
    return np.add.reduceat(counts, [0, *(end + 1 for end in ends)], axis=1)


def _statistic(own: Array, both: Array) -> Array:
    """From the counts of one sample and of both in each cell; `own` may have many rows."""
    share = own.sum(axis=-1, keepdims=True) / both.sum()
    return ((own - share * both) ** 2 / (both * share * (1 - share))).sum(axis=-1)


def _of_small_samples(counts: Array) -> Outcome:
    """Where no two cells expect enough for the chi-square distribution to hold."""
    if counts.sum() >= MOST_DEALT:
        return Outcome(skipped=f"it needs two cells that expect {LEAST_EXPECTED} of each sample")
    if counts.shape[1] > MOST_CELLS:
        counts = _filled(counts, counts.sum() / MOST_CELLS)
    statistic = float(_statistic(counts[0], counts.sum(axis=0)))
    return Outcome(statistic, dealt_p_value(counts, _statistic), p_method="permutation")


def chi_square_test(pooled: Pooled, labelled: bool) -> Outcome:
    """The cells depend on the pooled values alone, never on which sample has them."""
    if len(pooled.values) == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    if not labelled and len(pooled.values) > OWN_CELLS:
        cells = usual_cells(min(pooled.sizes))
        pooled = pooled.merged(np.arange(1, cells) / cells)
    counts = pooled.counts()
    if labelled:  # the rare ones are pooled with each other
        counts = counts[:, np.argsort(counts.sum(axis=0), kind="stable")]
    filled = _filled(counts, LEAST_EXPECTED * sum(pooled.sizes) / min(pooled.sizes))
    if not (df := filled.shape[1] - 1):
        return _of_small_samples(counts)
    statistic = float(_statistic(filled[0], filled.sum(axis=0)))
    note = None
    if labelled and df + 1 < len(pooled.values):
        note = f"the {len(pooled.values):,} labels make {df + 1:,} cells, as rare ones are pooled"
    return Outcome(
        statistic, float(special.chdtrc(df, statistic)), df, p_method="asymptotic", note=note
    )

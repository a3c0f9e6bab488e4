"""Pearson's test that two samples fill some cells in the same proportions."""

from __future__ import annotations

from varigen.lazy import Array, np, special
from varigen.stats.check.chi_square import LEAST_EXPECTED, pearson, usual_cells
from varigen.stats.compare.pooled import Pooled
from varigen.stats.result import Outcome

_OWN_CELLS = 200  # up to so many distinct numbers, each has a cell if it can fill one


def _filled(counts: Array, least: float) -> Array:
    """With neighbouring columns added up until each holds so many values of both samples."""
    running = np.cumsum(counts.sum(axis=0)).tolist()
    starts, taken = [0], 0
    for place, reached in enumerate(running):
        if reached - taken >= least <= running[-1] - reached:
            starts.append(place + 1)
            taken = reached
    return np.add.reduceat(counts, starts, axis=1)


def chi_square_test(pooled: Pooled, labelled: bool) -> Outcome:
    """The cells depend on the pooled values alone, never on which sample has them."""
    sizes = np.array(pooled.sizes, np.float64)
    if len(pooled.values) == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    if not labelled and len(pooled.values) > _OWN_CELLS:
        cells = usual_cells(min(pooled.sizes))
        pooled = pooled.merged(np.arange(1, cells) / cells)
    counts = pooled.counts()
    if labelled:  # the rare ones are pooled with each other
        counts = counts[:, np.argsort(counts.sum(axis=0), kind="stable")]
    counts = _filled(counts, LEAST_EXPECTED * sizes.sum() / sizes.min())
    if not (df := counts.shape[1] - 1):
        return Outcome(skipped=f"it needs two cells that expect {LEAST_EXPECTED} of each sample")
    statistic = pearson(counts, np.outer(sizes / sizes.sum(), counts.sum(axis=0)))
    note = None
    if labelled and df + 1 < len(pooled.values):
        note = f"the {len(pooled.values):,} labels make {df + 1:,} cells, as rare ones are pooled"
    return Outcome(
        statistic, float(special.chdtrc(df, statistic)), df, p_method="asymptotic", note=note
    )

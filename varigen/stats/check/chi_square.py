"""Pearson's chi-square test. The cells depend on the law and on n, never on the values."""

from __future__ import annotations

from varigen.lazy import Array, np, special
from varigen.stats.observed import Observed
from varigen.stats.result import Outcome
from varigen.stats.tally import FINE_CELLS, Tally

LEAST_EXPECTED = 5
OWN_CELLS = 200  # up to so many distinct values, each has a cell if it can fill one


def usual_cells(n: int) -> int:
    return max(min(round(2 * n**0.4), n // LEAST_EXPECTED, 4096), 2)


def cell_ends(running: Array, total: float, least: float) -> list[int]:
    """The places in a running sum at which to part it, leaving at least so much in every cell."""
    ends, taken = [], 0.0
    for place, reached in enumerate(running.tolist()):
        if reached - taken >= least <= total - reached:
            ends.append(place)
            taken = reached
    return ends


def cell_edges(observed: Observed, n: int, bins: int | None, coarse: bool) -> Array:
    """The levels of probability that part the cells; if `coarse`, among those of fine cells."""
    cells = min(bins or usual_cells(n), max(n // LEAST_EXPECTED, 1))
    levels = np.arange(1, cells) / cells
    if coarse:
        return np.unique(np.rint(levels * FINE_CELLS) / FINE_CELLS)
    if observed.smooth:
        return levels
    steps = observed.steps(bins or (10**6 if observed.law.labels else max(cells, OWN_CELLS)))
    levels = observed.around(levels)[1] if steps is None else steps
    return levels[cell_ends(levels, 1, LEAST_EXPECTED / n * (1 - 1e-9))]


def pearson(counts: Array, expected: Array | float) -> float:
    return float(((counts - expected) ** 2 / expected).sum())


def chi_square_test(tally: Tally, edges: Array, bins: int | None, estimated: int) -> Outcome:
    cells, df = len(edges) + 1, len(edges) - estimated
    if cells < 2:
        return Outcome(skipped=f"it needs two cells that each expect {LEAST_EXPECTED} values")
    if df < 1:
        return Outcome(skipped=f"--estimated {estimated} leaves {cells} cells no degree of freedom")
    statistic = pearson(tally.counts_within(edges), tally.n * np.diff(edges, prepend=0, append=1))
    note = None
    if bins and cells != bins:
        note = f"{cells} cells, not {bins}: each must expect {LEAST_EXPECTED} values or more"
    return Outcome(
        statistic, float(special.chdtrc(df, statistic)), df, p_method="asymptotic", note=note
    )

"""Bootstrap replicates whose refit is one step of Fisher scoring, so that all are made at once.

To first order, a refit moves the fitted CDF along its derivatives by the parameters. So what is
left of a replicate's departure from the fit is the residual of a regression on those.
"""

from __future__ import annotations

import math

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.estimate import Estimate
from varigen.stats.fit.likelihood import Likelihood
from varigen.stats.fit.sample import Sample
from varigen.stats.fit.uncertainty import Move

_CELLS, _CENSORED_CELLS = 128, 48
_TAIL = 1e-4, 5e-4, 1.5e-3, 4e-3
_SINGULAR = 1e-6


def _edges(law: Law, sample: Sample, levels: Array) -> Array:
    """Near these levels, at places where it is known how many values lie on each side."""
    edges = law.quantile(levels).astype(np.float64)
    if law.kind == "mixed":
        edges = np.append(edges, [-1e-15 * sample.spread, 0.0])
    if law.kind != "discrete" and (rounding := sample.telling_rounding):
        edges = rounding.cell(rounding.snap(np.append(edges, sample.x[0])))[1]
        edges = np.append(edges, rounding.cell(sample.x[[0, int(np.abs(sample.x).argmin())]])[0])
    return np.unique(edges[np.isfinite(edges)])


def _exact_upto(sample: Sample, edges: Array) -> Array:
    return np.append(0, np.cumsum(sample.weights))[np.searchsorted(sample.x, edges, "right")]


def _in_classes(sample: Sample) -> bool:
    """Whether no interval overlaps another or holds an exact value, as in a histogram."""
    apart = (sample.low[1:] >= sample.high[:-1]).all()
    return bool(
        apart and (_exact_upto(sample, sample.low) == _exact_upto(sample, sample.high)).all()
    )


def _by_cells(
    found: Estimate, sample: Sample, moves: list[Move], chance: np.random.Generator, count: int
) -> tuple[float, Array]:
    """A replicate is the counts in some cells, so its cost does not grow with the sample."""
    law, n = found.form.law(found.parameters), sample.n
    levels = np.concatenate([_TAIL, np.arange(1, _CELLS) / _CELLS, np.subtract(1, _TAIL[::-1])])
    edges = _edges(law, sample, levels)
    if sample.censored:
        row = np.searchsorted(sample.high, edges).clip(None, len(sample.high) - 1)
        inside = (edges > sample.low[row]) & (edges < sample.high[row])
        edges = np.concatenate([edges[~inside], sample.low[row[inside]], sample.high[row[inside]]])
        edges = np.unique(edges[np.isfinite(edges)])
    classed = np.append(0, np.cumsum(sample.counts))[np.searchsorted(sample.high, edges, "right")]
    fitted = np.maximum.accumulate(law.cdf(edges))
    observed = np.abs((_exact_upto(sample, edges) + classed) / n - fitted).max()
    if np.isnan(observed):
        return observed, np.zeros(count)
    chances = np.diff(fitted, prepend=0, append=1).clip(0)
    departures = chance.multinomial(n, chances / chances.sum(), count) / n - chances
    if moves:
        shifts = [found.form.law(b).cdf(edges) - found.form.law(a).cdf(edges) for a, b in moves]
        slopes = np.diff(shifts, prepend=0, append=0)
        scales = np.where(chances > 1e-12, chances**-0.5, 0)
        departures -= (departures * scales) @ np.linalg.pinv(slopes * scales, _SINGULAR) @ slopes
    # Where the fit has as many parameters as the data has cells, both are 0 but for rounding.
    return observed - 1e-3 / math.sqrt(n), np.abs(np.cumsum(departures, 1)).max(1)


def _by_multipliers(
    found: Estimate, sample: Sample, moves: list[Move], chance: np.random.Generator, count: int
) -> tuple[float, Array]:
    """Nothing says how a replicate would be censored. So each row keeps its own residual, the
    chance that it lies under an edge less the CDF there, and is multiplied by a normal."""
    law, n, rows = found.form.law(found.parameters), sample.n, sample.condensed
    first, last = law.cdf(np.array(sample.span))
    levels = np.linspace(first, last, _CENSORED_CELLS + 2)[1:-1]
    edges = _edges(law, sample, levels.clip(1e-12, 1 - 1e-12))
    fitted = law.cdf(edges)
    low, high = (
        np.where(np.isinf(ends), ends > 0, law.cdf(np.nan_to_num(ends, posinf=0, neginf=0)))[
            :, None
        ]
        for ends in (rows.low, rows.high)
    )
    under = np.where(high > low, (fitted - low) / (high - low), rows.high[:, None] <= edges)
    under = under.clip(0, 1)
    observed = np.abs((_exact_upto(sample, edges) + rows.counts @ under) / n - fitted).max()
    roots = np.sqrt(rows.all_weights)[:, None]
    residuals = (np.vstack([rows.x[:, None] <= edges, under]) - fitted) * roots
    # A value at an end of the support may have a score only as the cell that it stands for.
    cells = rows.with_cells(np.ones(len(rows.x), bool)) if found.sample is not sample else rows
    order = np.roll(np.arange(len(roots)), len(rows.low) * (cells is rows) - len(rows.low))
    likelihood, scores = Likelihood(found.form, cells), [np.full(len(roots), 1e-3)]
    for before, after in (map(likelihood.terms, move) for move in moves):
        if before is not None and after is not None:
            scores.append((after - before)[order])
    design = np.transpose(scores) * roots
    residuals -= design @ (np.linalg.pinv(design, _SINGULAR) @ residuals)
    # The rows' normals matter only through their sum at each edge, which has this covariance.
    root = np.asarray(np.linalg.qr(residuals, "r")) / math.sqrt(n * max(n - len(scores), 1))
    return observed - 0.25 / n, np.abs(chance.standard_normal((count, len(root))) @ root).max(1)


def linearised_distances(
    found: Estimate, sample: Sample, moves: list[Move], seed: int, count: int
) -> tuple[float, Array]:
    """The sample's distance from the fit, and those of `count` replicates from their refits."""
    way = _by_multipliers if sample.censored and not _in_classes(sample) else _by_cells
    return way(found, sample, moves, np.random.default_rng(seed), count)

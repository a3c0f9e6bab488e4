"""The summary of a table: each column by itself, and their rank correlations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from varigen.column import Column
from varigen.errors import warn
from varigen.lazy import Array, np
from varigen.stats.describe.serial import centred_ranks, places
from varigen.stats.describe.summary import Description, describe_sample
from varigen.stats.result import Result

_ROWS_KEPT = 20_000
_MOST_PAIRS = 5000  # with missing cells, that are each ranked afresh


@dataclass
class LabelCounts(Result):
    kind: str = field(default="labels", init=False)
    n: int
    counts: dict[str, float]  # the commonest first; whole, unless they are sums of weights


@dataclass
class TableDescription(Result):
    source: str
    n: int  # rows
    columns: dict[str, Description | LabelCounts]
    missing: dict[str, int]
    correlation: dict[str, dict[str, float]]  # Spearman's, between the columns of numbers
    some_rows: list[Column] = field(repr=False)  # enough for a figure
    matrix: Array | None = field(default=None, repr=False, compare=False)  # of `correlation`


def _unit_ranks(place: Array, weights: Array | None) -> Array:
    """Scaled so that the product of two is their correlation. NaN if the values are all one."""
    ranks = centred_ranks(place, weights)
    if weights is not None:
        ranks *= np.sqrt(weights)
    ranks /= math.sqrt(ranks @ ranks) or math.nan
    return ranks


def _ranked_once(place: Sequence[Array], weights: Array | None) -> Array:
    """For all pairs at once, over the rows that they share, but with each column's own ranks."""
    present = np.array([own >= 0 for own in place])
    ranks = np.zeros(present.shape)
    for row, own, there in zip(ranks, place, present, strict=True):
        if there.any():
            row[there] = centred_ranks(own[there], None if weights is None else weights[there])
    counted = present * (1.0 if weights is None else weights.astype(np.float64))
    with np.errstate(all="ignore"):
        n, sums, squares = (x @ counted.T for x in (present, ranks, ranks * ranks))
        spread = squares - sums * sums / n
        spread[spread <= 1e-12 * squares] = np.nan  # the shared rows hold one value
        return ((ranks * counted) @ ranks.T - sums * sums.T / n) / np.sqrt(spread * spread.T)


def rank_correlations(columns: Sequence[Array], weights: Array | None = None) -> Array:
    """Each pair is taken over the rows where neither is NaN. NaN where either does not vary."""
    matrix = np.full((len(columns), len(columns)), np.nan)
    gaps = [bool(np.isnan(x).any()) for x in columns]
    if complete := [j for j, has_gaps in enumerate(gaps) if not has_gaps]:
        ranks = np.empty((len(complete), len(columns[0])))
        for row, j in enumerate(complete):
            ranks[row] = _unit_ranks(places(columns[j]), weights)
        matrix[np.ix_(complete, complete)] = ranks @ ranks.T
    place = [places(x) for x in columns] if any(gaps) else []
    if math.comb(len(columns), 2) - math.comb(len(complete), 2) > _MOST_PAIRS:
        warn(
            "with so many columns and missing cells, each column is ranked once and not again for "
            "each pair, so the rank correlations are approximate"
        )
        matrix, place = _ranked_once(place, weights), []
    for i, j in combinations(range(len(place)), 2):
        if (gaps[i] or gaps[j]) and (both := (place[i] >= 0) & (place[j] >= 0)).any():
            own = None if weights is None else weights[both]
            first, second = (_unit_ranks(place[k][both], own) for k in (i, j))
            matrix[i, j] = matrix[j, i] = first @ second
    varies = [np.fmin.reduce(x) < np.fmax.reduce(x) for x in columns]
    np.fill_diagonal(matrix, np.where(varies, 1.0, np.nan))
    return matrix.round(14).clip(-1, 1) + 0.0  # so that equal ranks give exactly 1


def _observations(column: Column, weights: Array | None) -> int:
    """Whole weights are counts, and others leave each row one observation."""
    return (
        len(column.values) if weights is None or weights.dtype.kind == "f" else int(weights.sum())
    )


def some_rows(columns: Sequence[Column], weights: Array | None = None) -> list[Column]:
    """A copy of all rows, or of a seeded random choice of them."""
    n = _observations(columns[0], weights)
    rows = (
        np.arange(n) if n <= _ROWS_KEPT else np.random.default_rng(0).integers(n, size=_ROWS_KEPT)
    )
    if weights is not None:
        running = np.cumsum(weights)
        rows = np.searchsorted(running, (rows + 0.5) * (running[-1] / n)).clip(max=len(weights) - 1)
    return [column.rows(rows) for column in columns]


def correlation_table(names: Sequence[str], matrix: Array) -> dict[str, dict[str, float]]:
    return {
        name: dict(zip(names, row, strict=True))
        for name, row in zip(names, matrix.tolist(), strict=True)
    }


def describe_column(
    column: Column, source: str, percents: Sequence[float], weights: Array | None
) -> Description | LabelCounts:
    """Of the cells that are present. It may sort the column's values in place."""
    if column.missing is not None:
        present = ~column.missing
        column, weights = column.rows(present), None if weights is None else weights[present]
    if column.type.is_label:
        counts, labels = np.bincount(column.values, weights), column.type.labels or []
        counts = counts.astype(np.int64 if weights is None else weights.dtype)
        seen = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        found = dict(zip((labels[k] for k in seen.tolist()), counts[seen].tolist(), strict=True))
        return LabelCounts(_observations(column, weights), found)
    offset = None
    if column.type.is_time:
        offset = float(column.type.offset or 0 if column.offsets is None else column.offsets[0])
    x = column.seconds()
    return describe_sample(x, source, percents, weights, column.unit, offset, column.type)


def describe_table(
    columns: Sequence[Column], source: str, percents: Sequence[float], weights: Array | None
) -> TableDescription:
    """It may sort each column's values in place."""
    n = _observations(columns[0], weights)
    numeric = [column for column in columns if not column.type.is_label]
    matrix = rank_correlations([column.numbers() for column in numeric], weights)
    kept = some_rows(columns, weights)
    summaries = {c.name: describe_column(c, source, percents, weights) for c in columns}
    return TableDescription(
        source=source,
        n=n,
        columns=summaries,
        missing={name: n - summary.n for name, summary in summaries.items()},
        correlation=correlation_table([column.name for column in numeric], matrix),
        some_rows=kept,
        matrix=matrix,
    )

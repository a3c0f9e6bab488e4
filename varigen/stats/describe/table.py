"""The summary of a table: each column by itself, and their rank correlations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

from varigen.lazy import Array, np
from varigen.stats.describe.serial import centred_ranks, places
from varigen.stats.describe.summary import Description, describe_sample
from varigen.stats.result import Result

if TYPE_CHECKING:
    from varigen.io.read.column import Column

_ROWS_KEPT = 20_000


@dataclass
class LabelCounts(Result):
    kind: str = field(default="labels", init=False)
    n: int
    counts: dict[str, int]  # the commonest first


@dataclass
class TableDescription(Result):
    source: str
    n: int  # rows
    columns: dict[str, Description | LabelCounts]
    missing: dict[str, int]
    correlation: dict[str, dict[str, float]]  # Spearman's, between the columns of numbers
    some_rows: list[Column] = field(repr=False)  # enough for a figure


def _unit_ranks(place: Array, weights: Array | None) -> Array:
    """Scaled so that the product of two is their correlation. NaN if the values are all one."""
    ranks = centred_ranks(place, weights)
    if weights is not None:
        ranks *= np.sqrt(weights)
    ranks /= math.sqrt(ranks @ ranks) or math.nan
    return ranks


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
    for i, j in combinations(range(len(place)), 2):
        if (gaps[i] or gaps[j]) and (both := (place[i] >= 0) & (place[j] >= 0)).any():
            own = None if weights is None else weights[both]
            first, second = (_unit_ranks(place[k][both], own) for k in (i, j))
            matrix[i, j] = matrix[j, i] = first @ second
    varies = [np.fmin.reduce(x) < np.fmax.reduce(x) for x in columns]
    np.fill_diagonal(matrix, np.where(varies, 1.0, np.nan))
    return matrix.round(14).clip(-1, 1) + 0.0  # so that equal ranks give exactly 1


def some_rows(columns: Sequence[Column], weights: Array | None = None) -> list[Column]:
    """A copy of all rows, or of a seeded random choice of them."""
    n = len(columns[0].values) if weights is None else int(weights.sum())
    rows = (
        np.arange(n) if n <= _ROWS_KEPT else np.random.default_rng(0).integers(n, size=_ROWS_KEPT)
    )
    if weights is not None:
        rows = np.searchsorted(np.cumsum(weights), rows, "right")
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
    if np.isnan(column.values.min()):
        present = ~np.isnan(column.values)
        column, weights = column.rows(present), None if weights is None else weights[present]
    x, offsets = column.values, column.offsets
    if column.labels is None:
        offset = None if offsets is None else float(offsets[0])
        return describe_sample(x, source, percents, weights, column.unit, offset)
    counts = np.bincount(x.astype(np.int64), weights).astype(np.int64)
    seen = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return LabelCounts(int(counts.sum()), {column.labels[k]: int(counts[k]) for k in seen.tolist()})


def describe_table(
    columns: Sequence[Column], source: str, percents: Sequence[float], weights: Array | None
) -> TableDescription:
    """It may sort each column's values in place."""
    n = len(columns[0].values) if weights is None else int(weights.sum())
    numeric = [column for column in columns if column.labels is None]
    matrix = rank_correlations([column.values for column in numeric], weights)
    kept = some_rows(columns, weights)
    summaries = {c.name: describe_column(c, source, percents, weights) for c in columns}
    return TableDescription(
        source=source,
        n=n,
        columns=summaries,
        missing={name: n - summary.n for name, summary in summaries.items()},
        correlation=correlation_table([column.name for column in numeric], matrix),
        some_rows=kept,
    )

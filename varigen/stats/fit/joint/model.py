"""A model of a table: a formula for each column, and the correlations between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

from varigen.errors import InputError, quoted
from varigen.language.printing import quoted_name
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.describe.ranks import rank_correlations
from varigen.stats.describe.table import correlation_table, some_rows
from varigen.stats.fit.joint import sequences
from varigen.stats.fit.joint.copula import copula_correlations
from varigen.stats.fit.joint.marginals import (
    Marginal,
    label_marginal,
    labels_that_fit,
    number_marginal,
    one_line,
    plus,
)
from varigen.stats.fit.joint.ordering import telling_order
from varigen.stats.fit.sample import LEAST_SIZE
from varigen.stats.result import Result

if TYPE_CHECKING:
    from varigen.io.read.column import Column

_LEAST_IDENTIFIERS = 20
_NEGLIGIBLE = 0.02, 0.05  # correlations under the first always are, and over the second never
_MISSED = 0.05  # a correlation that the model misses by so much is noted


@dataclass
class Correlate(Result):
    columns: list[str]
    observed: float
    copula: float  # what the model file says
    reached: float  # what its rows will show


@dataclass
class JointResult(Result):
    source: str
    n: int
    columns: dict[str, Marginal]
    missing: dict[str, int]
    correlation: dict[str, dict[str, float]]  # as observed, with labels in the model's order
    correlate: list[Correlate]
    model: str  # the file for `table --model`
    notes: list[str]
    some_rows: list[Column] = field(repr=False)


def column_line(name: str, formula: str) -> str:
    return f"{quoted_name(name)} = {formula}"


def correlate_line(pair: Correlate) -> str:
    return f"correlate {', '.join(map(quoted_name, pair.columns))} = {number_text(pair.copula)}"


def _recoded(column: Column, order: Array) -> Column:
    """With only the labels of these codes, in this order."""
    assert column.labels is not None
    codes = np.full(len(column.labels) + 1, np.nan)
    codes[order] = np.arange(len(order))
    values = codes[np.nan_to_num(column.values, nan=-1).astype(np.int64)]
    return column._replace(values=values, labels=[column.labels[k] for k in order.tolist()])


def _label_counts(column: Column) -> Array:
    return np.bincount(column.present().astype(np.int64))


def _has_line_break(column: Column) -> bool:
    return any(one_line(text) != text for text in [column.name, *(column.labels or ())])


def _identifies_rows(column: Column) -> bool:
    counts = _label_counts(column)
    return bool(counts.sum() >= _LEAST_IDENTIFIERS and (counts == 1).sum() > 0.8 * counts.sum())


def _commonest_first(column: Column, notes: list[str]) -> Column:
    counts = _label_counts(column)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    kept = labels_that_fit(column.name, ((column.labels or [])[k] for k in order))
    if len(order) > kept:
        share = counts[order[kept:]].sum() / counts.sum()
        notes.append(
            f"{quoted(column.name)} keeps the commonest {kept:,} of its {len(order):,} "
            f"labels. The rest were in {share:.1%} of its cells."
        )
    return _recoded(column, order[:kept])


def _with_labels_ordered(columns: list[Column], notes: list[str]) -> list[Column]:
    done = {c.name: c for c in columns if c.labels is None}
    waiting = [_commonest_first(c, notes) for c in columns if c.labels is not None]
    while waiting:
        column = waiting.pop(0)
        others = [c.values for c in done.values()], [c.values for c in waiting]
        done[column.name] = _recoded(column, telling_order(column.values, *others))
    return [done[column.name] for column in columns]


def _sequence(
    column: Column, table: list[Column], significance: float, seed: int
) -> Marginal | None:
    """For a column that is not drawn afresh in each row."""
    x = column.values
    if column.labels is not None:
        about = "nearly all differ, as names and keys do, so the row's number stands in"
        return Marginal.exact("counter", about, "row") if _identifies_rows(column) else None
    if not sequences.in_order(x):
        return None
    others = [c.values for c in table if c.labels is None and not sequences.in_order(c.values)]
    # A table may be sorted by a measurement, whose correlations a running sum would lose.
    related = any(abs(rank_correlations([x, y])[0, 1]) > 4 / math.sqrt(len(x)) for y in others)
    if (counter := sequences.counter(x)) and (column.timestamps or x[0] in (0, 1) or not related):
        return counter
    if column.timestamps or (sequences.like_event_times(x) and not related):
        return sequences.running_sum(x, significance, seed)
    return None


def _drawn(column: Column, significance: float, seed: int) -> Marginal:
    if column.labels is not None:
        return label_marginal(column.labels, _label_counts(column).tolist())
    x = column.present()
    if not column.timestamps or x.min() == x.max():
        return number_marginal(x, significance, seed)
    start = math.floor(x.min())
    marginal = number_marginal((x - start).round(6), significance, seed)
    marginal.law = None
    return marginal.within("{}" + plus(start))


def _correlates(columns: list[Column], observed: Array) -> list[Correlate]:
    noise = np.clip(2 / math.sqrt(len(columns[0].values)), *_NEGLIGIBLE)
    wanted = np.where(np.abs(observed) >= noise, observed, 0)
    written, reached = copula_correlations([column.values for column in columns], wanted)
    return [
        Correlate(
            [columns[i].name, columns[j].name],
            *(float(m[i, j]) for m in (observed, written, reached)),
        )
        for i, j in combinations(range(len(columns)), 2)
        if written[i, j]
    ]


def _limits(
    columns: list[Column], missing: Mapping[str, int], correlates: list[Correlate]
) -> list[str]:
    """Where the model's rows will differ from the table's."""
    notes = []
    if dated := [quoted(c.name) for c in columns if c.timestamps]:
        notes.append(f"The timestamps of {', '.join(dated)} come as seconds since 1970, in UTC.")
    if gappy := [f"{count:,} in {quoted(name)}" for name, count in missing.items() if count]:
        notes.append(f"The model has no missing cells, where the table has {', '.join(gappy)}.")
    if missed := [pair for pair in correlates if abs(pair.reached - pair.observed) > _MISSED]:
        worst = max(missed, key=lambda pair: abs(pair.reached - pair.observed))
        notes.append(
            "A normal copula cannot have all these correlations at once. It is furthest off for "
            f"{' and '.join(map(quoted, worst.columns))}: {worst.reached:.2f} where the table has "
            f"{worst.observed:.2f}."
        )
    return notes


def fit_table(
    columns: list[Column],
    source: str,
    significance: float,
    seed: int,
    progress: Callable[[int], None] | None = None,
) -> JointResult:
    if (n := len(columns[0].values)) < LEAST_SIZE:
        raise InputError(f"too few rows to fit: {n}, and it takes at least {LEAST_SIZE}")
    notes: list[str] = []
    if broken := [quoted(c.name) for c in columns if _has_line_break(c)]:
        notes.append(f"Line breaks became spaces in the name or labels of {', '.join(broken)}.")
    columns = [column._replace(name=one_line(column.name)) for column in columns]
    if len({column.name for column in columns}) < len(columns):
        raise InputError("two columns have names that differ only in a line break; rename one")
    marginals = {c.name: _sequence(c, columns, significance, seed) for c in columns}
    drawn = _with_labels_ordered([c for c in columns if marginals[c.name] is None], notes)
    fitted = {}
    for done, column in enumerate(drawn):
        if progress:
            progress(100 * done // len(drawn))
        fitted[column.name] = _drawn(column, significance, seed)
    varying = [column for column in drawn if fitted[column.name].kind != "constant"]
    observed = rank_correlations([column.values for column in varying])
    correlates = _correlates(varying, observed) if varying else []
    formulas = {name: marginal or fitted[name] for name, marginal in marginals.items()}
    lines = [column_line(name, marginal.formula) for name, marginal in formulas.items()]
    missing = {column.name: n - len(column.present()) for column in columns}
    return JointResult(
        source=source,
        n=n,
        columns=formulas,
        missing=missing,
        correlation=correlation_table([column.name for column in varying], observed),
        correlate=correlates,
        model="\n".join([*lines, *map(correlate_line, correlates), ""]),
        notes=notes + _limits(columns, missing, correlates),
        some_rows=some_rows(varying or columns),
    )

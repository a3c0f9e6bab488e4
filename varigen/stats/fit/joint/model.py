"""A model of a table: a formula for each column, and the correlations between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

from varigen.errors import InputError, quoted
from varigen.language.printing import quoted_name
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.describe.serial import centred_ranks, places
from varigen.stats.describe.table import correlation_table, rank_correlations, some_rows
from varigen.stats.fit.joint.marginals import (
    Marginal,
    counter,
    in_order,
    label_marginal,
    labels_that_fit,
    like_event_times,
    number_marginal,
    one_line,
    plus,
    running_sum,
)
from varigen.stats.fit.sample import LEAST_SIZE
from varigen.stats.result import Result

if TYPE_CHECKING:
    from varigen.io.read.column import Column

_MOST_INDICATORS = 12
_SHUFFLES = 5
_DECIMALS = 3
_TRIFLING = 0.01
_TERMS = 200
_MOST_JUMPS = 400
_GRID = 2001
_LEAST_EIGENVALUE = 1e-4
_LEAST_IDENTIFIERS = 20
_NEGLIGIBLE = 0.02, 0.05  # correlations under the first always are, and over the second never
_MISSED = 0.05  # a correlation that the model misses by so much is noted


def _standardised(x: Array) -> Array:
    """Its ranks, with 0 for a missing cell."""
    z, present = np.zeros(len(x)), ~np.isnan(x)
    z[present] = centred_ranks(places(x[present]))
    return z / (z.std() or 1)


def telling_order(codes: Array, ranked: Sequence[Array], unordered: Sequence[Array]) -> Array:
    """The codes 0, 1, ... in the order along which the other columns differ most.

    That is the first axis of a correspondence analysis. If the other columns differ hardly more
    than they do between shuffled codes, the codes keep their order.
    """
    present = ~np.isnan(codes)
    own = codes[present].astype(np.int64)
    sizes = np.bincount(own)
    indicators = (1.0 * (x == k) for x in unordered for k in range(_MOST_INDICATORS) if k in x)
    features = (_standardised(x[present]) for part in (ranked, indicators) for x in part)
    chances = np.random.default_rng(0)
    groupings = [own, *(chances.permutation(own) for _ in range(_SHUFFLES))]
    sums = [[np.bincount(grouping, feature) for grouping in groupings] for feature in features]
    if not sums:
        return np.arange(len(sizes))
    scaled = np.swapaxes(sums, 0, 1) / np.sqrt(sizes)
    _, strengths, axes = np.linalg.svd(scaled, full_matrices=False)
    if strengths[0, 0] < strengths[1:, 0].max() + 1:
        return np.arange(len(sizes))
    scores = axes[0, 0] / np.sqrt(sizes)
    return np.argsort(scores if scores[0] <= 0 else -scores, kind="stable")


def _hermite_series(x: Array) -> Array:
    """Of the column's rank as a function of a standard normal, scaled to a variance of 1.

    With ties that function is a staircase. Its coefficient of order k is the sum, over its
    jumps at z, of the jump times phi(z) He[k - 1](z) / sqrt(k!).
    """
    levels = np.cumsum(np.unique(x[~np.isnan(x)], return_counts=True)[1])
    levels = levels / levels[-1]
    if len(levels) > _MOST_JUMPS:
        marks = np.searchsorted(levels, np.linspace(0, 1, _MOST_JUMPS))
        levels = np.unique(levels[np.append(marks, (marks - 1).clip(0))])
    shares = np.diff(levels, prepend=0)
    ranks, z = levels - shares / 2, special.ndtri(levels[:-1])
    earlier, term = 0 * z, np.diff(ranks) * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    series = np.empty(_TERMS)
    for k in range(1, _TERMS + 1):
        series[k - 1] = term.sum() / math.sqrt(k)
        earlier, term = term, (z * term - math.sqrt(k - 1) * earlier) / math.sqrt(k)
    return series / math.sqrt(shares @ (ranks - 0.5) ** 2)


def _repaired(normal: Array, least: float) -> Array:
    """Pairs that were settled one by one need not be possible all together."""
    values, vectors = np.linalg.eigh(normal)
    if values[0] >= least:
        return normal
    matrix = (vectors * values.clip(least)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return matrix / np.outer(scale, scale)


def copula_correlations(columns: Sequence[Array], wanted: Array) -> tuple[Array, Array]:
    """What to write after `correlate`, and the rank correlations that this will give.

    Ties weaken a correlation, so a copula needs a stronger one than the columns are to show.
    """
    series = [_hermite_series(x) for x in columns]
    grid = np.sin(np.linspace(-math.pi / 2, math.pi / 2, _GRID))
    powers = grid[:, None] ** np.arange(1, _TERMS + 1)
    pairs = list(combinations(range(len(columns)), 2))

    def curve(i: int, j: int) -> Array:
        """The rank correlation at each normal correlation of the grid."""
        return np.maximum.accumulate(powers @ (series[i] * series[j]))

    normal = np.eye(len(columns))
    for i, j in pairs:
        if wanted[i, j]:
            normal[i, j] = normal[j, i] = np.interp(wanted[i, j], curve(i, j), grid)
    least = _LEAST_EIGENVALUE
    while True:  # until it is possible even as it is written
        written = (6 / math.pi * np.arcsin(_repaired(normal, least) / 2)).round(_DECIMALS)
        written[np.abs(written) < _TRIFLING] = 0
        implied = 2 * np.sin(math.pi / 6 * written)
        if np.linalg.eigvalsh(implied)[0] >= _LEAST_EIGENVALUE / 2:
            break
        least *= 2
    reached = np.eye(len(columns))
    for i, j in pairs:
        if written[i, j]:
            reached[i, j] = reached[j, i] = np.interp(implied[i, j], grid, curve(i, j))
    return written, reached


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
    if not in_order(x):
        return None
    others = [c.values for c in table if c.labels is None and not in_order(c.values)]
    # A table may be sorted by a measurement, whose correlations a running sum would lose.
    related = any(abs(rank_correlations([x, y])[0, 1]) > 4 / math.sqrt(len(x)) for y in others)
    if (steps := counter(x)) and (column.timestamps or x[0] in (0, 1) or not related):
        return steps
    if column.timestamps or (like_event_times(x) and not related):
        return running_sum(x, significance, seed)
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

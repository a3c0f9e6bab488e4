"""Two tables, compared column by column and pair by pair.

Every distance is a share of the rows: for numbers the largest gap between the CDFs, and otherwise
the share that would have to move to another cell.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from varigen.column import Column, labels_type
from varigen.errors import InputError, quoted
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.compare.two_sample import Pooled, chi_square_test, ks_test
from varigen.stats.compare.verdict import label_texts, shared_codes
from varigen.stats.judging import LEAST_EXPECTED, Verdict, moved_share_test
from varigen.stats.ordered import Ordered

_MOST_PAIRED = 100  # columns
_MOST_RANGES, _MOST_LABELS = 6, 12  # into which a column is cut, for its pairs
_ROUNDS = 200
_MEAN_DISTANCE = 0.87  # of Kolmogorov's law


@dataclass
class Finding(Verdict):
    """On a column or a pair: the aspect in which it differs most."""

    names: list[str]
    distance: float
    by_chance: float  # about the distance of two samples of one table
    p_value: float  # corrected for the number of aspects
    detail: str
    passed: bool = True


@dataclass
class TablesResult(Verdict):
    sources: list[str]
    n: list[int]
    passed: bool
    significance: float
    threshold: float
    tolerance: float
    columns: list[Finding]  # the worst first
    pairs: list[Finding]
    notes: list[str]


def worst_first(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda f: (f.passed, f.by_chance - f.distance))


def _worst(aspects: list[Finding]) -> Finding:
    """The one with the least p-value; or where those are tiny or equal, the greatest distance."""
    p_value = min(len(aspects) * min(aspect.p_value for aspect in aspects), 1.0)
    worst = min(aspects, key=lambda f: (max(f.p_value, 1e-6), f.by_chance - f.distance))
    worst.p_value = p_value
    return worst


def _both(first: float, second: float) -> str:
    return f"{100 * first:.3g}% vs {100 * second:.3g}%"


class _Field(NamedTuple):
    """A column of both tables."""

    name: str
    kind: str
    values: list[Array]  # with NaN where a cell is missing
    labels: list[str] | None

    def text(self, value: float) -> str:
        if self.labels:
            return quoted(self.labels[int(value)], 24)
        if self.kind == "times":
            return str(np.datetime64(math.floor(value), "s")).removesuffix("T00:00:00")
        some = self.values[0][:1000]
        spread = np.fmax.reduce(some) - np.fmin.reduce(some)
        digits = 3
        if 0 < spread < abs(value):  # the values differ only in their later digits
            digits += math.ceil(math.log10(min(abs(value) / spread, 1e14)))
        return number_text(value if value % 1 == 0 else float(f"{value:.{digits}g}"))


def _kind(column: Column) -> str:
    if column.type.is_label or column.type.kind == "boolean":
        return "labels"
    return "times" if column.type.is_time else "numbers"


def _as_labels(column: Column) -> Column:
    if column.type.kind == "boolean":
        return column._replace(type=labels_type(["false", "true"]))
    if column.type.labels is None:
        labels, codes = np.unique(column.texts(), return_inverse=True)
        return column._replace(type=labels_type(labels.tolist()), data=codes)
    return column


def _is_empty(column: Column) -> bool:
    return column.missing is not None and bool(column.missing.all())


def _field(first: Column, second: Column) -> _Field | str:
    """The two columns on one scale, or else the reason why they cannot be compared."""
    if _is_empty(first) or _is_empty(second):  # which has no type to speak of
        present = [
            np.zeros(c.size) if c.missing is None else np.where(c.missing, np.nan, 0)
            for c in (first, second)
        ]
        return _Field(first.name, "labels", present, ["present"])
    kind, other = _kind(first), _kind(second)
    if "boolean" in (first.type.kind, second.type.kind) and "numbers" in (kind, other):
        kind = other = "numbers"  # written as 1 and 0
    if kind != other:
        return f"{kind} in A, but {other} in B"
    if first.unit and second.unit and first.unit != second.unit:
        return f"in {quoted(first.unit)} in A, but {quoted(second.unit)} in B"
    if kind != "labels":
        return _Field(first.name, kind, [first.seconds(), second.seconds()], None)
    labels, codes = shared_codes(_as_labels(first), _as_labels(second))
    return _Field(first.name, kind, codes, label_texts(labels))


def _moved_by_chance(shares: Array, size: float) -> float:
    return float(np.sqrt(shares * (1 - shares) / (2 * math.pi * size)).sum())


def _of_cells(pooled: Pooled, names: list[str], detail: str, tolerance: float) -> Finding:
    counts, p_value = pooled.counts(), chi_square_test(pooled, True, tolerance).p_value
    chance = _moved_by_chance(counts.sum(axis=0) / counts.sum(), pooled.effective_size)
    return Finding(names, pooled.moved_share(), chance, 1.0 if p_value is None else p_value, detail)


def _of_event(events: list[Array], names: list[str], what: str, tolerance: float) -> Finding:
    """Whether something is true of the same share of the rows in both tables."""
    tallies = (Ordered.tallied(np.arange(2.0), np.bincount(x, minlength=2)) for x in events)
    detail = f"{what}: {_both(*(x.mean() for x in events))}"
    return _of_cells(Pooled(*tallies), names, detail, tolerance)


def _of_values(field: _Field, pooled: Pooled, tolerance: float) -> Finding:
    if field.labels:
        shares = pooled.shares()
        place = np.abs(shares[0] - shares[1]).argmax()
        detail = f"{field.text(pooled.steps.values[place])}: {_both(*shares[:, place])}"
        return _of_cells(pooled, [field.name], detail, tolerance)
    chance = _MEAN_DISTANCE / math.sqrt(pooled.effective_size)
    p_value = ks_test(pooled, tolerance).p_value or 0.0
    detail = f"up to {field.text(pooled.farthest)}: {_both(*pooled.shares_at_farthest())}"
    return Finding([field.name], pooled.distance, chance, p_value, detail)


def _of_column(field: _Field, tolerance: float) -> Finding:
    missing, aspects = [np.isnan(x) for x in field.values], []
    if not any(absent.all() for absent in missing):
        samples = (Ordered.of(x[~absent]) for x, absent in zip(field.values, missing, strict=True))
        aspects.append(_of_values(field, Pooled(*samples), tolerance))
    if any(absent.any() for absent in missing):
        aspects.append(_of_event(missing, [field.name], "missing", tolerance))
    return _worst(aspects)


class _Cut(NamedTuple):
    """A field in a few cells, which depend on the pooled values alone."""

    field: _Field
    cells: list[Array]
    names: list[str]

    @classmethod
    def of(cls, field: _Field) -> _Cut:
        pool = np.concatenate(field.values)
        pool = pool[~np.isnan(pool)]
        values, counts = np.unique(pool, return_counts=True)
        if field.labels or len(values) <= _MOST_RANGES:
            kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LABELS])
            table = np.full(len(values) + 1, len(kept))
            table[kept] = np.arange(len(kept))
            cells = [table[np.searchsorted(values, x)] for x in field.values]
            names = [*map(field.text, values[kept]), "other"]
        else:
            ranges = min(max(round(min(map(len, field.values)) ** 0.25), 2), _MOST_RANGES)
            ends = np.unique(np.quantile(pool, np.arange(1, ranges) / ranges, method="lower"))
            cells = [np.searchsorted(ends, x) for x in field.values]
            texts = list(map(field.text, ends))
            between = map("({}, {}]".format, texts, texts[1:])
            names = [f"up to {texts[0]}", *between, f"over {texts[-1]}"]
        for own, x in zip(cells, field.values, strict=True):
            own[np.isnan(x)] = len(names)
        return cls(field, cells, [*names, "missing"])


def _without_interaction(counts: Array) -> Array:
    """By iterative proportional fitting: two tables that keep their own margins, and between them
    the pooled counts, but have the same odds ratios."""
    fitted, margins = np.ones(counts.shape), [counts.sum(k, keepdims=True) for k in range(3)]
    for _ in range(_ROUNDS):
        before = fitted
        for axis, margin in enumerate(margins):
            fitted = fitted * (margin / fitted.sum(axis, keepdims=True).clip(1e-300))
        if np.abs(fitted - before).max() < 1e-3:
            break
    return fitted


def _of_dependence(one: _Cut, other: _Cut, tolerance: float) -> Finding:
    """A difference in either column alone does not count, as that is the column's own finding."""
    shape = len(one.names), len(other.names)
    cells = (i * shape[1] + j for i, j in zip(one.cells, other.cells, strict=True))
    counts = np.array([np.bincount(x, minlength=math.prod(shape)).reshape(shape) for x in cells])
    sizes = counts.sum(axis=(1, 2), keepdims=True)
    n, m = sizes.ravel().tolist()
    size, pooled = n * m / (n + m), counts.sum(axis=0)
    # Cells that are too thin for the chi-square distribution are left out.
    kept = pooled * min(n, m) / (n + m) >= LEAST_EXPECTED / 2
    fitted = _without_interaction(counts * kept)
    excess, (rows, columns) = counts * kept - fitted, np.nonzero(kept)
    design = np.hstack([np.eye(shape[0])[rows], np.eye(shape[1])[columns]])
    df = len(rows) - np.linalg.matrix_rank(design) if len(rows) else 0
    moved, p_value = float(np.abs(excess / sizes).sum()) / 2, 1.0
    if df and tolerance:
        p_value = moved_share_test(moved, df + 1, size, tolerance).p_value or 0.0
    elif df:
        p_value = float(special.chdtrc(df, (excess**2 / fitted.clip(0.5)).sum()))
    shares = counts / sizes
    i, j = np.unravel_index(((shares[0] - shares[1]) ** 2 / (pooled + 1)).argmax(), shape)
    chance = _moved_by_chance(pooled[kept] / (n + m), size) * math.sqrt(df / max(len(rows), 1))
    detail = f"{one.names[i]} with {other.names[j]}: {_both(*shares[:, i, j])}"
    names = [one.field.name, other.field.name]
    return Finding(names, moved if df else 0.0, chance, p_value, detail)


def _of_order(one: _Field, other: _Field, tolerance: float) -> list[Finding]:
    """Cells are too coarse to show that an end must follow its start. This is asked where one
    column is mostly the greater, though their ranges overlap."""
    gaps = [x - y for x, y in zip(one.values, other.values, strict=True)]
    gaps = [own[~np.isnan(own)] for own in gaps]
    if not all(map(len, gaps)):
        return []
    for low, high, sign in (one, other, 1), (other, one, -1):
        breaks = [sign * own > 0 for own in gaps]
        is_rare = min(own.mean() for own in breaks) < 0.01
        if is_rare and np.nanmax(low.values[0]) > np.nanmin(high.values[0]):
            what = f"{low.name} {'after' if one.kind == 'times' else 'over'} {high.name}"
            return [_of_event(breaks, [one.name, other.name], what, tolerance)]
    return []


def _of_pair(one: _Cut, other: _Cut, tolerance: float) -> Finding:
    aspects = [_of_dependence(one, other, tolerance)]
    if one.field.kind == other.field.kind != "labels":
        aspects += _of_order(one.field, other.field, tolerance)
    return _worst(aspects)


def _by_name(first: list[Column], second: list[Column]) -> tuple[dict[str, Column], ...]:
    """Names may differ in their letter case. An empty column with no partner is left out, as it
    comes from a separator at the end of each line."""
    a, b = ({column.name: column for column in table} for table in (first, second))
    unmatched = {name.casefold(): name for name in a if name not in b}
    b = {
        name if name in a else unmatched.pop(name.casefold(), name): own for name, own in b.items()
    }
    return tuple(
        {name: column for name, column in own.items() if name in other or not _is_empty(column)}
        for own, other in ((a, b), (b, a))
    )


@np.errstate(all="ignore")
def compare_tables(
    first: list[Column],
    second: list[Column],
    sources: list[str],
    significance: float,
    tolerance: float,
) -> TablesResult:
    a, b = _by_name(first, second)
    if not a.keys() & b.keys():
        raise InputError(
            f"the tables have no column in common: A has {quoted(first[0].name)}, "
            f"and B has {quoted(second[0].name)}"
        )
    fields, columns, notes = [], [], []
    for name in a | b:
        only = f"only in {'A' if name in a else 'B'}"
        found = _field(a[name], b[name]) if name in a and name in b else only
        if isinstance(found, str):
            columns.append(Finding([name], 1.0, 0.0, 0.0, found))
        else:
            fields.append(found)
            columns.append(_of_column(found, tolerance))
    if len(fields) > _MOST_PAIRED:
        notes.append(f"Pairs are taken among the first {_MOST_PAIRED} columns only.")
    cuts = [_Cut.of(field) for field in fields[:_MOST_PAIRED]]
    pairs = [_of_pair(one, other, tolerance) for one, other in combinations(cuts, 2)]
    threshold = significance / (len(columns) + len(pairs))
    for finding in columns + pairs:
        finding.passed = finding.p_value >= threshold
    return TablesResult(
        sources=sources,
        n=[first[0].size, second[0].size],
        passed=all(columns + pairs),
        significance=significance,
        threshold=threshold,
        tolerance=tolerance,
        columns=worst_first(columns),
        pairs=worst_first(pairs),
        notes=notes,
    )

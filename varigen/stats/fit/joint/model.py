"""A model of a table: its columns in sequence, each fitted given those before it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import permutations

from varigen.column import Column, labels_type
from varigen.errors import InputError, option, quoted
from varigen.language.quoting import quoted_name
from varigen.lazy import Array, np
from varigen.stats.describe import correlation_table, rank_correlations, some_rows
from varigen.stats.fit.joint import columns as types
from varigen.stats.fit.joint.conditional import Marginal, Model
from varigen.stats.fit.joint.draws import Grid
from varigen.stats.fit.joint.regression import exact_formula
from varigen.stats.fit.joint.trees import Scores, Variable, determines
from varigen.stats.fit.sample import LEAST_SIZE
from varigen.stats.result import Result

_MOST_ROWS = 200_000  # of a larger table, so many are fitted
_TELLING = 0.4  # the shares of the numbers' variances that a label explains, added up
_NOTABLY_RARE = 0.02  # of a column's cells
_NEEDED_WORDS = "row", "null", "true", "false"  # which a column of that name would hide


@dataclass
class Correlate(Result):
    """A pair of columns in the copula of release 1.1. Only the results that it pickled have any."""

    columns: list[str]
    observed: float
    copula: float
    reached: float


@dataclass
class JointResult(Result):
    source: str
    n: int
    columns: dict[str, Marginal]
    missing: dict[str, int]
    correlation: dict[str, dict[str, float]]  # as observed
    correlate: list[Correlate]
    model: str  # the model file
    notes: list[str]
    some_rows: list[Column] = field(repr=False)
    min_group: int = 1
    # In the model's order, with the helpers that are not written.
    lines: dict[str, Marginal] | None = field(repr=False, default=None)

    def __repr__(self) -> str:
        return f"<JointResult of {self.n:,} rows {self.source}: {', '.join(self.columns)}>"


def column_line(name: str, line: Marginal) -> str:
    return f"{quoted_name(name)} = {line.formula}"


def keep_lines(names: list[str], order: list[str]) -> list[str]:
    """None are needed if the model's lines are the table's columns, in their order."""
    return [] if names == order else [f"keep {', '.join(map(quoted_name, names))}"]


def _on_one_line(column: Column) -> Column:
    """With no line break in its name or labels, and with any texts made into labels."""
    column = column._replace(name=types.one_line(column.name))
    if not column.type.is_label:
        return column
    if column.type.labels is None:
        labels, codes = np.unique(column.texts(), return_inverse=True)
        column = column._replace(type=labels_type(labels.tolist()), data=codes)
    given = list(map(types.one_line, column.type.labels or ()))
    places = {label: place for place, label in enumerate(dict.fromkeys(given))}
    codes = np.array([*(places[label] for label in given), 0])
    known = column.values if column.missing is None else np.where(column.missing, -1, column.values)
    return column._replace(type=labels_type(list(places)), data=codes[known])


def _has_line_break(column: Column) -> bool:
    return any(types.one_line(text) != text for text in [column.name, *(column.type.labels or ())])


def _are_bands(label: Variable, number: Variable) -> bool:
    """Whether each label has a range of the number to itself, as grades have of a score."""
    known = ~np.isnan(label.values + number.values)
    ranks = label.ranks[known][np.argsort(number.values[known], kind="stable")]
    changes = int(np.count_nonzero(np.diff(ranks)))
    bands = len(label.levels)
    return len(ranks) > 5 * bands and 0 < changes < bands < len(number.levels)


def _needs(columns: list[Column], least: int) -> Iterator[tuple[int, int]]:
    """Pairs of places, of which the first column is better fitted after the second."""
    rows = np.arange(min(columns[0].size, 20_000))
    plain = {j: c for j, c in enumerate(columns) if not c.type.is_time}
    variables = {j: Variable(c.name, c.numbers()[rows], c.type.labels) for j, c in plain.items()}
    numbers = {j: v for j, v in variables.items() if not v.literals}
    derived: set[int] = set()
    for j in reversed(numbers):  # a total comes after its parts
        others = {v: i for i, v in numbers.items() if i != j and i not in derived}
        own = np.flatnonzero(~np.isnan(x := numbers[j].values))
        found = len(own) and exact_formula(list(others), own, x, Grid.of(x[own]).step)
        if found and all(w > 0 and all(p > 0 for _, p in t.factors) for w, t in found.terms):
            derived.add(j)
            yield from ((j, others[variable]) for variable in found.variables)
    for (i, first), (j, second) in permutations(variables.items(), 2):
        if not first.literals:
            continue
        fixes = determines(first, second, rows, least) is not None
        if second.literals and fixes and len(second.levels) < len(first.levels):
            yield i, j  # a town after its country
        elif not second.literals and _are_bands(first, second):
            yield i, j
        elif not second.literals and fixes and len(second.levels) > 12:
            yield j, i  # a price after its product


def _explains(column: Column, earlier: list[Column]) -> bool:
    """Whether it has a few labels that account for much of several numbers, as a species does."""
    if not 1 < len(column.type.labels or ()) <= 12:
        return False
    codes, total = np.nan_to_num(column.numbers()[:5000] + 1).astype(np.int64), 0.0
    for other in earlier:
        if not (other.type.is_label or other.type.is_time):
            scores = Scores(other.numbers()[:5000])
            n, sums, _ = scores.totals(codes, codes.max() + 1).T
            total += (sums**2 / n.clip(1)).sum() / len(codes) - len(n) / len(codes)
    return total > _TELLING


def _in_fitting_order(columns: list[Column], least: int) -> list[Column]:
    """That of the table, but for columns that are better fitted after another.

    A label that explains the numbers before it comes first. Columns that lose many rare labels
    come last, so that their loss distorts no other.
    """
    needs, order = list(_needs(columns, least)), list[int]()
    lossy = [c.type.is_label and types.rare_share(c, least) > _NOTABLY_RARE for c in columns]
    explains = [_explains(column, columns[:j]) for j, column in enumerate(columns)]
    waiting = sorted(range(len(columns)), key=lambda j: (lossy[j], not explains[j]))
    while waiting:
        blocked = {later for later, earlier in needs if earlier in waiting}
        order.append(next((j for j in waiting if j not in blocked), waiting[0]))
        waiting.remove(order[-1])
    return [columns[j] for j in order]


def _is_a_running_sum(column: Column, table: list[Column]) -> bool:
    x = column.numbers()
    if column.type.kind in ("label", "boolean") or not types.in_order(x):
        return False
    if column.type.is_time:
        return len(np.unique(x)) > len(x) / 2
    # A table may be sorted by a measurement, whose relations a running sum would lose.
    others = (c.numbers() for c in table if not c.type.is_label and not types.in_order(c.numbers()))
    related = any(abs(rank_correlations([x, y])[0, 1]) > 4 / math.sqrt(len(x)) for y in others)
    return not related and types.like_event_times(x)


def _add_sequence(model: Model, column: Column, table: list[Column]) -> bool:
    """Gives it its line, if it follows from the row's number or from the row before."""
    line = types.key_line(column)
    if not line and _is_a_running_sum(column, table):
        line = types.running_sum(model.for_rows(column.size - 1), column)
    if line:
        model.lines[column.name] = line
    return line is not None


def _same(first: Column, second: Column) -> bool:
    return first.type == second.type and np.array_equal(first.numbers(), second.numbers(), True)


def _losses(line_names: dict[str, str], model: Model) -> Iterator[str]:
    """What was too rare to be put in the model."""
    imputed = {variable.text: variable.imputed for variable in model.variables}
    lost = []
    for name, own in line_names.items():
        if (cells := imputed.get(quoted_name(own))) is not None:
            lost.append(f"{cells.sum():,} in {quoted(name)}")
    if lost:
        yield (
            f"Cells whose label, value or absence is too rare were left out: {', '.join(lost)}. "
            f"A lower {option('min_group')} keeps more of them."
        )


def _add_lines(model: Model, columns: list[Column], progress: Callable[[int], None]) -> None:
    # Times that rise with a key are a log, even if its rows have been shuffled.
    order = next((o for c in columns if (o := types.key_order(c)) is not None), None)
    if order is not None and any(
        c.type.is_time and types.in_order(c.numbers()[order]) for c in columns
    ):
        columns = [column.rows(order) for column in columns]
    shuffled: Array = model.random.permutation(columns[0].size)[: model.n]
    times, waiting, copies = list[Column](), [], {}
    for place, column in enumerate(columns):
        sampled = column.rows(shuffled)
        if sampled.present().size < model.min_group:
            model.lines[column.name] = Marginal("constant", "too few cells have a value", "null")
        elif original := next((c for c in columns[:place] if _same(c, column)), None):
            copies[column.name] = Marginal("formula", "a copy", quoted_name(original.name))
        elif (column.type.is_time and times) or not _add_sequence(model, column, columns):
            waiting.append(sampled)
        elif column.type.is_time:
            times.append(sampled)
            types.offer_calendar(model, sampled, hour=True)
    for done, column in enumerate(_in_fitting_order(waiting, model.min_group) if waiting else ()):
        progress(5 + 95 * done // len(waiting))
        if column.type.is_time:
            model.lines[column.name] = types.time_line(model, column, times)
            times.append(column)
            types.offer_calendar(model, column, hour=False)
        else:
            model.lines[column.name] = types.value_line(model, column)
    model.lines |= copies


def fit_table(
    columns: list[Column],
    source: str,
    min_group: int,
    significance: float,
    seed: int,
    progress: Callable[[int], None] | None = None,
) -> JointResult:
    if (n := columns[0].size) < (least := max(LEAST_SIZE, min_group + 1)):
        raise InputError(f"too few rows to fit: {n}, and it takes at least {least}")
    notes: list[str] = []
    if broken := [quoted(c.name) for c in columns if _has_line_break(c)]:
        notes.append(f"Line breaks became spaces in the name or labels of {', '.join(broken)}.")
    columns = list(map(_on_one_line, columns))
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        raise InputError("two columns have names that differ only in a line break; rename one")
    model = Model(names, min(n, _MOST_ROWS), min_group, significance, seed)
    # A column that would hide a word from later lines has another name until the last of them.
    line_names = {x: model.helper_name(x) if x in _NEEDED_WORDS else x for x in names}
    renamed = [column._replace(name=line_names[column.name]) for column in columns]
    with np.errstate(all="ignore"):
        _add_lines(model, renamed, progress or (lambda _: None))
    lines = model.lines
    fitted = {name: lines[own] for name, own in line_names.items()}
    for name, own in line_names.items():
        if own != name:
            lines[name] = Marginal("formula", f"named last, since it hides the word {name}", own)
    not_drawn = "constant", "counter", "running sum"
    varying = [column for column in columns if fitted[column.name].kind not in not_drawn]
    observed = rank_correlations([column.numbers() for column in varying])
    text = [column_line(name, line) for name, line in lines.items()]
    return JointResult(
        source=source,
        n=n,
        columns=fitted,
        lines=lines,
        min_group=min_group,
        missing={column.name: n - len(column.present()) for column in columns},
        correlation=correlation_table([column.name for column in varying], observed),
        correlate=[],
        model="\n".join([*text, *keep_lines(names, list(lines)), ""]),
        notes=[*notes, *_losses(line_names, model)],
        some_rows=some_rows(varying or columns),
    )

"""The rank correlations that a user asks for, gathered into one valid matrix."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from unicodedata import normalize

from varigen.errors import ParameterError, option, quoted, suggestion, warn
from varigen.io.read.cells import folded
from varigen.io.read.matrix import LARGEST_MATRIX, given_matrix
from varigen.language.values import Real, number_text
from varigen.lazy import Array, np
from varigen.methods.matrices import LARGEST_REPAIR, factor, nearest

CORRELATION = Real(-1, 1, "[]", "a rank correlation from -1 to 1")
_NAME = r"\s*(?:`([^`]+)`|\"([^\"]+)\"|([^,]*?))\s*,"
_MOST_SHOWN, _MOST_PAIRS = 7, 6  # in a message: columns of a matrix, and pairs in a list
_ROUNDING = 1e-6


class Target(NamedTuple):
    """Each pair of these columns has this rank correlation, or its entry in this matrix."""

    names: Sequence[str]
    value: float | Array
    origin: str


def _target(entry: Any) -> Target:
    origin = option("correlate")
    pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
    if isinstance(pair, list | tuple) and len(pair) == 3:
        pair = pair[:2], pair[2]
    names = pair[0] if isinstance(pair, list | tuple) and len(pair) == 2 else None
    if isinstance(names, str):
        names = ["".join(forms) for forms in re.findall(_NAME, names + ",")]
    if not isinstance(names, list | tuple) or len(names) < 2:
        raise ParameterError(
            f"{origin} must be two columns and a number, as in a,b=0.7, not {quoted(entry)}"
        )
    return Target([str(name) for name in names], CORRELATION.parse(pair[1], origin), origin)


def entries(value: Any) -> list[Any]:
    """Of an option that may be repeated. Those of a mapping are pairs."""
    if isinstance(value, Mapping):
        return list(value.items())
    several = isinstance(value, Iterable) and not isinstance(value, str)
    if several:
        return list(value)
    return [] if value is None else [value]


def parse_targets(correlate: Any) -> list[Target]:
    """From "a,b=0.7", a list of such or of ("a", "b", 0.7), or {("a", "b"): 0.7}."""
    return [_target(entry) for entry in entries(correlate)]


def _column_meant(name: str, columns: Sequence[str]) -> str:
    """A file may spell it in another letter case, if that leaves no doubt."""
    if name in columns:
        return name
    for spelling in partial(normalize, "NFC"), folded:
        if len(alike := [column for column in columns if spelling(column) == spelling(name)]) == 1:
            return alike[0]
    return name


def matrix_targets(correlation: Any, columns: Sequence[str]) -> list[Target]:
    """A plain array, which only Python can give, has a row for each column of the table."""
    origin = option("correlation")
    values, names = given_matrix(correlation, origin)
    if names is None:
        if isinstance(correlation, str | os.PathLike) or len(values) != len(columns):
            raise ParameterError(
                f"{origin} needs the names of its {len(values)} columns, as a first line"
            )
        names = list(columns)
    names = [_column_meant(name, columns) for name in names]
    for place in np.flatnonzero(np.abs(values.diagonal() - 1) > _ROUNDING)[:1]:
        raise ParameterError(
            f"{origin} must have ones on its diagonal, but {quoted(names[place])} has "
            f"{values[place, place]}; divide a covariance by both standard deviations"
        )
    for row, column in np.argwhere(np.abs(values) > 1 + _ROUNDING)[:1]:
        CORRELATION.parse(values[row, column], f"{pair_name(names, row, column)} in {origin}")
    return [Target(names, values.clip(-1, 1), origin)]


def pair_name(names: Sequence[str], first: int, second: int) -> str:
    return ",".join(shown_name(names[place]) for place in (first, second))


def shown_name(name: str) -> str:
    return name if name.isidentifier() else quoted(name, 30)


def require_column(name: str, columns: Collection[str], origin: str) -> None:
    if name not in columns:
        hint = suggestion(name, columns) or f"; there are {quoted(', '.join(columns))}"
        raise ParameterError(f"{origin}: no column is named {quoted(name)}{hint}")


def _places(target: Target, columns: Mapping[str, int]) -> list[int]:
    for name, times in Counter(target.names).items():
        require_column(name, columns, target.origin)
        if times > 1:
            raise ParameterError(
                f"{target.origin} names {quoted(name)} twice: a pair is two columns"
            )
    return [columns[name] for name in target.names]


class Ranks(NamedTuple):
    """Rank correlations between some columns, in the order of the table."""

    names: list[str]
    values: Array

    def changes_to(self, other: Array) -> str:
        """In words, the greatest first."""
        rows, columns = np.triu_indices(len(other), 1)
        sizes = np.abs(other - self.values)[rows, columns]
        order = np.argsort(-sizes.round(6), kind="stable")
        order = order[: max(np.count_nonzero(sizes >= 5e-5), 1)]
        pairs = ((rows[place], columns[place]) for place in order[:_MOST_PAIRS])
        shown = [f"{pair_name(self.names, *at)}={round(other[at], 4) + 0.0:g}" for at in pairs]
        if len(order) > _MOST_PAIRS:
            shown.append(f"and {len(order) - _MOST_PAIRS} smaller changes")
        return " ".join(shown)

    def table(self) -> str:
        names = list(map(shown_name, self.names))
        width = max(8, *map(len, names))
        lines = [["", *names]]
        lines += [[n, *map(number_text, row)] for n, row in zip(names, self.values, strict=True)]
        return "\n".join(" ".join(cell.rjust(width) for cell in line) for line in lines)


def _entered(targets: Sequence[Target], names: Sequence[str]) -> Array:
    """NaN for a pair that no target names."""
    order = {name: place for place, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    for target in targets:
        block = np.ix_(*[_places(target, order)] * 2)
        asked = np.where(np.eye(len(target.names)), 1.0, target.value)
        for row, column in np.argwhere(np.abs(values[block] - asked) > 0)[:1]:
            raise ParameterError(
                f"{target.origin} makes {pair_name(target.names, row, column)} "
                f"{asked[row, column]}, but it is already {values[block][row, column]}"
            )
        values[block] = asked
    return values


def gathered(layers: Sequence[Sequence[Target]], columns: Sequence[str]) -> Ranks:
    """A later layer overrules an earlier one. Pairs that no target names are 0."""
    order = {name: place for place, name in enumerate(columns)}
    joined = sorted({p for layer in layers for target in layer for p in _places(target, order)})
    names = [columns[place] for place in joined]
    if len(names) > LARGEST_MATRIX:
        raise ParameterError(f"at most {LARGEST_MATRIX} columns can be correlated")
    values = np.eye(len(names))
    for asked in (_entered(layer, names) for layer in layers):
        values = np.where(np.isnan(asked), values, asked)
    return Ranks(names, values)


def possible(ranks: Ranks, accept_nearest: bool) -> Ranks:
    if factor(ranks.values) is not None:
        return ranks
    problem = "no columns can have all these correlations at once"
    if not ranks.values.all():
        problem += " (a pair that is not named has 0)"
    if len(ranks.names) > LARGEST_REPAIR:
        raise ParameterError(
            f"{problem}; {option('nearest')} can mend at most {LARGEST_REPAIR} columns"
        )
    mended = Ranks(ranks.names, nearest(ranks.values, 4))
    changes = ranks.changes_to(mended.values)
    if accept_nearest:
        warn(f"these correlations are impossible; the nearest valid ones are used: {changes}")
        return mended
    shown = mended.table() if len(ranks.names) <= _MOST_SHOWN else f"  {changes}"
    raise ParameterError(f"{problem}; {option('nearest')} accepts the nearest valid ones:\n{shown}")

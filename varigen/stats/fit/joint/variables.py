"""What later columns may depend on, the tests that pick out groups of rows, and their text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from varigen.language.values import number_text
from varigen.lazy import Array, np

_MOST_LEVELS = 3000  # of a variable that fixes another
_SLIPS = 0.01  # the share of rows in which it may fail to


@dataclass(eq=False)
class Variable:
    text: str  # how a formula refers to it
    values: Array  # in each row of the table: NaN for a null, and for a label its code
    literals: list[str] | None = None  # how a formula spells each code
    # True where the cell was too rare for the model, and a common one stands in for it.
    imputed: Array | None = None

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        levels, ranks = np.unique(self.values, return_inverse=True)
        return levels, ranks

    @property
    def levels(self) -> Array:
        """The distinct values in order, with a null last."""
        return self._distinct[0]

    @property
    def ranks(self) -> Array:
        """Each row's place among the levels."""
        return self._distinct[1]

    @property
    def nullable(self) -> bool:
        return bool(np.isnan(self.levels[-1]))

    def own(self, rows: Array) -> Array:
        """Those in which no other value stands in."""
        return rows if self.imputed is None else rows[~self.imputed[rows]]

    def literal(self, value: float) -> str:
        return self.literals[int(value)] if self.literals else number_text(value + 0.0)


class Condition(NamedTuple):
    """That a variable has one of the levels with these ranks; or else that low < it <= high."""

    variable: Variable
    ranks: frozenset[int] | None = None
    low: float = -math.inf
    high: float = math.inf
    null: bool = False  # a null passes too

    @classmethod
    def among(cls, variable: Variable, ranks: Array) -> Condition:
        null = np.isnan(variable.levels[ranks])
        return cls(variable, frozenset(ranks[~null].tolist()), null=bool(null.any()))

    def passes(self, rows: Array) -> Array:
        x = self.variable.values[rows]
        if self.ranks is None:
            inside = (x > self.low) & (x <= self.high)
        else:
            inside = np.isin(self.variable.ranks[rows], list(self.ranks))
        return inside | np.isnan(x) if self.null else inside

    def opposite(self) -> Condition:
        """Of a set of levels, or of a single bound."""
        variable, null = self.variable, self.variable.nullable and not self.null
        if self.ranks is not None:
            everything = frozenset(range(len(variable.levels) - variable.nullable))
            return Condition(variable, everything - self.ranks, null=null)
        if self.low == -math.inf:
            return Condition(variable, low=self.high, null=null)
        return Condition(variable, high=self.low, null=null)

    def narrowed(self, other: Condition) -> Condition:
        """Both at once. They are of one variable and one kind."""
        ranks = None if self.ranks is None or other.ranks is None else self.ranks & other.ranks
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Condition(self.variable, ranks, low, high, self.null and other.null)

    def _value_text(self) -> str:
        """Empty if no value passes."""
        variable, name = self.variable, self.variable.text
        if self.ranks is None:
            low, high = number_text(self.low), number_text(self.high)
            if self.low >= self.high:
                return ""
            if self.low == -math.inf:
                return f"not isnull({name})" if self.high == math.inf else f"{name} <= {high}"
            return f"{name} > {low}" if self.high == math.inf else f"{low} < {name} <= {high}"
        others = self.opposite().ranks or frozenset()
        if variable.literals and self.ranks and not others:
            return f"not isnull({name})"
        # A number may be drawn that is none of its levels, and those that are left may be rare.
        negated = bool(variable.literals) and len(self.ranks) > max(2 * len(others), 2)
        shown = sorted(others if negated else self.ranks)
        literals = [variable.literal(variable.levels[rank]) for rank in shown]
        if len(literals) == 1:
            return f"{name} {'!=' if negated else '=='} {literals[0]}"
        listing = f"{name} in [{', '.join(literals)}]" if literals else ""
        return f"not ({listing})" if negated else listing

    def __str__(self) -> str:
        value, null = self._value_text(), f"isnull({self.variable.text})"
        if not self.null:
            return value
        return f"({null} or {value})" if value else null


def determines(first: Variable, second: Variable, rows: Array, least: int) -> Array | None:
    """If each level of the first goes with one level of the second in nearly every row: the rank
    of that one, or -1 for a level that is in fewer than `least` rows."""
    size, other_size = len(first.levels), len(second.levels)
    if size > _MOST_LEVELS or other_size < 2:
        return None
    rows = first.own(second.own(rows))
    common = np.bincount(first.ranks[rows], None, size) >= max(least, 2)
    own = rows[common[first.ranks[rows]]]
    if len(own) < max(len(rows) / 2, 1):
        return None
    pairs, counts = np.unique_counts(first.ranks[own] * other_size + second.ranks[own])
    order, fixed, most = np.argsort(counts), np.full(size, -1), np.zeros(size)
    fixed[pairs[order] // other_size] = pairs[order] % other_size  # the commonest is written last
    most[pairs[order] // other_size] = counts[order]
    misses, blind_misses = len(own) - most.sum(), len(own) - np.bincount(second.ranks[own]).max()
    return fixed if blind_misses >= least and misses <= _SLIPS * blind_misses else None


def plus(amount: float) -> str:
    return f" {'+' if amount > 0 else '-'} {number_text(abs(amount))}" if amount else ""


def listed(numbers: Iterable[float]) -> str:
    return f"[{', '.join(number_text(number + 0) for number in numbers)}]"


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits that is at least `low`, and under `high`."""
    if low <= 0 < high:
        return 0.0
    middle = low / 2 + high / 2
    rounded = (significant(middle, digits) for digits in range(1, 17))
    return next((number for number in rounded if low <= number < high), low)

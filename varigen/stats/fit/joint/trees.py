"""The variables that a column may depend on, and a tree of conditions on them that divides the rows
into groups within which the column is alike. It is grown best split first.

A split must gain more log-likelihood than the best of as many splits would by chance.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Generic, NamedTuple, Protocol, TypeVar

from varigen.language.values import number_text
from varigen.lazy import Array, np, special

_MOST_LEVELS = 3000  # of a variable that fixes another
_SLIPS = 0.01  # the share of rows in which it may fail to
_MOST_EXAMINED = 3000  # rows of a group, in the search for its split or its regression
_BINS = 24
_MOST_CLASSES = 30  # that a split tells apart. The rarer ones count as one
_LEAST_VARIANCE = 0.02  # of normal scores, which ties would bring to 0
_LOST_ROW = 1.5  # the cost of a row whose class becomes too rare in its group to be named
_LEAST_GAIN = 0.001  # for each row of the table: any less is not worth a line of the model
_CHANCE = 0.9  # of the logarithm of the number of splits tried, which the gain must exceed

Fitted = TypeVar("Fitted")


@dataclass(eq=False)
class Variable:
    text: str  # how a formula refers to it
    values: Array  # in each row of the table: NaN for a null, and for a label its code
    literals: list[str] | None = None  # how a formula spells each code
    # True where the cell was too rare for the model, and a common one stands in for it.
    imputed: Array | None = None

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(self.values, return_inverse=True)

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
        """Those of the rows whose value is not imputed."""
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


class Response(Protocol):
    """What a split should tell apart, in each of some rows."""

    freedom: int  # the parameters that a further group adds

    def totals(self, bins: Array, size: int) -> Array:
        """Sufficient statistics, a line for each bin. The first is the count."""

    def loglik(self, *parts: Array) -> Array:
        """Of the rows, when they are divided into parts with these totals."""

    def orders(self, totals: Array) -> list[Array]:
        """Scores by which to line up bins that have no order of their own."""


class Scores:
    """Numbers, as normal scores, so that a difference of level shows, and perhaps of `spread`."""

    def __init__(self, x: Array, spread: bool = True) -> None:
        self.spread, self.freedom = spread, 1 + spread
        _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
        self.z = special.ndtri((np.cumsum(counts) - counts / 2) / len(x))[place]
        self.z /= self.z.std() or 1

    def totals(self, bins: Array, size: int) -> Array:
        return np.transpose([np.bincount(bins, w, size) for w in (None, self.z, self.z**2)])

    def loglik(self, *parts: Array) -> Array:
        n, first, second = np.array([part.T for part in parts]).swapaxes(0, 1)
        squares = second - first**2 / n.clip(1)
        if not self.spread:
            n, squares = n.sum(0, keepdims=True), squares.sum(0, keepdims=True)
        return np.asarray((-n / 2 * np.log((squares + 1) / n.clip(1) + _LEAST_VARIANCE)).sum(0))

    def orders(self, totals: Array) -> list[Array]:
        return [totals[:, 1] / totals[:, 0], totals[:, 2] / totals[:, 0]]


class Classes:
    def __init__(self, x: Array, least: float) -> None:
        """A class is lost to a group in which it has fewer than `least` of these rows."""
        _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
        named = min(int((counts >= least).sum()), _MOST_CLASSES)
        self.codes = np.argsort(np.argsort(-counts, kind="stable"))[place].clip(None, named)
        self.size, self.least = named + 1, least
        # Those that are lost already are no reason to split; those that are only merged are.
        self.codes[(counts < least)[place]] = self.size
        self.freedom = max(named - (named < _MOST_CLASSES), 1)

    def totals(self, bins: Array, size: int) -> Array:
        cells = np.bincount(bins * (self.size + 1) + self.codes, None, size * (self.size + 1))
        cells = cells.reshape(size, -1)[:, :-1]
        return np.column_stack([cells.sum(1), cells])

    def loglik(self, *parts: Array) -> Array:
        n, cells = np.split(np.array(parts), [1], -1)
        lost = (cells * (cells < self.least))[..., :-1].sum(-1)
        loglik = special.xlogy(cells, cells / n.clip(1)).sum(-1) - _LOST_ROW * lost
        return np.asarray(np.where(cells.max(-1) >= self.least, loglik, -np.inf).sum(0))

    def orders(self, totals: Array) -> list[Array]:
        """Along the first axis of a correspondence analysis."""
        n, cells = totals[:, :1], totals[:, 1:]
        shares = cells.sum(0) / n.sum()
        departures = (cells / n - shares) / np.sqrt(shares.clip(1e-9))
        return [departures @ np.linalg.svd(departures * np.sqrt(n), False)[2][0]]


class _Split(NamedTuple):
    gain: float  # beyond chance
    condition: Callable[[], Condition]  # made only for the best


def _gains(response: Response, left: Array, whole: Array, least: float) -> Array:
    """Of each of these parts from the rest."""
    gains = response.loglik(left, whole - left) - response.loglik(whole)
    enough = np.minimum(left[:, 0], whole[0] - left[:, 0]) >= least
    return np.where(enough & np.isfinite(gains), gains, -np.inf)


def _by_chance(freedom: float) -> float:
    return freedom / 2 + 0.8 * math.sqrt(freedom)


def _best_cut(
    response: Response, bins: Array, size: int, least: float
) -> tuple[float, int, bool, Array]:
    """The gain, the last bin under the cut, whether the nulls go with it, and the bins' counts.
    The nulls are in one more bin."""
    totals = response.totals(bins, size + 1)
    left = np.cumsum(totals[:-1], 0)
    if totals[-1, 0]:
        left = np.vstack([left, left + totals[-1]])
    gains = _gains(response, left, totals.sum(0), least)
    best = int(gains.argmax())
    return float(gains[best]), best % size, best >= size, totals[:-1, 0]


def _threshold(variable: Variable, response: Response, rows: Array, least: float) -> _Split:
    """Sought first among a few bins, and for the best variable among all its values."""
    ranks, null = variable.ranks[rows], len(variable.levels) - variable.nullable
    present = ranks < null
    first, last = ranks.min(), ranks.max(initial=0, where=present)
    bins = np.where(present, (ranks - first) * _BINS // max(last - first + 1, 1), _BINS)
    gain, _, _, counts = _best_cut(response, bins, _BINS, least)

    def condition() -> Condition:
        seen = np.unique(ranks[present])
        _, cut, nulls, _ = _best_cut(response, np.searchsorted(seen, ranks), len(seen), least)
        if cut == len(seen) - 1:
            return Condition(variable)
        return Condition(variable, high=roundest(*variable.levels[seen[cut : cut + 2]]), null=nulls)

    cuts = max(int(np.count_nonzero(counts)) - 1, 1)
    return _Split(gain - _by_chance(response.freedom) - math.log(cuts) / 2, condition)


def _subset(variable: Variable, response: Response, rows: Array, least: float) -> _Split:
    """Labels that are too rare here to be named stay on the side that is not listed."""
    totals = response.totals(variable.ranks[rows], len(variable.levels))
    named, whole = np.flatnonzero(totals[:, 0] >= max(least, 1)), totals.sum(0)
    gain, chosen = -math.inf, named
    signs = (1, -1) if totals[named, 0].sum() < whole[0] else (1,)
    for scores in response.orders(totals[named]) if len(named) > 2 else [named]:
        for order in (named[np.argsort(sign * scores)] for sign in signs):
            gains = _gains(response, np.cumsum(totals[order], 0), whole, least)
            if gains.max(initial=-np.inf) > gain:
                gain, chosen = gains.max(), order[: gains.argmax() + 1]

    # The search over subsets gains by chance about as a table's first singular value does.
    more = max(len(named) - 2, 0)
    freedom = response.freedom + 0.8 * more + 1.3 * math.sqrt((response.freedom - 1) * more)
    return _Split(gain - _by_chance(freedom), lambda: Condition.among(variable, chosen))


@dataclass
class Group(Generic[Fitted]):
    rows: Array
    conditions: list[Condition]  # that tell it from the groups after it
    fitted: Fitted
    parts: list[Group[Fitted]] = field(default_factory=list)
    in_order: bool = False  # its parts must stay so

    def leaves(self) -> Iterator[Group[Fitted]]:
        """In an order in which the first whose conditions hold is the right one."""
        if not self.parts:
            yield self
            return
        parts = [list(part.leaves()) for part in self.parts]
        if not self.in_order:  # the last needs no test, so the one with more groups goes there
            parts.sort(key=len)
        *tested, last = parts
        for leaf in (leaf for part in tested for leaf in part):
            yield Group(leaf.rows, self.conditions + leaf.conditions, leaf.fitted)
        for leaf in last:
            yield Group(leaf.rows, self.conditions + leaf.conditions[1:], leaf.fitted)

    @property
    def test(self) -> str:
        merged: dict[tuple[Variable, bool], Condition] = {}
        for each in self.conditions:
            key = each.variable, each.ranks is None
            merged[key] = merged[key].narrowed(each) if key in merged else each
        return " and ".join(map(str, merged.values()))


def written(
    groups: Sequence[Group[Fitted]], draws: Sequence[str]
) -> tuple[list[Group[Fitted]], str]:
    """An `if` with a line for each group, and the groups that it has. One is left out if the line
    after it would take its rows and give them the same."""
    kept = [(groups[-1], draws[-1])]
    for group, draw in zip(groups[-2::-1], draws[-2::-1], strict=True):
        after, its_draw = kept[-1]
        if draw != its_draw or group.conditions[: len(after.conditions)] != after.conditions:
            kept.append((group, draw))
    lines = [*(f"{group.test}, {draw}" for group, draw in kept[:0:-1]), draws[-1]]
    formula = "if(\n    " + ",\n    ".join(lines) + ")" if len(lines) > 1 else lines[0]
    return [group for group, _ in reversed(kept)], formula


def examined(rows: Array) -> Array:
    """A random part of many rows, since their order is random."""
    return rows[:_MOST_EXAMINED]


class Target(Protocol[Fitted]):
    """The column that a tree is grown for."""

    def fit(self, rows: Array, above: Fitted | None) -> Fitted:
        """To a group. `above` is the fit of the group that it was part of."""

    def responses(self, rows: Array, fitted: Fitted, /) -> Sequence[Response]:
        """What is left in a group for a split to tell apart."""


def _best_split(
    rows: Array, responses: Sequence[Response], predictors: Sequence[Variable], least: int
) -> tuple[float, Condition] | None:
    some = examined(rows)
    splits = [
        (_subset if variable.literals else _threshold)(variable, response, some, least)
        for variable in predictors
        for response in responses
    ]
    best = max(splits, key=lambda split: split.gain, default=None)
    if best is None or (gain := best.gain - _CHANCE * math.log(2 * len(splits))) <= 0:
        return None
    return gain * len(rows) / len(some), best.condition()


def grow(
    target: Target[Fitted],
    rows: Array,
    predictors: Sequence[Variable],
    least: int,
    most_groups: int,
    cases: Sequence[Condition] = (),
) -> list[Group[Fitted]]:
    """Groups of `least` rows or more. Any `cases`, which are of one variable, divide them first."""
    root, turn = Group(rows, [], target.fit(rows, None)), count()
    waiting: list[tuple[float, int, Group[Fitted], Condition]] = []

    def consider(group: Group[Fitted]) -> None:
        if len(group.rows) >= 2 * least and predictors:
            responses = target.responses(group.rows, group.fitted)
            found = _best_split(group.rows, responses, predictors, least)
            if found and found[0] > _LEAST_GAIN * len(rows):
                heapq.heappush(waiting, (-found[0], next(turn), group, found[1]))

    def divide(group: Group[Fitted], conditions: Sequence[Condition]) -> None:
        for condition in conditions:
            own = group.rows[condition.passes(group.rows)]
            group.parts.append(Group(own, [condition], target.fit(own, group.fitted)))
            consider(group.parts[-1])

    if cases and most_groups > 1:
        variable, root.in_order = cases[0].variable, True
        root.rows = variable.own(rows)  # or values would pair that never go together
        ranks = frozenset(rank for case in cases for rank in case.ranks or ())
        rest = Condition(variable, ranks, null=any(case.null for case in cases)).opposite()
        divide(root, [*cases, rest] if rest.passes(root.rows).sum() >= least else cases)
    else:
        consider(root)
    for _ in range(most_groups - 1):
        if waiting:
            *_, group, condition = heapq.heappop(waiting)
            divide(group, [condition, condition.opposite()])
    return list(root.leaves())

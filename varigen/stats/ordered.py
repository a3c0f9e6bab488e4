"""A sorted sample, held in as little memory as its ties allow; and its histogram, with round edges
or a bar for each value.

A sample comes as sorted `values` and `running`, how many observations lie at or under each. With
None for `running` each value counts once, and may repeat, which saves an array of the same size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from varigen.column import DAY
from varigen.errors import InputError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.clock import ROUND_SECONDS
from varigen.threads import in_order

_MOST_COUNTED = 1 << 20
_CHUNK = 1 << 17
_WORTH_TWO_THREADS = 1 << 21
_MOST_BARS = 24
_KEPT = 100_000  # values, for a figure


def sort_in_place(x: Array) -> None:
    if len(x) < _WORTH_TWO_THREADS:
        x.sort()
        return
    x.partition(half := len(x) // 2)
    list(in_order([x[:half].sort, x[half:].sort], 2))


def sorted_with_counts(x: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """The values in order, and the running sum of their weights. It may sort `x` in place."""
    if weights is None:
        sort_in_place(x)
        return x, None
    order = np.argsort(x, kind="stable")
    return x[order], np.cumsum(weights[order])


def distinct(ordered: Array) -> tuple[Array, Array]:
    """The distinct values of a sorted array, and how many values lie at or under each."""
    running = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
    values = ordered if len(running) == len(ordered) else ordered[running]
    running += 1
    return values, running


def all_whole(values: Array) -> bool:
    """Whether they are whole numbers, and small enough for that to mean something."""
    parts = (values[start : start + _KEPT] for start in range(0, len(values), _KEPT))
    return all(((part == np.floor(part)) & (np.abs(part) < 2**53)).all() for part in parts)


def few_distinct(values: Array, most: int) -> Array | None:
    """The distinct ones among sorted values, or None if there are more than `most`."""
    if len(set(values[:: len(values) // (2 * most + 2) + 1].tolist())) > most:
        return None
    places = [0]
    while (following := np.searchsorted(values, values[places[-1]], "right")) < len(values):
        if len(places) >= most:
            return None
        places.append(int(following))
    return values[places]


def sample_size(values: Array, running: Array | None) -> int:
    return len(values) if running is None else int(running[-1])


def counted_before(running: Array | None, places: Array) -> Array:
    """How many observations come before each of these places among the values."""
    return places if running is None else np.where(places, running[places - 1], 0)


def order_statistics(values: Array, running: Array | None, ranks: Array) -> Array:
    """The observations of these ranks, from 1. A rank between two is rounded up."""
    whole = np.ceil(ranks).astype(np.int64)
    return values[whole - 1 if running is None else np.searchsorted(running, whole)]


def percentiles(values: Array, running: Array | None, percents: Sequence[float]) -> list[float]:
    """Linear between the order statistics. Where weights are fractions there are none, and it is
    the least value with so much of the weight at or under it."""
    if running is not None and running.dtype.kind == "f" and (running != np.floor(running)).any():
        wanted = running[-1] * (np.array(percents) / 100)
        return list(values[np.searchsorted(running, wanted * (1 - 1e-12))].tolist())
    n = sample_size(values, running)
    place = (n - 1) * (np.array(percents) / 100)
    before = np.floor(place)
    low, high = (order_statistics(values, running, np.minimum(before + k, n)) for k in (1, 2))
    t, gap = place - before, high - low
    return list(np.where(t < 0.5, low + gap * t, high - gap * (1 - t)).tolist())


def thinned(values: Array, running: Array | None) -> Array:
    """Evenly spaced order statistics, enough for a figure."""
    n = sample_size(values, running)
    kept = min(n, _KEPT)
    return order_statistics(values, running, (np.arange(kept) + 0.5) * (n / kept))


class Ordered(NamedTuple):
    """A sorted sample. If it has `running`, its `values` are distinct."""

    values: Array
    running: Array | None
    different: int  # how many distinct values there are

    @classmethod
    def of(cls, x: Array) -> Ordered:
        """It takes x over, and sorts it in place."""
        sort_in_place(x)
        parts = (x[start : start + _CHUNK + 1] for start in range(0, len(x), _CHUNK))
        different = 1 + sum(int(np.count_nonzero(part[1:] != part[:-1])) for part in parts)
        whole = cls(x, None, different)
        if not whole.few:
            return whole
        running, filled = np.empty(different, np.int64), 0
        for values, counts in whole.pieces():
            place, filled = slice(filled, filled + len(values)), filled + len(values)
            x[place], running[place] = values, counts
        return cls(x[:different], np.cumsum(running, out=running), different)

    @classmethod
    def tallied(cls, x: Array, counts: Array) -> Ordered:
        """From values in any order, each seen so many times."""
        if not counts.any():
            raise InputError(f"{option('counts')} are all 0, so there are no values")
        values, place = np.unique(x[counts > 0], return_inverse=True)
        totals = np.bincount(place, counts[counts > 0]).astype(np.int64)
        return cls(values, np.cumsum(totals), len(values))

    @property
    def n(self) -> int:
        return sample_size(self.values, self.running)

    @property
    def few(self) -> bool:
        """Whether counting each distinct value takes little memory."""
        return self.different <= _MOST_COUNTED

    def counts(self) -> Array:
        """The observations in each entry."""
        return np.diff(self.before(np.arange(len(self.values) + 1)))

    def weights(self) -> Array | None:
        """As `counts`, but None if they are all 1."""
        return None if self.running is None else self.counts()

    def at(self, ranks: Array) -> Array:
        """The observations of these ranks, from 1."""
        return order_statistics(self.values, self.running, ranks)

    def percentiles(self, *percents: float) -> list[float]:
        return percentiles(self.values, self.running, percents)

    def thinned(self) -> Array:
        return thinned(self.values, self.running)

    def before(self, places: Array) -> Array:
        return counted_before(self.running, places)

    def at_most(self, x: Array) -> Array:
        """How many observations are no greater than each x."""
        return self.before(np.searchsorted(self.values, x, "right"))

    def count_of(self, x: Array) -> Array:
        """How many observations equal each x."""
        return self.at_most(x) - self.before(np.searchsorted(self.values, x))

    def pieces(self) -> Iterator[tuple[Array, Array]]:
        """The distinct values with the count of each, a stretch at a time."""
        start, x = 0, self.values
        while start < len(x):
            rest = x[start:]
            stop = start + int(np.searchsorted(rest, rest[:_CHUNK][-1], "right"))
            values, running = distinct(x[start:stop])
            yield values, np.diff(self.before(start + np.append(0, running)))
            start = stop

    def joined(self, other: Ordered) -> Ordered:
        pieces = [*self.pieces(), *other.pieces()]
        return self.tallied(*map(np.concatenate, zip(*pieces, strict=True)))


def checked_counts(counts: Array) -> Array:
    """As integers, whose sum a double holds exactly. Any of them may be 0."""
    wrong = counts[~((counts >= 0) & (counts == np.floor(counts)))]
    if len(wrong):
        raise InputError(
            f"{option('counts')} must name whole numbers, 0 or more, "
            f"but it has {number_text(wrong[0])}"
        )
    if not counts.sum(dtype=np.float64) < 2**53:
        raise InputError(
            f"{option('counts')} add up to 2^53 or more, which is too many to count exactly"
        )
    return counts.astype(np.int64)


Below = Callable[[Array], Array]  # P(X < x)


class Histogram(NamedTuple):
    """Cell i runs from starts[i] up to ends[i], or is one value where the two are equal."""

    starts: Array
    ends: Array
    counts: Array
    whole: bool  # the values are whole numbers
    expected: Array | None = None

    def commonest(self, most: int) -> Array:
        """The places of so many of the fullest cells, in order."""
        return np.sort(np.argsort(-self.counts, kind="stable")[:most])

    def expecting(self, below: Below, upto: Below) -> Histogram:
        after = np.where(self.starts == self.ends, upto(self.ends), below(self.ends))
        before = np.where(np.isinf(self.starts), 0, below(self.starts))
        chances = np.where(np.isinf(self.ends), 1, after) - before
        return self._replace(expected=chances.clip(0) * self.counts.sum())


def _round_width(least: float, clock: bool = False) -> float:
    if clock and least > 1:
        under_a_day = (width for width in ROUND_SECONDS if width >= least)
        return next(under_a_day, 0) or DAY * _round_width(max(least / DAY, 1))
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * 0.999)


def histogram(
    values: Array,
    running: Array | None,
    bars: int = 0,
    step: float = 0.0,
    discrete: bool = False,
    clock: bool = False,
) -> Histogram:
    """No cell is narrower than `step`. A few `discrete` values get a bar each. Seconds on a `clock`
    get edges at round times."""
    n, whole = sample_size(values, running), all_whole(values)
    low, high = float(values[0]), float(values[-1])
    points: Array | None
    if whole and high - low < max(_MOST_BARS, bars):
        points = np.arange(low, high + 1)
    else:
        points = few_distinct(values, max(_MOST_BARS, bars) if discrete else 1)
    if points is not None:
        counts = np.diff(
            counted_before(running, np.searchsorted(values, points, "right")), prepend=0
        )
        return Histogram(points, points, counts, whole)
    # Far-out values go to open cells at the ends, or they would squeeze the rest into one bar.
    ranks = np.array([0.001, 0.1, 0.9, 0.999]) * n
    first, tenth, ninth, last = order_statistics(values, running, ranks).tolist()
    if ninth > tenth:
        reach = ninth - tenth
        low, high = max(first, tenth - 1.5 * reach), min(last, ninth + 1.5 * reach)
    bars = bars or min(max(round(2 * n ** (1 / 3)), 7), 18)
    if (ticks := few_distinct(values, min(bars, n // 3))) is not None:
        step = max(step, float(np.diff(ticks).min()))  # or rounded values make a comb
    least = max(high / bars - low / bars, step, whole, 8 * math.ulp(max(-low, high)), 1e-300)
    width = _round_width(least, clock)
    multiples = np.arange(math.floor(low / width), math.floor(high / width) + 2)
    edges = np.array(sorted({float(f"{edge:.15g}") for edge in multiples * width}))
    edges = edges[np.isfinite(edges)]
    if values[0] < edges[0]:
        edges = np.append(-np.inf, edges)
    if values[-1] >= edges[-1]:
        edges = np.append(edges, np.inf)
    counts = np.diff(counted_before(running, np.searchsorted(values, edges)))
    return Histogram(edges[:-1], edges[1:], counts, whole)

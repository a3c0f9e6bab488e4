"""A sorted sample, held in as little memory as its ties allow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from varigen.errors import InputError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.histogram import order_statistics, sample_size
from varigen.threads import in_order

_MOST_COUNTED = 1 << 20
_CHUNK = 1 << 17
_WORTH_TWO_THREADS = 1 << 21


def sort_in_place(x: Array) -> None:
    if len(x) < _WORTH_TWO_THREADS:
        x.sort()
        return
    x.partition(half := len(x) // 2)
    list(in_order([x[:half].sort, x[half:].sort], 2))


class Ordered(NamedTuple):
    """`running` counts the observations up to each of the distinct `values`. If it is None, each
    observation has an entry of its own."""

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
        return np.diff(self.through(np.arange(-1, len(self.values))))

    def weights(self) -> Array | None:
        """As `counts`, but None if they are all 1."""
        return None if self.running is None else self.counts()

    def at(self, ranks: Array) -> Array:
        """The observations of these ranks, from 1."""
        return order_statistics(self.values, self.running, ranks)

    def through(self, places: Array) -> Array:
        """How many observations lie in the entries up to each of these; -1 is before them all."""
        if self.running is None:
            return places + 1
        return np.where(places < 0, 0, self.running[places])

    def at_most(self, x: Array) -> Array:
        """How many observations are no greater than each x."""
        return self.through(np.searchsorted(self.values, x, "right") - 1)

    def count_of(self, x: Array) -> Array:
        """How many observations equal each x."""
        return self.at_most(x) - self.through(np.searchsorted(self.values, x) - 1)

    def pieces(self) -> Iterator[tuple[Array, Array]]:
        """The distinct values with the count of each, a stretch at a time."""
        start, x = 0, self.values
        while start < len(x):
            rest = x[start:]
            stop = start + int(np.searchsorted(rest, rest[:_CHUNK][-1], "right"))
            values, running = distinct(x[start:stop])
            yield values, np.diff(self.through(np.append(0, running) + (start - 1)))
            start = stop

    def joined(self, other: Ordered) -> Ordered:
        pieces = [*self.pieces(), *other.pieces()]
        return self.tallied(*map(np.concatenate, zip(*pieces, strict=True)))


def distinct(ordered: Array) -> tuple[Array, Array]:
    """The distinct values of a sorted array, and how many values lie at or under each."""
    running = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
    values = ordered if len(running) == len(ordered) else ordered[running]
    running += 1
    return values, running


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

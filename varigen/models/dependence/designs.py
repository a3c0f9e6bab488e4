"""Sources that are derived from a draw's own, and give it one uniform for each value.

Most are designs, whose uniforms are spread evenly: in a Latin hypercube, or as Sobol points.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import cache

from varigen.engines.source import LARGEST_UNIFORM, Grid, Source
from varigen.lazy import Array, np
from varigen.methods.permutation import Permutation, key_words

Together = Callable[[int], Sequence[Array]]
"""Gives about so many more rows, as an array for each column; empty ones once there are no more."""


class DerivedSource(Source):
    """Its uniforms keep off 0 and 1."""

    grid = Grid(1 << 53, 1, (1 << 53) - 1)

    def may_give(self, end: int) -> bool:
        return False


class _Share(DerivedSource):
    def __init__(self, refill: Callable[[int], int]) -> None:
        self.refill = refill
        self.waiting: list[Array] = []

    def take(self, n: int) -> Array:
        missing = n - sum(map(len, self.waiting))
        while missing > 0 and (made := self.refill(missing)):
            missing -= made
        parts = self.waiting or [np.empty(0)]
        whole = np.concatenate(parts) if len(parts) > 1 else parts[0]
        self.waiting = [whole[n:]] if len(whole) > n else []
        return whole[:n]


def share_out(rows: Together, width: int) -> list[Source]:
    """A source for each column of rows that are made together. Each keeps what it has not handed
    out, so memory stays constant only while all of them are read."""

    def refill(wanted: int) -> int:
        columns = rows(wanted)
        for share, column in zip(shares, columns, strict=True):
            share.waiting.append(column)
        return len(columns[0])

    shares = [_Share(refill) for _ in range(width)]
    return list(shares)


class Interleaved(DerivedSource):
    """One uniform from each source in turn, to be taken a whole row at a time."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources

    def take(self, n: int) -> Array:
        rows = n // len(self.sources)
        return np.stack([source.take(rows) for source in self.sources], axis=1).ravel()


MOST_STRATA = 1 << 44  # so that each has room for hundreds of doubles
_SLICE_BITS, _SHORTEST_SLICE = 14, 1 << 10
_MOST_CELLS = 1 << 17  # in a slice, over all the dimensions that are ranked together
MOST_DIMENSIONS = 1111
BITS = 52
_TABLE_BITS = 8
_ONE = 0x3FF << BITS  # the bits of 1.0: with a cell below them, a double from 1 to 2


def _within(strata: Array, size: int, u: Array) -> Array:
    """The point u of the way through each stratum, kept so far from its ends that rounding cannot
    take it into another, nor to 0 or 1."""
    margin = size / (1 << 51)
    points = u.clip(margin, 1 - margin, out=u)
    points += strata.view(np.int64)
    points /= size
    return points


class Latin(DerivedSource):
    """One dimension: n strata of equal probability in a random order, and a point in each."""

    def __init__(self, source: Source, size: int) -> None:
        self.source, self.size, self.made = source, size, 0
        self.order = Permutation(size, source)

    def take(self, n: int) -> Array:
        strata = self.order.part(self.made, self.made + n)
        self.made += len(strata)
        return _within(strata, self.size, self.source.take(len(strata)))


class Ranked(DerivedSource):
    """One dimension whose strata come in the order of the ranks of other uniforms, and so keep
    their dependence on other dimensions. (Stein, 1987)

    To bound the memory, ranks are taken within m slices of at most 16,384 rows. Each slice owns
    every m-th stratum, from an offset of its own, so together they still fill every stratum.
    """

    def __init__(self, leading: Source, source: Source, size: int, dimensions: int) -> None:
        self.leading, self.source, self.size = leading, source, size
        longest = min(max(_MOST_CELLS // dimensions, _SHORTEST_SLICE), 1 << _SLICE_BITS)
        self.slices = max(-(-size // longest), 1)
        self.longer = size % self.slices  # so many come first, and have one more row
        self.offsets = [Permutation(n, source) for n in (self.longer, self.slices - self.longer)]
        self.done, self.waiting = 0, np.empty(0)

    def _next_slice(self) -> Array:
        is_short = self.done >= self.longer
        passed = self.longer if is_short else 0
        place = self.done - passed
        offset = passed + int(self.offsets[is_short].part(place, place + 1)[0])
        self.done += 1
        count = self.size // self.slices + (0 if is_short else 1)
        # Each row's number rides in the last bits of its key, which settles ties on any machine.
        keys = (self.leading.take(count) * float(1 << 63 - _SLICE_BITS)).astype(np.int64)
        rows = np.sort(keys << _SLICE_BITS | np.arange(count)) & (1 << _SLICE_BITS) - 1
        strata = np.empty(count, np.int64)
        strata[rows] = np.arange(offset, self.size, self.slices)
        return _within(strata, self.size, self.source.take(count))

    def take(self, n: int) -> Array:
        while len(self.waiting) < n and self.done < self.slices:
            self.waiting = np.append(self.waiting, self._next_slice())
        taken, self.waiting = self.waiting[:n], self.waiting[n:]
        return taken


@cache
def _initial_numbers() -> list[str]:
    with open(os.path.join(os.path.dirname(__file__), "joe_kuo.txt"), encoding="ascii") as lines:
        return [line for line in lines if not line.startswith("#")]


def directions(dimension: int) -> list[int]:
    """What each bit of a point's index adds to this coordinate, in units of 2^-52."""
    m = [1] * BITS
    if dimension:
        polynomial, *m = map(int, _initial_numbers()[dimension - 1].split())
        degree = len(m)
        lags = [lag for lag in range(1, degree + 1) if polynomial >> degree - lag & 1]
        while len(m) < BITS:
            following = m[-degree]
            for lag in lags:
                following ^= m[-lag] << lag
            m.append(following)
    return [number << BITS - 1 - bit for bit, number in enumerate(m)]


def _sums(terms: Array) -> Array:
    """Entry i is the exclusive or of the terms that the bits of i pick."""
    sums = np.zeros(1, np.uint64)
    for term in terms:
        sums = np.concatenate([sums, sums ^ term])
    return sums


class Sobol(DerivedSource):
    """One coordinate of the points, in their natural order from the first, under Matousek's random
    linear scrambling and a digital shift."""

    def __init__(self, source: Source, dimension: int) -> None:
        words, digits = key_words(source, BITS + 1), np.arange(BITS, dtype=np.uint64)
        # Each digit keeps itself, and flips a random choice of the less significant ones.
        flips = 1 << digits | words[:BITS] & (1 << digits) - 1
        plain = np.array(directions(dimension), np.uint64)[:, None]
        scrambled = np.bitwise_xor.reduce((plain >> digits & 1) * flips, axis=1)
        self.low = _sums(scrambled[:_TABLE_BITS]) ^ words[BITS] >> 64 - BITS | _ONE
        self.high, self.made = scrambled[_TABLE_BITS:], 0

    def take(self, n: int) -> Array:
        first, skipped = divmod(self.made, len(self.low))
        self.made += n
        runs = np.arange(first, (self.made >> _TABLE_BITS) + 1, dtype=np.uint64)[:, None]
        bits = np.arange(int(runs[-1, 0]).bit_length(), dtype=np.uint64)
        starts = np.bitwise_xor.reduce((runs >> bits & 1) * self.high[: len(bits)], axis=1)
        cells = (starts[:, None] ^ self.low).ravel()[skipped : skipped + n]
        points = cells.view(np.float64)
        points -= LARGEST_UNIFORM  # exactly, to the middle of its cell, so never 0 or 1
        return points

"""Sobol points, under Matousek's random linear scrambling and a digital shift."""

from __future__ import annotations

from functools import cache

from varigen.engines.source import Source
from varigen.lazy import Array, np
from varigen.methods.permutation import key_words
from varigen.models.stand_ins import StandIn

MOST_DIMENSIONS = 1111
BITS = 52
_TABLE_BITS = 8


@cache
def _initial_numbers() -> list[str]:
    from varigen.models.designs.joe_kuo import INITIAL_NUMBERS

    return INITIAL_NUMBERS.splitlines()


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


class Sobol(StandIn):
    """One coordinate of the points, in their natural order from the first."""

    def __init__(self, source: Source, dimension: int) -> None:
        words, digits = key_words(source, BITS + 1), np.arange(BITS, dtype=np.uint64)
        # Each digit keeps itself, and flips a random choice of the less significant ones.
        flips = 1 << digits | words[:BITS] & (1 << digits) - 1
        plain = np.array(directions(dimension), np.uint64)[:, None]
        scrambled = np.bitwise_xor.reduce((plain >> digits & 1) * flips, axis=1)
        self.low = _sums(scrambled[:_TABLE_BITS]) ^ words[BITS] >> 64 - BITS
        self.high, self.made = scrambled[_TABLE_BITS:], 0

    def take(self, n: int) -> Array:
        first, skipped = divmod(self.made, len(self.low))
        self.made += n
        runs = np.arange(first, (self.made >> _TABLE_BITS) + 1, dtype=np.uint64)[:, None]
        bits = np.arange(int(runs[-1, 0]).bit_length(), dtype=np.uint64)
        starts = np.bitwise_xor.reduce((runs >> bits & 1) * self.high[: len(bits)], axis=1)
        cells = (starts[:, None] ^ self.low).ravel()[skipped : skipped + n]
        points = cells.view(np.int64) + 0.5  # the middle of its cell, so never 0 or 1
        points /= 1 << BITS
        return points

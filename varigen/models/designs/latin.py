"""Latin hypercubes: each dimension has one point in each of n strata of equal probability."""

from __future__ import annotations

from varigen.engines.source import Source
from varigen.lazy import Array, np
from varigen.methods.permutation import Permutation
from varigen.models.stand_ins import StandIn

MOST_STRATA = 1 << 44  # so that each has room for hundreds of doubles
_SLICE_BITS, _SHORTEST_SLICE = 14, 1 << 10
_MOST_CELLS = 1 << 17  # in a slice, over all the dimensions that are ranked together


def _within(strata: Array, size: int, u: Array) -> Array:
    """The point u of the way through each stratum, kept so far from its ends that rounding cannot
    take it into another, nor to 0 or 1."""
    margin = size / (1 << 51)
    points = u.clip(margin, 1 - margin, out=u)
    points += strata.view(np.int64)
    points /= size
    return points


class Latin(StandIn):
    """One dimension: the strata in a random order, and a random point in each."""

    def __init__(self, source: Source, size: int) -> None:
        self.source, self.size, self.made = source, size, 0
        self.order = Permutation(size, source)

    def take(self, n: int) -> Array:
        strata = self.order.part(self.made, self.made + n)
        self.made += len(strata)
        return _within(strata, self.size, self.source.take(len(strata)))


class Ranked(StandIn):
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
        passed = self.longer * is_short
        place = self.done - passed
        offset = passed + int(self.offsets[is_short].part(place, place + 1)[0])
        self.done += 1
        count = self.size // self.slices + (not is_short)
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

"""A sample reduced to what the tests of fit need: how many values lie at or under each level."""

from __future__ import annotations

from typing import NamedTuple

from varigen.lazy import Array, np

FINE_CELLS = 1 << 22


class Tally(NamedTuple):
    """For each distinct value in order: its interval of probability, and the count up to it."""

    below: Array
    upto: Array
    running: Array
    coarse: bool = False  # the entries are fine cells of a uniform, not values

    @property
    def n(self) -> int:
        return int(self.running[-1])

    def counts_within(self, edges: Array) -> Array:
        """In the cells that these levels part. No edge may lie inside a value's interval."""
        middles = self.upto if self.below is self.upto else self.below / 2 + self.upto / 2
        places = np.searchsorted(middles, edges, side="right")
        running = np.where(places > 0, self.running[places - 1], 0)
        return np.diff(running, prepend=0, append=self.n)


def distinct(ordered: Array) -> tuple[Array, Array]:
    """The distinct values of a sorted array, and how many values lie at or under each."""
    running = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
    values = ordered if len(running) == len(ordered) else ordered[running]
    running += 1
    return values, running


class FineCells:
    """Counts any number of uniforms in constant memory."""

    def __init__(self) -> None:
        self.counts = np.zeros(FINE_CELLS, np.int64)

    def add(self, u: Array) -> None:
        cells = np.minimum((u * FINE_CELLS).astype(np.int64), FINE_CELLS - 1)
        self.counts += np.bincount(cells, minlength=FINE_CELLS)

    def widest_gap(self) -> Array:
        """The levels between which lies the longest run of empty cells, apart from the ends."""
        filled = np.flatnonzero(self.counts)
        place = np.diff(filled, append=filled[-1]).argmax()
        return np.array([filled[place] + 1, filled[place : place + 2][-1]]) / FINE_CELLS

    def tally(self) -> Tally:
        edges = np.arange(FINE_CELLS + 1) / FINE_CELLS
        return Tally(edges[:-1], edges[1:], np.cumsum(self.counts), coarse=True)

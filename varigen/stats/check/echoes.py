"""A block of values that comes a second time, in the same order.

Given the values of a right sample, every order of them is equally likely. So this search needs no
law, and no rounding or coarse generator can mislead it.
"""

from __future__ import annotations

from typing import NamedTuple

from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.check.leeway import RARE, Fault
from varigen.stats.ordered import Ordered

_LENGTH = 12
_STARTS = 50_000  # about so many places are tried
_KEPT = 256


def _alike(rows: Array) -> Array:
    """The places of pairs of rows that have the same hash, one pair a column."""
    bits = rows.view(np.uint64)
    keys = (bits ^ bits >> 32) @ np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))
    order = np.argsort(keys)
    equal = np.flatnonzero(np.diff(keys[order]) == 0)
    return order[np.array([equal, equal + 1])]


class Echoes(NamedTuple):
    """Runs of values that occur twice, one a row, with the two places of each."""

    runs: Array
    places: Array

    @classmethod
    def of(cls, x: Array) -> Echoes:
        heads, stride = x[: max(len(x) - _LENGTH + 1, 0)], len(x) // _STARTS + 1
        # Starts are picked by their value, so that both copies of a block have the same ones.
        bar = np.quantile(heads[::stride], 1 - 1 / stride) if stride > 1 else -np.inf
        starts = np.flatnonzero(heads > bar)[: 4 * _STARTS]
        starts = starts[
            np.union1d(*_alike(x[starts[:, None] + np.arange(2)]))
        ]  # most go no further
        runs = x[starts[:, None] + np.arange(_LENGTH)]
        steps = np.diff(runs)
        # Sorted stretches may well agree.
        unsorted = np.minimum((steps > 0).sum(axis=1), (steps < 0).sum(axis=1)) > 2
        runs, starts = runs[unsorted], starts[unsorted]
        pairs = _alike(runs)[:, :_KEPT]
        pairs = pairs[:, (runs[pairs[0]] == runs[pairs[1]]).all(axis=1)]
        return cls(runs[pairs[0]], np.sort(starts[pairs.T]))

    def fault(self, held: Ordered, noun: str) -> Fault | None:
        """Two places agree on a run with at most the product of its values' shares. The bar is
        high, since values that merely depend on the last one agree more often than that."""
        shares = held.count_of(self.runs) / max(held.n - 2 * _LENGTH, 1)
        rare = np.flatnonzero(held.n**2 / 2 * shares.prod(axis=1) < RARE**2)
        if not len(rare):
            return None
        first = rare[self.places[rare, 1].argmin()]
        (one, other), value = self.places[first] + 1, number_text(self.runs[first, 0])
        return Fault(
            f"repeats: {noun} {one:,}, {value}, and at least {_LENGTH - 1} after it come again "
            f"in the same order from {noun} {other:,}"
        )

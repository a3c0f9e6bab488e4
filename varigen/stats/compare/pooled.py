"""Two samples on one axis."""

from __future__ import annotations

from typing import NamedTuple

from varigen.lazy import Array, np
from varigen.stats.ordered import Ordered


def _without_twins(values: Array) -> Array:
    """One point of a grid may be stored in two ways, as 0.3 and 3 * 0.1, or in single precision.
    If such twins are far closer than any other two values, the greater stands for both."""
    gaps = np.diff(values)
    close = gaps <= 2.0**-23 * np.abs(values[1:])
    if close.all() or not close.any() or not (values % 1).any():
        return values
    are_twins = 1000 * gaps[close].max() < gaps[~close].min()
    return values[np.append(~close, True)] if are_twins else values


class Pooled(NamedTuple):
    """Each value that either sample has, with how many of each lie at or under it."""

    values: Array
    first: Array
    second: Array

    @classmethod
    def of(cls, first: Ordered, second: Ordered) -> Pooled:
        values = np.concatenate([first.values, second.values])
        values.sort(kind="stable")  # which only has to merge two runs
        values = values[np.append(True, values[1:] != values[:-1])]
        if first.different < first.n and second.different < second.n:
            values = _without_twins(values)
        return cls(values, first.at_most(values), second.at_most(values))

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.first[-1]), int(self.second[-1])

    @property
    def effective_size(self) -> float:
        """Of one sample that would stray as far from its law as these do from each other."""
        n, m = self.sizes
        return n * m / (n + m)

    def farthest(self) -> tuple[int, float]:
        """The place at which the two CDFs are farthest apart, and their distance there."""
        n, m = self.sizes
        gaps = self.first / n
        gaps -= self.second / m
        place = int(np.abs(gaps, out=gaps).argmax())
        return place, abs(int(self.first[place]) * m - int(self.second[place]) * n) / (n * m)

    def counts(self) -> Array:
        """A row for each sample, and a column for each value."""
        return np.diff([self.first, self.second], prepend=0)

    def merged(self, levels: Array) -> Pooled:
        """With neighbouring values merged into cells, which part near these shares of the whole.
        A value that spans such a share has a cell to itself."""
        both = self.first + self.second
        places = np.searchsorted(both, levels * both[-1])
        spans = both[places] - both[np.maximum(places - 1, 0)]
        heavy = places[spans > both[-1] / (len(levels) + 1)]
        kept = np.unique([*places, *(heavy - 1), len(both) - 1])
        return Pooled(*(column[kept] for column in self))

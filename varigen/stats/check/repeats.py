"""Faults in how often values recur: many of them repeated, or one of them heaped up."""

from __future__ import annotations

from functools import cached_property

from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.check.hidden_grid import has_hidden_grid
from varigen.stats.check.leeway import RARE, SINGLE_PRECISION, Fault, Leeway, expected
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding

_FEWEST_BITS = 2.0**-30  # the chance of a value from 31 bits, when half the attempts are rejected
_WINDOWS, _WINDOW = 8, 4096
_EXAMINED = 50_000


def _is_copied_whole(held: Ordered) -> bool:
    """Whether nearly all values recur equally often, which those on a grid do not."""
    if held.running is None or held.different < 5:
        return False
    counts = held.counts()
    usual = np.median(counts)
    return bool(usual > 1 and (counts == usual).mean() > 0.85)


class Ties:
    """The values that recur in `held`, which is all or the first of a sample of n."""

    def __init__(self, held: Ordered, n: int, leeway: Leeway, noun: str) -> None:
        self.held, self.n, self.leeway, self.noun = held, n, leeway, noun
        self.stride = min(held.n - held.different, held.different) // _EXAMINED + 1
        self.total = 0
        spaced, heaviest = [], []
        for values, counts in held.pieces():
            tied = np.flatnonzero(counts > 1)
            self.total += len(tied)
            spaced.append(values[tied[self.stride - 1 :: self.stride]])
            heaviest.append(values[tied[np.argpartition(counts[tied], -len(tied[:8]))[-8:]]])
        self.spaced: Array = np.concatenate(spaced)  # one in every `stride`
        self.heaviest: Array = np.concatenate(heaviest)
        self._spacing = self._finest_spacing()

    def _finest_spacing(self) -> float:
        """A generator's values can lie no closer, in probability, than the nearest ones seen."""
        windows = (np.unique(x[:_WINDOW]) for x in np.array_split(self.held.values, _WINDOWS))
        return max(float(np.diff(self.leeway.law.cdf(x)).min(initial=1)) for x in windows)

    @cached_property
    def _on_hidden_grid(self) -> bool:
        """It takes a pass over the sample, so it is asked only before a fault is declared."""
        if _is_copied_whole(self.held):
            return False
        pieces = ((values, counts > 1) for values, counts in self.held.pieces())
        x, recurs = map(np.concatenate, zip(*pieces, strict=True))
        return has_hidden_grid(self.leeway.law, x, np.flatnonzero(recurs))

    def _room_around(self, x: Array) -> Array:
        """The chance of each value on the coarsest grid that its neighbours allow."""
        values, law = self.held.values, self.leeway.law
        padded = np.concatenate([[-np.inf], values, [np.inf]])
        before, after = (np.searchsorted(values, x, side) for side in ("left", "right"))
        step = np.minimum(x - padded[before], padded[after + 1] - x)
        return law.cdf(x + step / 2) - law.cdf(x - step / 2)

    def _chance_of(self, x: Array) -> Array:
        """At most the chance of each value, from a generator of as few bits as the sample may
        show, down to single precision."""
        law, half = self.leeway.law, SINGLE_PRECISION / 2 * np.abs(x)
        single = 2 * SINGLE_PRECISION + (law.cdf(x + half) - law.cdf(x - half)).clip(0, 1e-3)
        return self.leeway.mass(x) + np.minimum(2 * self._spacing + _FEWEST_BITS, single)

    def _short(self, x: Array) -> Array:
        """Which have fewer digits than the rest, as when part of a file was rounded more."""
        usual = self.leeway.rounding or Rounding("significant", 13)
        if self.leeway.law.kind == "discrete" or usual.kind not in ("decimals", "significant"):
            return np.zeros(len(x), bool)
        return np.isin(x, Rounding(usual.kind, usual.digits - 1).moved(x), invert=True)

    def _recurrences(self, x: Array) -> Array:
        """What an observation at each x adds to the expected number of values that recur."""
        means = self.n * self._chance_of(x)
        return np.where(means <= 1, special.pdtrc(1, means) / means, 0)

    def _too_many(self) -> bool:
        """Of the values that are expected at most once, the number that recur is a sum of rare
        events that do not attract each other. Its tail is thus within the Poisson's."""
        x = self.spaced[~self._short(self.spaced)]
        own = self._recurrences(x)
        if not (recurring := np.count_nonzero(own)):
            return False
        held, stride = self.held, len(self.held.values) // _EXAMINED + 1
        places = np.arange(0, len(held.values), stride)
        counts = held.through(places) - held.through(places - 1)
        by_chance = stride * float(counts @ self._recurrences(held.values[places]))
        mean = max(by_chance / self.stride, 2 * own.sum())
        return bool(special.pdtrc(recurring - 1, mean) < RARE)

    def repeats(self) -> Fault | None:
        # A short block, written very often, makes few values recur but heaps up every one.
        all_heaped = 2 * self.total > self.held.different > 2 and self.need_no_law() and self.heap()
        if not (all_heaped or (self._too_many() and not self._on_hidden_grid)):
            return None
        example = number_text(self.heaviest[len(self.heaviest) // 2])
        return Fault(
            f"repeats: {self.total:,} {self.noun}s each occur more than once, such as {example}, "
            "which is far too many for chance"
        )

    def need_no_law(self) -> bool:
        """Whether the values are so finely recorded that ties would be odd under any law."""
        x = self.held.at(np.array([0.25, 0.5, 0.75]) * self.held.n)
        start, end = self.leeway.cell(x)
        step = max(end[1] - start[1], self.leeway.law.integer)
        return bool(step * self.held.different < 0.1 * (x[2] - x[0]))

    def _exceed(self, counts: Array, chances: Array) -> Array:
        """Given one observation, the number of others equal to it is binomial."""
        chances = chances.clip(0, 1)
        rare = self.n * special.betainc(counts - 1, self.n + 1 - counts, chances) < RARE
        return rare & (counts > 1 + 5 * self.n * chances)  # less is the tests' business

    def heap(self) -> Fault | None:
        ends = self.held.values[[0, -1]]
        x = np.union1d(self.heaviest, ends)
        counts, at_an_end = self.held.count_of(x), np.isin(x, ends)
        usual = np.sort(counts)[-3:][0] * ~at_an_end
        heaped = self._exceed(counts, self._chance_of(x))
        heaped &= ~self._short(x) | (counts > 10 + 3 * usual)
        if heaped.any() and self._on_hidden_grid:
            heaped &= self._exceed(counts, self._room_around(x)) & (counts > 10 + 3 * usual)
        if not heaped.any():
            return None
        place = (counts * heaped).argmax()
        text = f"{counts[place]:,} {self.noun}s are exactly {number_text(x[place])}"
        if at_an_end[place] and self.held.different > 2:
            return Fault(f"{text}: the tail looks clipped", x[place])
        return Fault(f"a heap: {text}, {expected(self.n * self.leeway.mass(x)[place])}", x[place])

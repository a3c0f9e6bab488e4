"""Faults in how values recur: a repeated block, too many ties, or a heap on one value."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.check.thresholds import RARE, SINGLE_PRECISION, Fault, Margins, expected
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding, noisy_lattice

_BLOCK = 12
_STARTS = 50_000  # about so many places are tried
_KEPT = 256

_FEWEST_TIES = 3
_PLACES, _NEIGHBOURS = 16, 8
_WINDOWS, _TIES_A_WINDOW, _WIDEST = 64, 16, 1 << 18
_CLOSE = 0.25, 0.8  # of the step; anything closer may be the noise of the arithmetic

_FEWEST_BITS = 2.0**-30  # the chance of a value from 31 bits, when half the attempts are rejected
_STRETCHES, _STRETCH = 8, 4096
_EXAMINED = 50_000


def _alike(rows: Array) -> Array:
    """The places of pairs of rows that have the same hash, one pair a column."""
    bits = rows.view(np.uint64)
    keys = (bits ^ bits >> 32) @ np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))
    order = np.argsort(keys)
    equal = np.flatnonzero(np.diff(keys[order]) == 0)
    return order[np.array([equal, equal + 1])]


class RepeatedBlocks(NamedTuple):
    """Runs of values that occur twice, one a row, with the two places of each.

    Given the values of a right sample, every order of them is equally likely. So this search needs
    no law, and no rounding or coarse generator can mislead it.
    """

    runs: Array
    places: Array

    @classmethod
    def of(cls, x: Array) -> RepeatedBlocks:
        heads, stride = x[: max(len(x) - _BLOCK + 1, 0)], len(x) // _STARTS + 1
        # Starts are picked by their value, so that both copies of a block have the same ones.
        bar = np.quantile(heads[::stride], 1 - 1 / stride) if stride > 1 else -np.inf
        starts = np.flatnonzero(heads > bar)[: 4 * _STARTS]
        starts = starts[np.union1d(*_alike(x[starts[:, None] + np.arange(2)]))]  # most end here
        runs = x[starts[:, None] + np.arange(_BLOCK)]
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
        shares = held.count_of(self.runs) / max(held.n - 2 * _BLOCK, 1)
        rare = np.flatnonzero(held.n**2 / 2 * shares.prod(axis=1) < RARE**2)
        if not len(rare):
            return None
        first = rare[self.places[rare, 1].argmin()]
        (one, other), value = self.places[first] + 1, number_text(self.runs[first, 0])
        return Fault(
            f"repeats: {noun} {one:,}, {value}, and at least {_BLOCK - 1} after it come again "
            f"in the same order from {noun} {other:,}"
        )


def _evenly_picked(items: Array, most: int) -> Array:
    return items[np.unique(np.linspace(0, len(items) - 1, most).astype(int))]


def _has_few_bits(law: Law, x: Array) -> bool:
    """Steps that are even in probability, but not in value, are the work of the generator."""
    noise = 1e-12 * float(np.abs(x).max())
    return bool(noisy_lattice(law.cdf(x), 1e-12) and not noisy_lattice(x, noise))


def _is_stepped(x: Array, tied_share: float) -> bool:
    """Whether these neighbours lie on a lattice that is coarse enough to give so many ties."""
    least = tied_share * float(np.diff(x).mean())
    found = (noisy_lattice(x, least / fineness) for fineness in (16, 200, 5000))
    return any(lattice and lattice[0] > least / 5 for lattice in found)


def _close_calls(law: Law, x: Array, ties: int) -> tuple[int, float]:
    """How many sizes of gap are too small for a grid that gives so many ties among x, and how
    many would be without a grid. Its step is at least the tied share of the mean gap."""
    gaps, share = np.diff(law.cdf(x)), ties / len(x)
    low, high = np.array(_CLOSE) * share
    close = (gaps > low * gaps.mean()) & (gaps < high * gaps.mean())
    sizes = np.unique(np.diff(x)[close].astype(np.float32))
    return len(sizes), len(gaps) * float(np.exp(-low) - np.exp(-high))


def _has_hidden_grid(law: Law, x: Array, tied: Array) -> bool:
    """Whether ties may come from a rounding that later arithmetic has disguised, among the
    distinct values x, of which those at the places `tied` recur.

    Values that were rounded, then converted to other units, subtracted or put through a curve, no
    longer show their digits. But the gaps between them still differ from those of a sample that was
    copied: they are multiples of one step, and none is a fraction of it.
    """
    if len(tied) < _FEWEST_TIES or law.kind == "discrete":
        return False
    if _has_few_bits(law, x[len(x) // 4 :][:4096]):
        return False
    stepped = [
        _is_stepped(x[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1], len(tied) / len(x))
        for place in _evenly_picked(tied, _PLACES)
    ]
    if np.mean(stepped) >= 0.25:
        return True
    size = min(len(tied), _TIES_A_WINDOW)
    seen, due = 0, 0.0
    for first in _evenly_picked(np.arange(0, len(tied) - size + 1, size), _WINDOWS):
        window = tied[first : first + size]
        window = window[window < window[0] + _WIDEST]
        if len(window) > 1:
            calls = _close_calls(law, x[window[0] : window[-1] + 1], len(window))
            seen, due = seen + calls[0], due + calls[1]
    return seen < due / 3


def _is_copied_whole(held: Ordered) -> bool:
    """Whether nearly all values recur equally often, which those on a grid do not."""
    if held.running is None or held.different < 5:
        return False
    counts = held.counts()
    usual = np.median(counts)
    return bool(usual > 1 and (counts == usual).mean() > 0.85)


class Ties:
    """The values that recur in `held`, which is all or the first of a sample of n."""

    def __init__(self, held: Ordered, n: int, margins: Margins, noun: str) -> None:
        self.held, self.n, self.margins, self.noun = held, n, margins, noun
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
        windows = (np.unique(x[:_STRETCH]) for x in np.array_split(self.held.values, _STRETCHES))
        return max(float(np.diff(self.margins.law.cdf(x)).min(initial=1)) for x in windows)

    @cached_property
    def _on_hidden_grid(self) -> bool:
        """It takes a pass over the sample, so it is asked only before a fault is declared."""
        if _is_copied_whole(self.held):
            return False
        pieces = ((values, counts > 1) for values, counts in self.held.pieces())
        x, recurs = map(np.concatenate, zip(*pieces, strict=True))
        return _has_hidden_grid(self.margins.law, x, np.flatnonzero(recurs))

    def _room_around(self, x: Array) -> Array:
        """The chance of each value on the coarsest grid that its neighbours allow."""
        values, law = self.held.values, self.margins.law
        padded = np.concatenate([[-np.inf], values, [np.inf]])
        before, after = (np.searchsorted(values, x, side) for side in ("left", "right"))
        step = np.minimum(x - padded[before], padded[after + 1] - x)
        return law.cdf(x + step / 2) - law.cdf(x - step / 2)

    def _chance_of(self, x: Array) -> Array:
        """At most the chance of each value, from a generator of as few bits as the sample may
        show, down to single precision."""
        law, half = self.margins.law, SINGLE_PRECISION / 2 * np.abs(x)
        single = 2 * SINGLE_PRECISION + (law.cdf(x + half) - law.cdf(x - half)).clip(0, 1e-3)
        return self.margins.mass(x) + np.minimum(2 * self._spacing + _FEWEST_BITS, single)

    def _short(self, x: Array) -> Array:
        """Which have fewer digits than the rest, as when part of a file was rounded more."""
        usual = self.margins.rounding or Rounding("significant", 13)
        if self.margins.law.kind == "discrete" or usual.kind not in ("decimals", "significant"):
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
        start, end = self.margins.cell(x)
        step = max(end[1] - start[1], self.margins.law.integer)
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
        return Fault(f"a heap: {text}, {expected(self.n * self.margins.mass(x)[place])}", x[place])

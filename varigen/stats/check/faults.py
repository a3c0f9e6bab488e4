"""The outright faults, each of which fails a sample whatever the tests say.

Some are in how values recur: a repeated block, too many ties, or a heap on one value. The others
are a wild value, a missing tail and a hole. Under the law's CDF a right sample is uniform, so those
are judged by facts about uniform order statistics.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from varigen.errors import InputError, SamplingError, option
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.check.evidence import EXTREMES, Clock, Evidence, RepeatedBlocks
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding, is_discernible, noisy_lattice

# There are ten searches: three at each end, and one each for a hole, for repeats, for a heap and
# for an early end. The search for a repeated block adds next to nothing.
# A right sample shows some fault with a chance of at most 1e-6.
RARE = 1e-7
HIDDEN_ROUNDING = 1e-12  # relative; a finer one than this cannot be recognised
SINGLE_PRECISION = 2.0**-23


class Fault(NamedTuple):
    text: str
    value: float | None = None  # that it is about; a second fault about it is not reported
    impossible: bool = False  # no slight change of the law would explain it


def expected(count: float) -> str:
    shown = f"{count:,.0f}" if 10 <= count < 1e15 else f"{count:.2g}"
    return f"where {shown if count > 1e-99 else 'none'} would be expected"


class Margins(NamedTuple):
    """A law, and all that each recorded value may have been. It allows for a rounding even where
    that is too fine to move the tests."""

    law: Law
    rounding: Rounding | None

    def cell(self, x: Array) -> tuple[Array, Array]:
        start, end, slack = x, x, HIDDEN_ROUNDING * np.abs(x) + 1e-300
        if self.rounding:
            (start, end), slack = self.rounding.cell(x), slack + self.rounding.wobble(x)
        return start - slack, end + slack

    def mass(self, x: Array) -> Array:
        start, end = self.cell(x)
        return self.law.cdf(end) - self.law.below(start)


_FEWEST_TIES = 3
_PLACES, _NEIGHBOURS = 16, 8  # ties at which a lattice is sought, and the values on each side
_WINDOWS, _TIES_A_WINDOW, _WIDEST = 64, 16, 1 << 18  # in which the close gaps are counted
_CLOSE = 0.25, 0.8  # of the step; anything closer may be the noise of the arithmetic

_FEWEST_BITS = 2.0**-30  # the chance of a value from 31 bits, when half the attempts are rejected
_STRETCHES, _STRETCH = 8, 4096  # of values, in which the finest spacing is sought
_EXAMINED = 50_000


def _repeated_block(blocks: RepeatedBlocks, held: Ordered, noun: str) -> Fault | None:
    """Two places agree on a run with at most the product of its values' shares. The bar is high,
    since values that merely depend on the last one agree more often than that."""
    length = blocks.runs.shape[1]
    shares = held.count_of(blocks.runs) / max(held.n - 2 * length, 1)
    rare = np.flatnonzero(held.n**2 / 2 * shares.prod(axis=1) < RARE**2)
    if not len(rare):
        return None
    first = rare[blocks.places[rare, 1].argmin()]
    (one, other), value = blocks.places[first] + 1, number_text(blocks.runs[first, 0])
    return Fault(
        f"repeats: {noun} {one:,}, {value}, and at least {length - 1} after it come again "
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

    def _have_fewer_digits(self, x: Array) -> Array:
        """Than the rest of the sample, as when part of a file was rounded more."""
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
        x = self.spaced[~self._have_fewer_digits(self.spaced)]
        own = self._recurrences(x)
        if not (recurring := np.count_nonzero(own)):
            return False
        held, stride = self.held, len(self.held.values) // _EXAMINED + 1
        places = np.arange(0, len(held.values), stride)
        counts = held.before(places + 1) - held.before(places)
        by_chance = stride * float(counts @ self._recurrences(held.values[places]))
        mean = max(by_chance / self.stride, 2 * own.sum())
        return bool(special.pdtrc(recurring - 1, mean) < RARE)

    def repeats(self) -> Fault | None:
        # A short block, written very often, makes few values recur but heaps up every one.
        mostly_tied = 2 * self.total > self.held.different > 2
        all_heaped = mostly_tied and self.are_odd_under_any_law() and self.heap()
        if not (all_heaped or (self._too_many() and not self._on_hidden_grid)):
            return None
        example = number_text(self.heaviest[len(self.heaviest) // 2])
        return Fault(
            f"repeats: {self.total:,} {self.noun}s each occur more than once, such as {example}, "
            "which is far too many for chance"
        )

    def are_odd_under_any_law(self) -> bool:
        """Whether the values are so finely recorded that no law would give ties."""
        x = self.held.at(np.array([0.25, 0.5, 0.75]) * self.held.n)
        start, end = self.margins.cell(x)
        step = max(end[1] - start[1], self.margins.law.integer)
        return bool(step * self.held.different < 0.1 * (x[2] - x[0]))

    def _exceed(self, counts: Array, chances: Array) -> Array:
        """Which counts are too great. Given one observation, its number of copies is binomial."""
        chances = chances.clip(0, 1)
        rare = self.n * special.betainc(counts - 1, self.n + 1 - counts, chances) < RARE
        return rare & (counts > 1 + 5 * self.n * chances)  # less is the tests' business

    def heap(self) -> Fault | None:
        ends = self.held.values[[0, -1]]
        x = np.union1d(self.heaviest, ends)
        counts, at_an_end = self.held.count_of(x), np.isin(x, ends)
        usual = np.where(at_an_end, 0, np.sort(counts)[-3:][0])
        heaped = self._exceed(counts, self._chance_of(x))
        heaped &= ~self._have_fewer_digits(x) | (counts > 10 + 3 * usual)
        if heaped.any() and self._on_hidden_grid:
            heaped &= self._exceed(counts, self._room_around(x)) & (counts > 10 + 3 * usual)
        if not heaped.any():
            return None
        place = (counts * heaped).argmax()
        text = f"{counts[place]:,} {self.noun}s are exactly {number_text(x[place])}"
        if at_an_end[place] and self.held.different > 2:
            return Fault(f"{text}: the tail looks clipped", x[place])
        return Fault(f"a heap: {text}, {expected(self.n * self.margins.mass(x)[place])}", x[place])


_IMPOSSIBLE = 1e-100  # a chance that no tolerance excuses
_CHUNK = 1 << 17
_FEW = 12  # distinct values, which may hide their grid


def _tail_chances(margins: Margins, x: Array, upper: bool) -> Array:
    """At most the chance of a value as far out as each."""
    law, (start, end) = margins.law, margins.cell(x)
    edge = float(law.high if upper else law.low)
    if math.isfinite(edge):  # a generator of few bits lands on the very end now and then
        inner = edge + SINGLE_PRECISION * 2 * (float(law.quantile(np.array([0.5]))[0]) - edge)
        start, end = np.minimum(start, inner), np.maximum(end, inner)
    chances = law.at_least(start) if upper else law.cdf(end)
    # A numerical CDF is good to its accuracy, and far out to an order of magnitude.
    return (chances + np.minimum(law.accuracy, 9 * chances + 1e-13)).clip(0, 1)


def _wild_values(evidence: Evidence, margins: Margins, upper: bool, noun: str) -> Fault | None:
    """The k-th of n uniforms from an end has the law beta(k, n + 1 - k)."""
    n, x = evidence.moments.n, evidence.extremes[:: -1 if upper else 1][:EXTREMES]
    tails, k = _tail_chances(margins, x, upper), np.arange(1, len(x) + 1)
    chances = special.betainc(k, n + 1 - k, tails) * np.where(k > 1, EXTREMES - 1, 1)
    if not chances.min() < RARE:
        return None
    count = max(int(chances.argmin()) + 1, int((n * tails < RARE).sum()))
    ends = [number_text(end) for end in np.unique(x[[0, count - 1]])]
    span = f"from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"of {ends[0]}"
    many = f"{count} or more" if count == EXTREMES < n else count
    which = f"{many} wild {noun}s {span}" if count > 1 else f"a wild {noun}, {ends[0]}"
    return Fault(f"{which}, {expected(n * tails[count - 1])}", x[0], tails[0] < _IMPOSSIBLE)


def _least_hole(n: int, places: int) -> float:
    """A given spacing of n uniforms is wider than w with chance (1 - w)^n."""
    return -math.expm1(math.log(RARE / places) / n)


def _missing_tail(evidence: Evidence, margins: Margins, upper: bool, noun: str) -> Fault | None:
    law, n, x = margins.law, evidence.moments.n, evidence.extremes[[-1 if upper else 0]]
    start, end = margins.cell(x)
    empty = float((law.sf(end) if upper else law.below(start))[0])
    if not empty - law.accuracy > _least_hole(n, 1):
        return None
    side = f"{'above' if upper else 'below'} {number_text(x[0])}"
    return Fault(f"a missing tail: no {noun} is {side}, {expected(n * empty)}", x[0])


def _far_neighbours(evidence: Evidence, least: float) -> Iterator[tuple[Array, Array]]:
    """Pairs of neighbouring values, among them all that have so much probability between them."""
    law, x = evidence.observed.law, evidence.held.values
    if evidence.cells:
        ends = law.quantile(evidence.cells.widest_gap()).astype(np.float64)
        yield ends[:1], ends[1:]
        return
    stride = max(16 * len(x) // evidence.held.n, 1)
    for first in range(0, len(x) - 1, _CHUNK):
        marks = np.arange(first, min(first + _CHUNK, len(x)) + stride, stride).clip(0, len(x) - 1)
        if (wide := np.diff(law.cdf(x[marks])) > least).any():
            places = (marks[:-1][wide, None] + np.arange(stride)).ravel().clip(0, len(x) - 2)
            yield x[places], x[places + 1]


def _went_to_the_sides(held: Ordered, margins: Margins, sides: Array, empty: Array) -> Array:
    """Whether what is missing lies on the values at its sides, as after a coarser rounding."""
    if margins.law.kind != "continuous":
        return np.zeros(len(empty), bool)
    shares = sum((held.count_of(x) - 1) / held.n - margins.mass(x) for x in sides)
    return shares > empty / 2


def _hole(evidence: Evidence, margins: Margins, noun: str) -> Fault | None:
    law, n = margins.law, evidence.moments.n
    widest, ends = _least_hole(n, n) + 2 * law.accuracy, None
    for left, right in _far_neighbours(evidence, widest):
        empty = law.below(margins.cell(right)[0]) - law.cdf(margins.cell(left)[1])
        if not len(wide := np.flatnonzero(empty > widest)):
            continue
        sides = np.array([left[wide], right[wide]])
        empty[wide[_went_to_the_sides(evidence.held, margins, sides, empty[wide])]] = 0
        if empty[at := empty.argmax()] > widest:
            widest, ends = empty[at], f"{number_text(left[at])} and {number_text(right[at])}"
    return Fault(f"a hole: no {noun} lies between {ends}, {expected(n * widest)}") if ends else None


def _gap_error(clock: Clock) -> float:
    """How far the rounding of the times may have moved a gap on this clock."""
    rate, _, are_gaps = clock.timetable
    latest = clock.longest[2] - clock.longest[1] if are_gaps else clock.time
    step = float(clock.found.step(np.array([latest]))[0]) if clock.found else 0.0
    drift = 2 * math.sqrt(clock.n) if are_gaps else 1
    return float(rate.peak * (step * drift + HIDDEN_ROUNDING * abs(clock.time)))


def early_end(clock: Clock) -> Fault | None:
    """For events that should go on to the end of the timetable."""
    end = clock.timetable.end
    try:
        missed = float(clock.integral(np.array([end]))[0]) - clock.area
        shortfall = expected(missed)
    except InputError:  # it gave up integrating
        missed, shortfall = math.inf, "where over a million are expected"
    except SamplingError:  # the rate died out
        return None
    if not missed - _gap_error(clock) > -math.log(RARE):
        return None
    return Fault(f"an early end: no event from {clock.time:.10g} to {end:.10g}, {shortfall}")


def _outside(evidence: Evidence, labels: list[str] | None, is_process: bool) -> Fault:
    assert evidence.first_outside
    (place, value), count = evidence.first_outside, evidence.outside
    shown = repr(labels[int(value)]) if labels else number_text(value)
    first = f"{f'value {place}, {shown},' if evidence.order else shown} is outside the support"
    if is_process:
        first = f"event {place} is out of order, past {option('until')}, or where the rate is 0"
    return Fault(f"{first} (and {count - 1} more)" if count > 1 else first, impossible=True)


def _with_unseen_grid(rounding: Rounding, x: Array) -> Rounding:
    """A few short values may lie on a grid as coarse as their least gap, and not show it."""
    least, digit = float(np.diff(x).min()), float(rounding.step(x).max())
    if is_discernible(least / 4, digit / 2, len(x)):
        return rounding
    return rounding._replace(noise=max((least - digit) / 2, rounding.noise))


def _most_telling(found: list[Fault | None], extremes: Array) -> list[Fault]:
    faults: list[Fault] = []
    for fault in filter(None, found):
        if fault.value is None or all(fault.value != other.value for other in faults):
            faults.append(fault)
    # So many mean that the law is simply another one, of which the ends tell the most.
    at_the_ends = [fault for fault in faults if fault.value in extremes[[0, -1]]]
    return at_the_ends if len(faults) > 2 and at_the_ends else faults


def find_faults(evidence: Evidence, labels: list[str] | None, clock: Clock | None) -> list[Fault]:
    """With a `clock`, the values are the gaps that it gave."""
    if evidence.outside:
        return [_outside(evidence, labels, bool(clock))]
    if labels:
        return []
    law, held, noun = evidence.observed.law, evidence.held, "gap" if clock else "value"
    rounding = evidence.adjustment.rounding
    if clock:
        rounding = Rounding("grid", size=2 * _gap_error(clock) + 1e-300)
    elif rounding and 1 < held.different <= _FEW:
        rounding = _with_unseen_grid(rounding, held.values)
    margins = Margins(law, rounding)
    found = [_wild_values(evidence, margins, upper, noun) for upper in (True, False)]
    if clock and found[0]:
        gap, began, ended = clock.longest
        text = f"a hole: no event from {began:.10g} to {ended:.10g}, {expected(gap)}"
        found[0] = found[0]._replace(text=text)
    if held.different < held.n:
        ties = Ties(held, evidence.moments.n, margins, noun)
        repeats = ties.repeats()
        if not repeats and evidence.blocks:
            repeats = _repeated_block(evidence.blocks, held, noun)
        if (
            repeats and ties.are_odd_under_any_law()
        ):  # repeats leave gaps, which then say nothing new
            return [*(wild for wild in found if wild and wild.impossible), repeats]
        found += [None if law.kind == "discrete" else ties.heap(), repeats]
    found += [_missing_tail(evidence, margins, upper, noun) for upper in (True, False)]
    found.append(_hole(evidence, margins, noun))
    return _most_telling(found, evidence.extremes)

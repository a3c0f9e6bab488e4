"""The two-sample tests: Kolmogorov-Smirnov, chi-square and Anderson-Darling.

If the samples have one distribution, every way to split the pooled values between them is equally
likely. A p-value is the share of those ways that give as large a statistic, so it takes the ties as
they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from varigen.lazy import Array, np, special
from varigen.stats.judging import (
    LEAST_EXPECTED,
    OWN_CELLS,
    cell_ends,
    chance_source,
    chi_square_outcome,
    moved_share_test,
    usual_cells,
)
from varigen.stats.ordered import Ordered
from varigen.stats.result import Outcome

_STRETCH = 1 << 16
_MOST_KEPT, _OUTLINE = 1 << 20, 1 << 15  # distinct values, and about the fewest that stand for more

_MOST_CELLS, _MOST_PERMUTATIONS = 200, 20_000
_MOST_VALUES = 10**9  # values that NumPy's hypergeometric sampler takes
_BATCH, _ENOUGH = 2000, 200

_ALWAYS_EXACT = 10_000  # values in the smaller sample
_MOST_STOPS, _MOST_WORK = 20_000, 2e9
_SLIGHT_TIE = 1e-4  # the share of a run of equal values that hardly moves the p-value
_HOPELESS, _FEW = 1e-30, 200  # so small a p-value is worked out only for so few values
_REACH = 14  # standard deviations, beyond which a binomial has no mass that matters


class Steps(NamedTuple):
    """Values in order, with how many of each sample lie at or under each."""

    values: Array
    first: Array
    second: Array

    def at(self, places: Array) -> Steps:
        return Steps(*(column[places] for column in self))


def _stretches(first: Ordered, second: Ordered) -> Iterator[tuple[Steps, Array]]:
    """The distinct values of both samples, a stretch at a time, each with the gap to the next."""
    a, b, i, j = first.values, second.values, 0, 0
    while i < len(a) or j < len(b):
        last = min(x[:_STRETCH][-1] for x in (a[i:], b[j:]) if len(x))
        end_a, end_b = int(a.searchsorted(last, "right")), int(b.searchsorted(last, "right"))
        # Only `last` can have copies beyond the stretch, and the final counts take them in.
        parts = a[i:end_a][:_STRETCH], b[j:end_b][:_STRETCH]
        values = np.concatenate(parts)
        order = values.argsort(kind="stable")  # which only has to merge two runs
        values = values[order]
        gaps = np.diff(values, append=min([*a[end_a:][:1], *b[end_b:][:1], math.inf]))
        ends = np.flatnonzero(gaps)
        taken = np.cumsum(order < len(parts[0]))[ends]
        in_a, in_b = i + taken, j + ends + 1 - taken
        i, j = in_a[-1], in_b[-1] = end_a, end_b
        yield Steps(values[ends], first.before(in_a), second.before(in_b)), gaps[ends]


def _are_close(values: Array, gaps: Array) -> Array:
    return (gaps <= 2.0**-23 * np.abs(values + gaps)) & np.isfinite(gaps)


def _has_twins(first: Ordered, second: Ordered) -> bool:
    """One point of a grid may be stored in two ways, as 0.3 and 3 * 0.1, or in single precision.
    Such twins are far closer than any other two values."""
    if first.different == first.n or second.different == second.n:
        return False
    widest, narrowest, fractions = 0.0, math.inf, False
    for (values, _, _), gaps in _stretches(first, second):
        close = _are_close(values, gaps)
        widest = gaps[close].max(initial=widest)
        narrowest = gaps[~close].min(initial=narrowest)
        fractions = fractions or bool((values != np.floor(values)).any())
    return fractions and 0 < 1000 * widest < narrowest < math.inf


class Pooled:
    """Two samples on one axis. Of twins, the greater stands for both.

    `steps` has every distinct value, unless there are millions. Then it has those that the tests
    need exactly, and enough of the rest.
    """

    def __init__(self, first: Ordered, second: Ordered) -> None:
        self._samples, self._twins = (first, second), _has_twins(first, second)
        n, m = self.sizes = first.n, second.n
        # A sample of this size strays as far from its law as these do from each other.
        self.effective_size = n * m / (n + m)
        self.distance = -1.0  # between the two CDFs, where they are farthest apart
        self.farthest = math.nan
        different = max(first.different, second.different)
        many = min(n, m) > _ALWAYS_EXACT and different > _MOST_KEPT
        kept = []
        for steps in self.stretches():
            place = int(np.abs(steps.first / n - steps.second / m).argmax())
            distance = abs(int(steps.first[place]) * m - int(steps.second[place]) * n) / (n * m)
            if distance > self.distance:
                self.distance, self.farthest = distance, float(steps.values[place])
            kept.append(self._outline(steps, max(different // _OUTLINE, 1)) if many else steps)
        self.steps = Steps(*map(np.concatenate, zip(*kept, strict=True)))

    def stretches(self) -> Iterator[Steps]:
        for steps, gaps in _stretches(*self._samples):
            if not self._twins:
                yield steps
            elif (apart := ~_are_close(steps.values, gaps)).any():
                yield steps.at(apart)

    def _outline(self, steps: Steps, spacing: int) -> Steps:
        """Both sides of each step that passes a multiple of `spacing`, or the edge of a cell."""
        both = steps.first + steps.second
        edges = np.append(_equal_levels(self), _tail_levels()) * sum(self.sizes)
        passing = np.append(np.flatnonzero(np.diff(both // spacing)) + 1, both.searchsorted(edges))
        places = np.concatenate([[0, len(both)], passing, passing - 1])
        return steps.at(np.unique(places.clip(0, len(both) - 1)))

    def counts(self, levels: Array | None = None) -> Array:
        """A row for each sample, and a column for each value. With `levels`, neighbouring values
        are merged into cells, which part near these shares of the whole; but a value that spans
        such a share has a cell to itself."""
        steps = self.steps
        if levels is not None:
            both = steps.first + steps.second
            places = np.searchsorted(both, levels * both[-1])
            spans = both[places] - both[np.maximum(places - 1, 0)]
            heavy = places[spans > both[-1] / (len(levels) + 1)]
            steps = steps.at(np.unique([*places, *(heavy - 1), len(both) - 1]))
        return np.diff([steps.first, steps.second], prepend=0)

    def shares(self) -> Array:
        """The `counts` of each value, as shares of their sample."""
        return self.counts() / np.array(self.sizes)[:, None]

    def moved_share(self) -> float:
        """The share of one sample that would have to change its value to match the other."""
        first, second = self.shares()
        return float(np.abs(first - second).sum()) / 2

    def shares_at_farthest(self) -> list[float]:
        return [float(s.at_most(np.array([self.farthest]))[0] / s.n) for s in self._samples]


def _equal_levels(pooled: Pooled) -> Array:
    cells = usual_cells(min(pooled.sizes))
    return np.arange(1, cells) / cells


def _tail_levels() -> Array:
    """For cells that are finer in the tails."""
    return np.sin(np.arange(1, _MOST_CELLS) * (np.pi / 2 / _MOST_CELLS)) ** 2


def _permutation_p_value(counts: Array, statistic: Callable[[Array, Array], Array]) -> float:
    """For a row of counts from each sample. The statistic takes rows of one sample's counts, and
    the counts of both. If none reaches it, the p-value is just under 1 / _MOST_PERMUTATIONS."""
    both, own = counts.sum(axis=0), counts[counts.sum(axis=1).argmin()]
    seen = statistic(own, both) * (1 - 1e-9)
    generator = np.random.default_rng(chance_source(5).integers(4))
    tried = reached = 0
    while reached < _ENOUGH and tried < _MOST_PERMUTATIONS:
        permuted = generator.multivariate_hypergeometric(both, own.sum(), _BATCH)
        tried, reached = tried + _BATCH, reached + int((statistic(permuted, both) >= seen).sum())
    return (reached + 1) / (tried + 1)


def _log_binomial(k: Array | int, trials: Array | int, p: float) -> Array:
    ways = special.gammaln(trials + 1) - special.gammaln(k + 1) - special.gammaln(trials - k + 1)
    return ways + k * math.log(p) + (trials - k) * math.log1p(-p)


def _band(stops: Array, n: int, m: int, d: float) -> tuple[Array, Array, Array]:
    """The least and greatest count of the first sample, among so many pooled values, that keeps
    the CDFs less than d apart. A stop is left out if its neighbours' bounds imply its own."""
    total = n + m
    middles, width = stops * (n / total), d * n * m / total - 0.25 / total - 4e-15 * n
    low, high = np.ceil(middles - width).astype(int), np.floor(middles + width).astype(int)
    binding = (np.diff(low, prepend=-total) > 0) | (np.diff(high, append=2 * total) > 0)
    return stops[binding], low[binding], high[binding]


def _parting_chance(stops: Array, n: int, m: int, d: float) -> float:
    """The chance that the CDFs are d or more apart after one of these counts of values; n <= m.

    Each value joins the first sample by a toss of a coin. A count that leaves the band is dropped,
    and adds its chance of ending on n: a sum with no cancellation, however small it is.
    """
    total, p = n + m, n / (n + m)

    @cache
    def moves(values: int) -> tuple[int, Array]:
        mean, reach = values * p, _REACH * math.sqrt(values * p) + 40
        counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), values) + 1)
        return int(counts[0]), np.exp(_log_binomial(counts, values, p))

    chances, least, previous = np.ones(1), 0, 0
    dropped = []
    for stop, low, high in zip(*(part.tolist() for part in _band(stops, n, m, d)), strict=True):
        shift, steps = moves(stop - previous)
        chances, least, previous = np.convolve(chances, steps), least + shift, stop
        start, end = (min(max(bound - least, 0), len(chances)) for bound in (low, high + 1))
        if start >= end:
            return 1.0
        dropped += [
            (stop, least, chances[:start].copy()),
            (stop, least + end, chances[end:].copy()),
        ]
        chances, least = chances[start:end], least + start
    at, firsts, parts = zip(*dropped, strict=True)
    lengths = np.array([len(part) for part in parts])
    counts = np.arange(lengths.sum()) + np.repeat(firsts - np.cumsum(lengths) + lengths, lengths)
    wanted, left = n - counts, total - np.repeat(at, lengths)
    able = (wanted >= 0) & (wanted <= left)
    ending = np.exp(_log_binomial(wanted[able], left[able], p) - _log_binomial(n, total, p))
    return min(float(np.concatenate(parts)[able] @ ending), 1.0)


def _is_affordable(stops: Array, n: int, m: int, d: float) -> bool:
    if n + m > _MOST_VALUES or (n > _ALWAYS_EXACT and len(stops) > _MOST_STOPS):
        return False
    moves = 2 * _REACH * np.sqrt(np.diff(stops, prepend=0))
    return n <= _ALWAYS_EXACT or 2 * d * n * float(moves.sum()) <= _MOST_WORK


def _limit(d: float, size: float) -> float:
    """The p-value of large samples without ties. Ties and small sizes only make it less."""
    return float(special.kolmogorov(d * math.sqrt(size)))


def ks_test(pooled: Pooled, tolerance: float) -> Outcome:
    (n, m), d, size = sorted(pooled.sizes), pooled.distance, pooled.effective_size
    if tolerance:  # chance must have parted the samples' CDFs by the excess at least
        return Outcome(d, _limit(max(d - tolerance, 0), size), p_method="conservative bound")
    if not d:
        return Outcome(d, 1.0, p_method="exact")
    limit = _limit(d, size)
    if limit < _HOPELESS and n > _FEW:
        return Outcome(d, limit, p_method="conservative bound")
    stops = pooled.steps.first + pooled.steps.second
    if _is_affordable(stops, n, m, d):
        return Outcome(d, _parting_chance(stops, n, m, d), p_method="exact")
    if n > _ALWAYS_EXACT and np.diff(stops, prepend=0).max() <= _SLIGHT_TIE * (n + m):
        return Outcome(d, limit, p_method="asymptotic")
    # Smaller samples with the same ties, at the same point of the limiting law.
    fewer = min(n, _ALWAYS_EXACT)
    more = min(m * fewer // n, _MOST_VALUES) + 1  # sizes that differ allow finer distances
    stops = np.unique(np.rint(stops * ((fewer + more) / (n + m))).astype(int))
    scaled = d * math.sqrt(size * (1 / fewer + 1 / more))
    p_value = min(_parting_chance(stops, fewer, more, scaled), limit)
    return Outcome(d, p_value, p_method="asymptotic")


def _filled(counts: Array, least: float) -> Array:
    """With neighbouring columns added up until each holds so many values of both samples."""
    ends = cell_ends(np.cumsum(counts.sum(axis=0)), int(counts.sum()), least)
    return np.add.reduceat(counts, np.array([-1, *ends]) + 1, axis=1)


def _pearson(own: Array, both: Array) -> Array:
    """From the counts of one sample and of both in each cell; `own` may have many rows."""
    share = own.sum(axis=-1, keepdims=True) / both.sum()
    return ((own - share * both) ** 2 / (both * share * (1 - share))).sum(axis=-1)


def _of_small_samples(counts: Array) -> Outcome:
    """Where no two cells expect enough for the chi-square distribution to hold."""
    if counts.sum() >= _MOST_VALUES:
        return Outcome(skipped=f"it needs two cells that expect {LEAST_EXPECTED} of each sample")
    if counts.shape[1] > _MOST_CELLS:
        counts = _filled(counts, counts.sum() / _MOST_CELLS)
    statistic = float(_pearson(counts[0], counts.sum(axis=0)))
    return Outcome(statistic, _permutation_p_value(counts, _pearson), p_method="permutation")


def chi_square_test(pooled: Pooled, labelled: bool, tolerance: float) -> Outcome:
    """The cells depend on the pooled values alone, never on which sample has them. Only labels
    take a `tolerance`."""
    different = len(pooled.steps.values)
    if tolerance:
        return moved_share_test(pooled.moved_share(), different, pooled.effective_size, tolerance)
    if different == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    counts = pooled.counts(None if labelled or different <= OWN_CELLS else _equal_levels(pooled))
    if labelled:  # the rare ones are pooled with each other
        counts = counts[:, np.argsort(counts.sum(axis=0), kind="stable")]
    filled = _filled(counts, LEAST_EXPECTED * sum(pooled.sizes) / min(pooled.sizes))
    if not (df := filled.shape[1] - 1):
        return _of_small_samples(counts)
    statistic = float(_pearson(filled[0], filled.sum(axis=0)))
    note = None
    if labelled and df + 1 < different:
        note = f"the {different:,} labels make {df + 1:,} cells, as rare ones are pooled"
    return chi_square_outcome(statistic, df, note)


def _ad_sum(own: Array, both: Array, before: Sequence[int], n: float, total: float) -> Array:
    """Over some values, from the running counts of a sample of n and of both. `before` has those
    two counts before the first value. `own` may have many rows."""
    own_ties, ties = np.diff(own, prepend=before[0]), np.diff(both, prepend=before[1])
    ranks = both - ties / 2
    excess = own - own_ties / 2 - ranks * (n / total)
    weights = ties / (ranks * (total - ranks) - total * ties / 4)
    return excess**2 @ weights * total * (total - 1) / (n * (total - n))


def ad_test(pooled: Pooled) -> Outcome:
    """With midranks for ties (Scholz and Stephens, 1987)."""
    sizes, different = pooled.sizes, len(pooled.steps.values)
    if different == 1:
        return Outcome(0.0, 1.0, p_method="exact")
    if (total := float(sum(sizes))) >= _MOST_VALUES:
        return Outcome(skipped=f"it takes fewer than {_MOST_VALUES:,} values")
    statistic, before = 0.0, (0, 0)
    for _, first, second in pooled.stretches():
        statistic += float(_ad_sum(first, first + second, before, sizes[0], total))
        before = first[-1], first[-1] + second[-1]
    p_value = _permutation_p_value(
        pooled.counts(_tail_levels() if different > _MOST_CELLS else None),
        lambda own, both: _ad_sum(own.cumsum(-1), both.cumsum(), (0, 0), min(sizes), total),
    )
    if p_value > 1 / _MOST_PERMUTATIONS:
        return Outcome(statistic, p_value, p_method="permutation")
    # The statistic is an average of squared normals, and no average strays as far as one of them.
    bound = min(p_value, float(special.chdtrc(1, statistic)))
    return Outcome(statistic, bound, p_method="conservative bound")

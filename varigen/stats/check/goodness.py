"""The tests of goodness of fit: Kolmogorov-Smirnov, chi-square and Anderson-Darling.

All hold for laws with jumps as well. The cells of chi-square depend on the law and on n, never on
the values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.errors import option
from varigen.lazy import Array, np, special, stats
from varigen.methods.counts import log_poisson_mass
from varigen.stats.check.observed import Observed
from varigen.stats.judging import (
    LEAST_EXPECTED,
    OWN_CELLS,
    cell_ends,
    chi_square_outcome,
    pearson,
    usual_cells,
)
from varigen.stats.ordered import counted_before
from varigen.stats.result import Outcome

_FINE_CELLS = 1 << 22

_LARGEST_EXACT = 100_000
_LARGEST_MATRIX = 10_000  # up to here, a p-value takes less time than importing scipy.stats

_LARGEST_WALK = 1000  # values outside large jumps, where there are too many steps to visit each
_MOST_STEPS, _MOST_WORK, _MOST_VALUES = 3000, 2e7, 10**9
_RESOLVED = 1e-9  # the least p-value that the walk's rounding leaves meaningful
_TIE = 1e-12  # a distance this close to the observed one counts as reaching it

_LEAST_SIZE = 5
_FLOOR = 1e-300  # a value on an end of the support would make the statistic infinite
_TAIL_START = 7.0


class Tally(NamedTuple):
    """A sample as the tests need it. For each distinct value in order: its interval of
    probability, and the count up to it."""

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
        return np.diff(counted_before(self.running, places), prepend=0, append=self.n)


class FineCells:
    """Counts any number of uniforms in constant memory."""

    def __init__(self) -> None:
        self.counts = np.zeros(_FINE_CELLS, np.int64)

    def add(self, u: Array) -> None:
        cells = np.minimum((u * _FINE_CELLS).astype(np.int64), _FINE_CELLS - 1)
        self.counts += np.bincount(cells, minlength=_FINE_CELLS)

    def widest_gap(self) -> Array:
        """The levels between which lies the longest run of empty cells, apart from the ends."""
        filled = np.flatnonzero(self.counts)
        place = np.diff(filled, append=filled[-1]).argmax()
        return np.array([filled[place] + 1, filled[place : place + 2][-1]]) / _FINE_CELLS

    def tally(self) -> Tally:
        edges = np.arange(_FINE_CELLS + 1) / _FINE_CELLS
        return Tally(edges[:-1], edges[1:], np.cumsum(self.counts), coarse=True)


def distance(tally: Tally) -> float:
    """The greatest gap between the sample's CDF and the law's, on either side of each value."""
    worst, n, size = float(tally.below[0]), tally.n, 1 << 16
    for start in range(0, len(tally.running), size):
        level = tally.running[start : start + size] / n
        following = tally.below[start + 1 : start + 1 + size]
        above = (level - tally.upto[start : start + size]).max()
        worst = max(worst, above, (following - level[: len(following)]).max(initial=0))
    return float(worst)


def _within(d: float, n: int) -> float:
    """P(D < d), as an entry of the n-th power of Durbin's matrix (Marsaglia, Tsang and Wang, 2003).
    Each step is weighted as one of a Poisson process, which keeps the powers in range."""
    k = math.floor(n * d) + 1
    size, h = 2 * k - 1, k - n * d
    jumps = np.arange(size)[:, None] - np.arange(size) + 1
    matrix, powers = (jumps >= 0).astype(np.float64), h ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * h - 1, 0) ** size
    matrix *= _poisson(0, size, 1.0)[jumps.clip(0)]
    matrix[matrix < 1e-40] = 0  # or the products are slowed by subnormal numbers
    return float(np.linalg.matrix_power(matrix, n)[k - 1, k - 1] / _poisson(n, n, n)[0])


def continuous_p_value(d: float, n: int) -> float:
    if n > _LARGEST_EXACT:
        x = d * math.sqrt(n)  # with Vrbik's corrections, the limit is good to 1e-8 from here on
        return float(special.kolmogorov(x + 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)))
    if n > _LARGEST_MATRIX:
        return float(np.clip(stats.kstwo.sf(d, n), 0, 1))
    if n * d <= 0.5:
        return 1.0
    # Far out, a sample hardly ever strays to both sides.
    far = d >= 0.5 or n * d * d > 4
    return float(np.clip(2 * special.smirnov(n, min(d, 1)) if far else 1 - _within(d, n), 0, 1))


def _poisson(first: int, last: int, mean: float) -> Array:
    counts = np.arange(first, last + 1, dtype=np.float64)
    if mean < 1e4:
        return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return np.exp(log_poisson_mass(counts, mean, counts - mean))


def _fft_convolve(a: Array, b: Array) -> Array:
    length = len(a) + len(b) - 1
    size = 1 << length.bit_length()
    return np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size), size)[:length]


def crossing_chance(levels: Array, n: int, d: float) -> float:
    """The chance that the CDF of n uniforms is d or more away from one of these levels.

    Counts of a Poisson process walk from level to level, and those that stray are dropped;
    ending on n makes the process a sample.
    """
    chances, least, previous = np.ones(1), 0, 0.0
    for level in [*levels.tolist(), 1.0]:
        low = max(math.floor(n * (level - d)) + 1, 0) if level < 1 else n
        high = min(math.ceil(n * (level + d)) - 1, n) if level < 1 else n
        mean = n * (level - previous)
        reach = 9 * math.sqrt(mean) + 25
        first = max(low - (least + len(chances) - 1), math.floor(mean - reach), 0)
        last = min(high - least, math.ceil(mean + reach))
        if first > last:
            return 1.0
        moves = _poisson(first, last, mean)
        short = min(len(moves), len(chances)) < 300
        chances = (np.convolve if short else _fft_convolve)(chances, moves)
        least += first
        chances = chances[max(low - least, 0) : high - least + 1]
        least, previous = max(low, least), level
        if not len(chances):
            return 1.0
    return 1 - float(chances[0] / _poisson(n, n, n)[0])


def _within_reach(levels: Array, n: int, d: float) -> Array:
    """Leaves out levels so near 0 or 1 that the count cannot stray far enough there."""
    levels = np.unique(levels[(levels > 0) & (levels < 1)])
    return levels[n * d < 8 * np.sqrt(n * levels * (1 - levels)) + 25]


def _smooth_stretches(observed: Observed) -> tuple[Array, Array]:
    """The ranges of probability that lie between the law's large jumps."""
    below, upto = observed.around((np.arange(_LARGEST_WALK) + 0.5) / _LARGEST_WALK)
    large = upto - below > 1 / _LARGEST_WALK
    return np.append(0, np.unique(upto[large])), np.append(np.unique(below[large]), 1)


def _binding_levels(observed: Observed, stretches: tuple[Array, Array], n: int, d: float) -> Array:
    """For each count, the levels of the law's CDF nearest to where it would be too far off."""
    levels = list(stretches)
    for side, shift in enumerate((_TIE - d, d - _TIE)):
        spans = zip(*(np.ceil(n * (ends - shift)) for ends in stretches), strict=True)
        targets = np.concatenate([np.arange(*span) for span in spans]) / n + shift
        levels.append(observed.around(targets[(targets > 0) & (targets < 1)])[side])
    return np.concatenate(levels)


def _p_value_with_jumps(observed: Observed, d: float, n: int) -> tuple[float, str]:
    bound = continuous_p_value(d - _TIE, n)
    if bound < _RESOLVED:
        return bound, "conservative bound"
    if d <= 2 * _TIE:
        return 1.0, "exact"
    method, levels = "exact", observed.steps(100_000) if n <= _MOST_VALUES else None
    levels = None if levels is None else _within_reach(levels, n, d)
    if levels is None or len(levels) > _MOST_STEPS or len(levels) * n * d > _MOST_WORK:
        starts, ends = stretches = _smooth_stretches(observed)
        size = int(_LARGEST_WALK / max((ends - starts).sum(), _LARGEST_WALK / _MOST_VALUES))
        if n > size:  # the same point of the limiting law, in a smaller sample
            d = max(d * n**0.5 + (n**-0.5 - size**-0.5) / 6, 1e-3) / size**0.5
            method, n = "asymptotic", size
        levels = _within_reach(_binding_levels(observed, stretches, n, d), n, d)
    chance = crossing_chance(levels, n, d - 2 * _TIE)
    if chance >= _RESOLVED:
        return min(chance, bound), method
    return _RESOLVED, "conservative bound"


def ks_test(tally: Tally, observed: Observed, tolerance: float) -> Outcome:
    d, n = distance(tally), tally.n
    if tolerance:  # the sample's CDF must be at least the excess away from its own law's
        p_value = continuous_p_value(d - tolerance, n) if d > tolerance else 1.0
        return Outcome(d, p_value, p_method="conservative bound")
    if tally.coarse:
        note = f"counted in 2^22 cells, so the true D is at most {1 / _FINE_CELLS:.1e} greater"
        return Outcome(d, continuous_p_value(d, n), p_method="asymptotic", note=note)
    if observed.smooth:
        method = "exact" if n <= _LARGEST_EXACT else "asymptotic"
        return Outcome(d, continuous_p_value(d, n), p_method=method)
    p_value, method = _p_value_with_jumps(observed, d, n)
    return Outcome(d, p_value, p_method=method)


def cell_edges(observed: Observed, n: int, bins: int | None, coarse: bool) -> Array:
    """The levels of probability that part the cells; if `coarse`, among those of fine cells."""
    cells = min(bins or usual_cells(n), max(n // LEAST_EXPECTED, 1))
    levels = np.arange(1, cells) / cells
    if coarse:
        return np.unique(np.rint(levels * _FINE_CELLS) / _FINE_CELLS)
    if observed.smooth:
        return levels
    steps = observed.steps(bins or (10**6 if observed.law.labels else max(cells, OWN_CELLS)))
    levels = observed.around(levels)[1] if steps is None else steps
    return levels[cell_ends(levels, 1, LEAST_EXPECTED / n * (1 - 1e-9))]


def chi_square_test(tally: Tally, edges: Array, bins: int | None, estimated: int) -> Outcome:
    cells, df = len(edges) + 1, len(edges) - estimated
    if cells < 2:
        return Outcome(skipped=f"it needs two cells that each expect {LEAST_EXPECTED} values")
    if df < 1:
        return Outcome(
            skipped=f"{option('estimated', estimated)} leaves {cells} cells no degree of freedom"
        )
    statistic = pearson(tally.counts_within(edges), tally.n * np.diff(edges, prepend=0, append=1))
    note = None
    if bins and cells != bins:
        note = f"{cells} cells, not {bins}: each must expect {LEAST_EXPECTED} values or more"
    return chi_square_outcome(statistic, df, note)


def _polynomial(x: float, *coefficients: float) -> float:
    return sum(c * x**power for power, c in enumerate(coefficients))


def _ad_limit(z: float) -> float:
    if z < 2:
        terms = 2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691
        return math.exp(-1.2337141 / z) / math.sqrt(z) * _polynomial(z, *terms)
    terms = 1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146
    return math.exp(-math.exp(_polynomial(z, *terms)))


def _ad_correction(x: float, n: int) -> float:
    if x > 0.8:
        terms = -130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844
        return _polynomial(x, *terms) / n
    knee = 0.01265 + 0.1757 / n
    if x < knee:
        t = x / knee
        return math.sqrt(t) * (1 - t) * (49 * t - 102) * _polynomial(1 / n, 0, 6e-5, 7.8e-4, 3.7e-3)
    terms = -0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864
    return _polynomial((x - knee) / (0.8 - knee), *terms) * _polynomial(1 / n, 0, 0.04213, 0.01365)


def ad_p_value(z: float, n: int) -> float:
    """Marsaglia and Marsaglia's approximation (2004). It levels off in the far tail, so there the
    limiting law's decay, exp(-z)/sqrt(z), takes over."""
    if z > _TAIL_START:
        return ad_p_value(_TAIL_START, n) * math.exp(_TAIL_START - z) * math.sqrt(_TAIL_START / z)
    limit = _ad_limit(max(z, 1e-3))
    return min(max(1 - limit - _ad_correction(limit, n), 0.0), 1.0)


def _ad_outcome(statistic: float, n: int) -> Outcome:
    return Outcome(statistic, ad_p_value(statistic, n), p_method="approximation")


def ad_test(u: Array, top_tail: Array) -> Outcome:
    """From sorted uniforms. `top_tail` is 1 - u for the last few, without the cancellation."""
    n, total, size = len(u), 0.0, 1 << 16
    if n < _LEAST_SIZE:
        return Outcome(skipped=f"it needs {_LEAST_SIZE} values")
    for start in range(0, n, size):
        part = u[start : start + size]
        rank, tail = np.arange(start, start + len(part)), 1 - part
        exact = np.flatnonzero(rank >= n - len(top_tail))
        tail[exact] = top_tail[rank[exact] - n]
        weight = (2 * rank + 1) / n
        logs = weight * np.log(part.clip(_FLOOR)) + (2 - weight) * np.log(tail.clip(_FLOOR))
        total -= float((logs + 1).sum())
    return _ad_outcome(total, n)


def coarse_ad_test(tally: Tally) -> Outcome:
    """The defining integral, over the edges of fine cells."""
    levels = tally.upto[:-1]
    gaps = tally.running[:-1] / tally.n - levels
    return _ad_outcome(tally.n * float((gaps * gaps / (levels * (1 - levels))).mean()), tally.n)

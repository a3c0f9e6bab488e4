"""The two-sample Kolmogorov-Smirnov test.

If the samples have one distribution, every way to deal the pooled values between them is equally
likely. The p-value is the share of those ways that part the CDFs as far. It takes the ties as they
are, since the CDFs are compared only where a run of equal values ends.
"""

from __future__ import annotations

import math
from functools import cache

from varigen.lazy import Array, np, special
from varigen.stats.compare.pooled import Pooled
from varigen.stats.result import Outcome

_ALWAYS_EXACT = 10_000  # values in the smaller sample
_MOST_STOPS, _MOST_WORK, _MOST_VALUES = 20_000, 2e9, 10**9
_SLIGHT_TIE = 1e-4  # the share of a run of equal values that hardly moves the p-value
_HOPELESS, _FEW = 1e-30, 200  # so small a p-value is worked out only for so few values
_REACH = 14  # standard deviations, beyond which a binomial has no mass that matters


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


def parting_chance(stops: Array, n: int, m: int, d: float) -> float:
    """That the CDFs are d or more apart at one of these counts of the pooled values; n <= m.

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
    """Of large samples without ties. Ties and small sizes make a great distance less likely."""
    return float(special.kolmogorov(d * math.sqrt(size)))


def ks_test(pooled: Pooled, tolerance: float) -> Outcome:
    (n, m), (_, d), size = sorted(pooled.sizes), pooled.farthest(), pooled.effective_size
    if tolerance:  # chance must have parted the samples' CDFs by the excess at least
        return Outcome(d, _limit(max(d - tolerance, 0), size), p_method="conservative bound")
    if not d:
        return Outcome(d, 1.0, p_method="exact")
    limit = _limit(d, size)
    if limit < _HOPELESS and n > _FEW:
        return Outcome(d, limit, p_method="conservative bound")
    stops = pooled.first + pooled.second
    if _is_affordable(stops, n, m, d):
        return Outcome(d, parting_chance(stops, n, m, d), p_method="exact")
    if n > _ALWAYS_EXACT and np.diff(stops, prepend=0).max() <= _SLIGHT_TIE * (n + m):
        return Outcome(d, limit, p_method="asymptotic")
    # Smaller samples with the same ties, at the same point of the limiting law.
    fewer = min(n, _ALWAYS_EXACT)
    more = min(m * fewer // n, _MOST_VALUES) + 1  # sizes that differ allow finer distances
    stops = np.unique(np.rint(stops * ((fewer + more) / (n + m))).astype(int))
    scaled = d * math.sqrt(size * (1 / fewer + 1 / more))
    return Outcome(d, min(parting_chance(stops, fewer, more, scaled), limit), p_method="asymptotic")

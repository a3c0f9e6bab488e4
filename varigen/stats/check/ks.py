"""The Kolmogorov-Smirnov test, for laws with jumps as well."""

from __future__ import annotations

import math

from varigen.lazy import Array, np, signal, special
from varigen.methods.counts import log_poisson_mass
from varigen.stats.ks import LARGEST_EXACT, continuous_p_value, distance
from varigen.stats.observed import Observed
from varigen.stats.result import Outcome
from varigen.stats.tally import FINE_CELLS, Tally

_LARGEST_WALK = 1000  # values outside large jumps, where there are too many steps to visit each
_MOST_STEPS, _MOST_WORK, _MOST_VALUES = 3000, 2e7, 10**9
_RESOLVED = 1e-9  # the least p-value that the walk's rounding leaves meaningful
_TIE = 1e-12  # a distance this close to the observed one counts as reaching it


def _poisson(first: int, last: int, mean: float) -> Array:
    counts = np.arange(first, last + 1, dtype=np.float64)
    if mean < 1e4:
        return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return np.exp(log_poisson_mass(counts, mean, counts - mean))


def crossing_chance(levels: Array, n: int, d: float) -> float:
    """That the CDF of n uniforms is d or more away from one of these levels.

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
        chances = (np.convolve if short else signal.fftconvolve)(chances, moves)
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


def p_value_with_jumps(observed: Observed, d: float, n: int) -> tuple[float, str]:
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
    return (
        (min(chance, bound), method) if chance >= _RESOLVED else (_RESOLVED, "conservative bound")
    )


def ks_test(tally: Tally, observed: Observed, tolerance: float) -> Outcome:
    d, n = distance(tally), tally.n
    if tolerance:  # the sample's CDF must be at least the excess away from its own law's
        p_value = continuous_p_value(d - tolerance, n) if d > tolerance else 1.0
        return Outcome(d, p_value, p_method="conservative bound")
    if tally.coarse:
        note = f"counted in 2^22 cells, so the true D is at most {1 / FINE_CELLS:.1e} greater"
        return Outcome(d, continuous_p_value(d, n), p_method="asymptotic", note=note)
    if observed.smooth:
        return Outcome(
            d, continuous_p_value(d, n), p_method="exact" if n <= LARGEST_EXACT else "asymptotic"
        )
    p_value, method = p_value_with_jumps(observed, d, n)
    return Outcome(d, p_value, p_method=method)

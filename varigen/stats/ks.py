"""The Kolmogorov-Smirnov distance, and its law for a continuous distribution."""

from __future__ import annotations

import math

from varigen.lazy import np, special, stats
from varigen.stats.tally import Tally

LARGEST_EXACT = 100_000


def distance(tally: Tally) -> float:
    """The greatest gap between the sample's CDF and the law's, on either side of each value."""
    worst, n, size = float(tally.below[0]), tally.n, 1 << 16
    for start in range(0, len(tally.running), size):
        level = tally.running[start : start + size] / n
        following = tally.below[start + 1 : start + 1 + size]
        above = (level - tally.upto[start : start + size]).max()
        worst = max(worst, above, (following - level[: len(following)]).max(initial=0))
    return float(worst)


def continuous_p_value(d: float, n: int) -> float:
    if n <= LARGEST_EXACT:
        return float(np.clip(stats.kstwo.sf(d, n), 0, 1))
    x = d * math.sqrt(n)  # with Vrbik's corrections, the limit is good to 1e-8 from here on
    return float(special.kolmogorov(x + 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)))

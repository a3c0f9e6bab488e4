"""Signs that a sample is no random one, though it may well have the right distribution."""

from __future__ import annotations

import math

from varigen.lazy import Array, np, special
from varigen.stats.check.chi_square import pearson
from varigen.stats.check.evidence import Evidence
from varigen.stats.ks import continuous_p_value, distance
from varigen.stats.tally import Tally

_UNLIKELY = 1e-5


def _is_sorted(evidence: Evidence) -> bool:
    """Unless it is so short, or has so few distinct values, that this may be luck."""
    order, held = evidence.order, evidence.held
    if not (order and (order.rising or order.falling)):
        return False
    if held.different > 20:
        return True
    orderings = special.gammaln(held.n + 1) - special.gammaln(held.counts() + 1).sum()
    return bool(orderings > math.log(2 / _UNLIKELY))


def _is_too_good(tally: Tally, edges: Array, smooth: bool) -> bool:
    d = distance(tally)
    worth_asking = smooth and d * math.sqrt(tally.n) < 0.4
    if worth_asking and continuous_p_value(d, tally.n) > 1 - _UNLIKELY:
        return True
    expected = tally.n * np.diff(edges, prepend=0, append=1)
    # Counts are whole, so even a statistic of 0 has some chance: each gets half a count of slack.
    statistic = pearson(tally.counts_within(edges), expected) + (0.25 / expected).sum()
    return len(edges) > 0 and bool(special.chdtr(len(edges), statistic) < _UNLIKELY)


def remarks(evidence: Evidence, tally: Tally, edges: Array) -> list[str]:
    notes = []
    if _is_sorted(evidence):
        notes.append("The values are sorted, so they are not in the order of a random sample.")
    if _is_too_good(tally, edges, evidence.observed.smooth):
        notes.append(
            "The fit is too good to be random: independent values come so close less than once "
            "in 100,000 times. Are they quantiles, stratified, or the distribution's own data?"
        )
    return notes

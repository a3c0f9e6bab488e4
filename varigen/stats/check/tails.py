"""Faults in where the values lie: wild ones, a missing tail, a hole.

Under the law's CDF a right sample is uniform, so these are facts about uniform order statistics.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.check.evidence import EXTREMES, Evidence
from varigen.stats.check.leeway import RARE, SINGLE_PRECISION, Fault, Leeway, expected
from varigen.stats.ordered import Ordered

_IMPOSSIBLE = 1e-100
_CHUNK = 1 << 17


def _tail_chances(leeway: Leeway, x: Array, upper: bool) -> Array:
    """At most the chance of a value as far out as each."""
    law, (start, end) = leeway.law, leeway.cell(x)
    edge = float(law.high if upper else law.low)
    if math.isfinite(edge):  # a generator of few bits lands on the very end now and then
        inner = edge + SINGLE_PRECISION * 2 * (float(law.quantile(np.array([0.5]))[0]) - edge)
        start, end = np.minimum(start, inner), np.maximum(end, inner)
    chances = law.at_least(start) if upper else law.cdf(end)
    # A numerical CDF is good to its accuracy, and far out to an order of magnitude.
    return (chances + np.minimum(law.accuracy, 9 * chances + 1e-13)).clip(0, 1)


def wild_values(evidence: Evidence, leeway: Leeway, upper: bool, noun: str) -> Fault | None:
    """The k-th of n uniforms from an end has the law beta(k, n + 1 - k)."""
    n, x = evidence.moments.n, evidence.extremes[:: -1 if upper else 1][:EXTREMES]
    tails, k = _tail_chances(leeway, x, upper), np.arange(1, len(x) + 1)
    chances = special.betainc(k, n + 1 - k, tails) * np.where(k > 1, EXTREMES - 1, 1)
    if not chances.min() < RARE:
        return None
    count = max(int(chances.argmin()) + 1, int((n * tails < RARE).sum()))
    ends = [number_text(end) for end in np.unique(x[[0, count - 1]])]
    span = f"from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"of {ends[0]}"
    many = f"{count}{' or more' * (count == EXTREMES < n)} wild {noun}s {span}"
    which = many if count > 1 else f"a wild {noun}, {ends[0]}"
    return Fault(f"{which}, {expected(n * tails[count - 1])}", x[0], tails[0] < _IMPOSSIBLE)


def _least_hole(n: int, places: int) -> float:
    """A given spacing of n uniforms is wider than w with chance (1 - w)^n."""
    return -math.expm1(math.log(RARE / places) / n)


def missing_tail(evidence: Evidence, leeway: Leeway, upper: bool, noun: str) -> Fault | None:
    law, n, x = leeway.law, evidence.moments.n, evidence.extremes[[-1 if upper else 0]]
    start, end = leeway.cell(x)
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


def _went_to_the_sides(held: Ordered, leeway: Leeway, sides: Array, empty: Array) -> Array:
    """Whether what is missing lies on the values at its sides, as after a coarser rounding."""
    if leeway.law.kind != "continuous":
        return np.zeros(len(empty), bool)
    shares = sum((held.count_of(x) - 1) / held.n - leeway.mass(x) for x in sides)
    return shares > empty / 2


def hole(evidence: Evidence, leeway: Leeway, noun: str) -> Fault | None:
    law, n = leeway.law, evidence.moments.n
    widest, ends = _least_hole(n, n) + 2 * law.accuracy, None
    for left, right in _far_neighbours(evidence, widest):
        empty = law.below(leeway.cell(right)[0]) - law.cdf(leeway.cell(left)[1])
        if not len(wide := np.flatnonzero(empty > widest)):
            continue
        sides = np.array([left[wide], right[wide]])
        empty[wide[_went_to_the_sides(evidence.held, leeway, sides, empty[wide])]] = 0
        if empty[at := empty.argmax()] > widest:
            widest, ends = empty[at], f"{number_text(left[at])} and {number_text(right[at])}"
    return Fault(f"a hole: no {noun} lies between {ends}, {expected(n * widest)}") if ends else None

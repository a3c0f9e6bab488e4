"""The outright faults, each of which fails a sample whatever the tests say.

Under the law's CDF a right sample is uniform. So a wild value, a missing tail and a hole are judged
by facts about uniform order statistics.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from varigen.errors import option
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.check.evidence import EXTREMES, Evidence
from varigen.stats.check.process import Clock
from varigen.stats.check.repeats import Ties
from varigen.stats.check.thresholds import RARE, SINGLE_PRECISION, Fault, Margins, expected
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding, is_discernible

_IMPOSSIBLE = 1e-100
_CHUNK = 1 << 17

_FEW = 12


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


def _most_telling(found: list[Fault], extremes: Array) -> list[Fault]:
    faults: list[Fault] = []
    for fault in found:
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
        rounding = Rounding("grid", size=2 * clock.doubt() + 1e-300)
    elif rounding and 1 < held.different <= _FEW:
        rounding = _with_unseen_grid(rounding, held.values)
    margins = Margins(law, rounding)
    found = [_wild_values(evidence, margins, upper, noun) for upper in (True, False)]
    if clock and found[0]:
        found[0] = found[0]._replace(text=clock.longest_hole())
    if held.different < held.n:
        ties = Ties(held, evidence.moments.n, margins, noun)
        repeats = ties.repeats() or (evidence.blocks.fault(held, noun) if evidence.blocks else None)
        if repeats and ties.need_no_law():  # repeats leave gaps, which then say nothing new
            return [*(wild for wild in found if wild and wild.impossible), repeats]
        found += [None if law.kind == "discrete" else ties.heap(), repeats]
    found += [_missing_tail(evidence, margins, upper, noun) for upper in (True, False)]
    return _most_telling(
        [*filter(None, [*found, _hole(evidence, margins, noun)])], evidence.extremes
    )

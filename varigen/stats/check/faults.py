"""The outright faults, each of which fails a sample whatever the tests say."""

from __future__ import annotations

from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.check.evidence import Evidence
from varigen.stats.check.leeway import Fault, Leeway
from varigen.stats.check.process import Clock
from varigen.stats.check.repeats import Ties
from varigen.stats.check.tails import hole, missing_tail, wild_values
from varigen.stats.lattice import is_discernible
from varigen.stats.rounding import Rounding

_FEW = 12


def _outside(evidence: Evidence, labels: list[str] | None, is_process: bool) -> Fault:
    assert evidence.first_outside
    (place, value), count = evidence.first_outside, evidence.outside
    shown = repr(labels[int(value)]) if labels else number_text(value)
    first = f"{f'value {place}, {shown},' if evidence.order else shown} is outside the support"
    if is_process:
        first = f"event {place} is out of order, past --until, or where the rate is 0"
    return Fault(first + f" (and {count - 1} more)" * (count > 1), impossible=True)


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


def find_faults(
    evidence: Evidence, rounding: Rounding | None, labels: list[str] | None, clock: Clock | None
) -> list[Fault]:
    """`rounding` is all that the values show. With a `clock` they are the gaps that it gave."""
    if evidence.outside:
        return [_outside(evidence, labels, bool(clock))]
    if labels:
        return []
    law, held, noun = evidence.observed.law, evidence.held, "gap" if clock else "value"
    if clock:
        rounding = Rounding("grid", size=2 * clock.doubt() + 1e-300)
    elif rounding and 1 < held.different <= _FEW:
        rounding = _with_unseen_grid(rounding, held.values)
    leeway = Leeway(law, rounding)
    found = [wild_values(evidence, leeway, upper, noun) for upper in (True, False)]
    if clock and found[0]:
        found[0] = found[0]._replace(text=clock.longest_hole())
    if held.different < held.n:
        ties = Ties(held, evidence.moments.n, leeway, noun)
        repeats = ties.repeats() or (evidence.echoes.fault(held, noun) if evidence.echoes else None)
        if repeats and ties.need_no_law():  # repeats leave gaps, which then say nothing new
            return [*(wild for wild in found if wild and wild.impossible), repeats]
        found += [None if law.kind == "discrete" else ties.heap(), repeats]
    found += [missing_tail(evidence, leeway, upper, noun) for upper in (True, False)]
    return _most_telling([*filter(None, [*found, hole(evidence, leeway, noun)])], evidence.extremes)

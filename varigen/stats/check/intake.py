"""From a sample's blocks, or its tally, to the evidence on which it is judged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from varigen.errors import InputError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.check.allowance import allow_found, allow_stated, likeliest
from varigen.stats.check.evidence import Evidence, batches
from varigen.stats.check.settings import Settings
from varigen.stats.observed import Observed
from varigen.stats.ordered import Ordered
from varigen.stats.rounding import Rounding, find_rounding

_ENDLESS = 10**10  # the size to prepare for while more values keep coming
_TELLING_TIES = 20  # more of one value say no more about a rounding


class Intake(NamedTuple):
    evidence: Evidence
    rounding: Rounding | None  # as stated or seen, whether or not the tests allow for it
    notes: list[str]


def _prepared(law: Law, first: Array, n: int, settings: Settings) -> Intake:
    """For n values, of which these come first."""
    rounding: Rounding | None
    allowed: Rounding | None = None
    notes: list[str] = []
    if isinstance(settings.rounded, Rounding):
        rounding = settings.rounded.through(first)
        allowed, notes = allow_stated(law, rounding)
    else:
        rounding = None if law.integer else find_rounding(first)
        if rounding and settings.rounded == "auto":
            rounding = likeliest(law, first, rounding)
            allowed, notes = allow_found(law, first, n, rounding)
    evidence = Evidence(Observed(law, n, allowed), settings.tests)
    return Intake(evidence, allowed if law.integer else rounding, notes)


def _limits(observed: Observed, n: int) -> list[str]:
    """Refuses a law that is too rough for n values, and notes one that is nearly so."""
    law = observed.law
    for error, cause in (
        (law.accuracy, "this distribution's CDF can be computed only to"),
        (observed.coarseness(), "from one double to the next this distribution's CDF jumps by"),
    ):
        if error * math.sqrt(n) > 0.1:
            raise InputError(f"{cause} {error:.1g}, too roughly to judge {n} values; test fewer")
    if not observed.censored:
        return []
    below, upto = observed.intervals(np.array([law.low, law.high], np.float64))
    return [
        f"{(upto - below).sum():.2%} of the probability lies so near an end of the support "
        "that doubles cannot resolve it: the tests count those values together."
    ]


def take_in(sample: Iterator[Array] | Ordered, law: Law, settings: Settings) -> Intake:
    if isinstance(sample, Ordered):
        shown = sample.values.repeat(sample.counts().clip(0, _TELLING_TIES))
        intake = _prepared(law, shown, sample.n, settings)
        intake.evidence.add_tally(sample)
    else:
        parts = batches(sample)
        head, more = next(parts)
        if not len(head):
            raise InputError("the sample has no values")
        intake = _prepared(law, head, _ENDLESS if more else len(head), settings)
        for batch in chain([(head, more)], parts):
            intake.evidence.add(*batch)
    intake.notes.extend(_limits(intake.evidence.observed, intake.evidence.moments.n))
    return intake

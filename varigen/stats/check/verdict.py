"""Testing a sample against a model, and the one verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from varigen.catalogue.model import Model
from varigen.errors import InputError
from varigen.language.values import Choice, Whole, items, number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats import TESTS
from varigen.stats.check.allowance import allow_found, allow_stated
from varigen.stats.check.anderson_darling import ad_test, coarse_ad_test
from varigen.stats.check.chi_square import chi_square_test
from varigen.stats.check.evidence import Evidence, batches
from varigen.stats.check.ks import ks_test
from varigen.stats.check.process import rescaled_gaps
from varigen.stats.histogram import Histogram, histogram, thinned
from varigen.stats.observed import Observed
from varigen.stats.result import SIGNIFICANCE, Outcome, Result
from varigen.stats.rounding import Rounding, find_rounding, parse_rounding

_ENDLESS = 10**10  # the size to prepare for while more values keep coming


class Settings(NamedTuple):
    tests: list[str]
    significance: float
    bins: int | None
    estimated: int
    rounded: Rounding | str

    @classmethod
    def parse(
        cls, tests: Any, significance: Any, bins: Any, estimated: Any, rounded: Any
    ) -> Settings:
        names = [Choice(*TESTS).parse(name, "--tests") for name in items(tests, "--tests")]
        return cls(
            list(dict.fromkeys(names)),
            SIGNIFICANCE.parse(significance, "--significance"),
            None if bins is None else Whole(2, 1_000_000).parse(bins, "--bins"),
            Whole(0).parse(estimated, "--estimated"),
            parse_rounding(rounded),
        )


@dataclass
class CheckResult(Result):
    distribution: str
    source: str
    seed: int | None
    n: int
    passed: bool
    significance: float
    threshold: float  # that each p-value must reach
    tests: dict[str, Outcome]
    outside_support: int
    faults: list[str]  # each fails the sample, whatever the tests say
    rounding: str | None
    notes: list[str]
    mean: float | None
    variance: float | None
    expected_mean: float | None
    expected_variance: float | None
    histogram: Histogram = field(repr=False)
    order_statistics: Array = field(repr=False)
    law: Law = field(repr=False)
    labels: list[str] | None = field(repr=False)


def _pile_at_an_end(evidence: Evidence) -> str | None:
    """A clipped tail can be too thin for any test, yet no density repeats a value."""
    values, running = evidence.head
    if evidence.observed.law.kind != "continuous" or len(values) < 100:
        return None
    usual = running[-1] / len(values)
    for end, count, inner in (
        (0, running[0], running[10] - running[0]),
        (-1, running[-1] - running[-2], running[-2] - running[-12]),
    ):
        below, upto = evidence.observed.intervals(values[[end]])
        if count > 10 + max(10 * usual, 2 * inner, 10 * running[-1] * (upto - below)[0]):
            return f"{count} values are exactly {number_text(values[end])}: the tail looks clipped"
    return None


def _faults(evidence: Evidence, labels: list[str] | None, is_process: bool) -> list[str]:
    faults = [pile] if (pile := _pile_at_an_end(evidence)) else []
    if evidence.first_outside:
        (place, value), count = evidence.first_outside, evidence.outside
        shown = repr(labels[int(value)]) if labels else number_text(value)
        first = f"value {place}, {shown}, is outside the support"
        if is_process:
            first = f"event {place} is out of order, past --until, or where the rate is 0"
        faults.insert(0, first + f" (and {count - 1} more)" * (count > 1))
    return faults


def _run_tests(evidence: Evidence, settings: Settings) -> dict[str, Outcome]:
    observed = evidence.observed
    tally = evidence.tally()

    def anderson_darling() -> Outcome:
        return coarse_ad_test(tally) if tally.coarse else ad_test(*evidence.sorted_uniforms(tally))

    runners: dict[str, Callable[[], Outcome]] = {
        "ks": lambda: ks_test(tally, observed),
        "chi2": lambda: chi_square_test(tally, observed, settings.bins, settings.estimated),
        "ad": anderson_darling,
    }
    if observed.law.labels:
        runners["ks"] = runners["ad"] = lambda: Outcome(skipped="labels have no order")
    if evidence.serial:
        runners["serial"] = evidence.serial.outcome
    return {name: runners[name]() for name in settings.tests}


def _histogram(evidence: Evidence, labels: list[str] | None) -> Histogram:
    observed, (values, running) = evidence.observed, evidence.head
    middle = values[[len(values) // 2]]
    step = float(observed.rounding.step(middle)[0]) if observed.rounding else 0.0
    cells = histogram(values, running, len(labels or ()), step, observed.law.kind == "discrete")

    def side(which: int) -> Callable[[Array], Array]:
        return lambda x: observed.intervals(np.where(np.isfinite(x), x, middle))[which]

    return cells.expecting(side(0), side(1))


def _gather(blocks: Iterator[Array], law: Law, settings: Settings, notes: list[str]) -> Evidence:
    parts = batches(blocks)
    head, more = next(parts)
    if not len(head):
        raise InputError("the sample has no values")
    size = _ENDLESS if more else len(head)
    rounding: Rounding | None = None
    remarks: list[str] = []
    if isinstance(settings.rounded, Rounding):
        rounding, remarks = allow_stated(law, settings.rounded.through(head))
    elif settings.rounded == "auto" and not law.integer and (found := find_rounding(head)):
        rounding, remarks = allow_found(law, head, size, found)
    notes += remarks
    evidence = Evidence(Observed(law, size, rounding), settings.tests)
    for batch in chain([(head, more)], parts):
        evidence.add(*batch)
    observed, n = evidence.observed, evidence.moments.n
    for error, cause in (
        (law.accuracy, "this distribution's CDF can be computed only to"),
        (observed.coarseness(), "from one double to the next this distribution's CDF jumps by"),
    ):
        if error * math.sqrt(n) > 0.1:
            raise InputError(f"{cause} {error:.1g}, too roughly to judge {n} values; test fewer")
    if observed.censored:
        below, upto = observed.intervals(np.array([law.low, law.high], np.float64))
        notes.append(
            f"{(upto - below).sum():.2%} of the probability lies so near an end of the support "
            "that doubles cannot resolve it: the tests count those values together."
        )
    return evidence


def _watched(blocks: Iterator[Array], progress: Callable[[int], None]) -> Iterator[Array]:
    seen = 0
    for block in blocks:
        progress(seen := seen + len(block))
        yield block


def check_sample(
    blocks: Iterator[Array],
    model: Model,
    settings: Settings,
    labels: list[str] | None,
    source: str,
    seed: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> CheckResult:
    """With `labels`, the values index them; the reader may add to them as it goes."""
    law, is_process = model.law, bool(model.distribution.observe)
    notes: list[str] = []
    blocks = _watched(blocks, progress) if progress else blocks
    if observe := model.distribution.observe:
        blocks = rescaled_gaps(blocks, observe(**model.values), settings.rounded, notes)
        settings = settings._replace(rounded="no")
    with np.errstate(all="ignore"):
        evidence = _gather(blocks, law, settings, notes)
        tests, faults = _run_tests(evidence, settings), _faults(evidence, labels, is_process)
        cells, moments = _histogram(evidence, labels), evidence.moments
        theory = (None, None) if labels else law.moments()
    ran = [test for test in tests.values() if test.p_value is not None]
    if not ran and not faults:
        reasons = "; ".join(f"{name}: {test.skipped}" for name, test in tests.items())
        raise InputError(f"no test can be run on these {moments.n} values ({reasons})")
    threshold = settings.significance / max(len(ran), 1)
    for test in ran:
        test.passed = test.p_value is not None and test.p_value >= threshold
    if settings.estimated and {"ks", "ad"} & tests.keys():
        notes.append(
            "--estimated corrects chi2 alone: ks and ad are too kind. varigen fit allows for it."
        )
    return CheckResult(
        distribution=str(model),
        source=source,
        seed=seed,
        n=moments.n,
        passed=not faults and all(test.passed for test in ran),
        significance=settings.significance,
        threshold=threshold,
        tests=tests,
        outside_support=evidence.outside,
        faults=faults,
        rounding=str(rounding) if (rounding := evidence.observed.rounding) else None,
        notes=notes,
        mean=None if labels else moments.mean,
        variance=None if labels else moments.variance,
        expected_mean=theory[0],
        expected_variance=theory[1],
        histogram=cells,
        order_statistics=thinned(*evidence.head),
        law=law,
        labels=labels,
    )

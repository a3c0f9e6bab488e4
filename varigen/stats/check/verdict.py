"""Testing a sample against a distribution, and the one verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from varigen.catalogue.generator import Generator
from varigen.engines.choice import Seed
from varigen.errors import ParameterError, option
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.check.evidence import EXACT_SIZE, Clock, Evidence, take_in
from varigen.stats.check.faults import early_end, find_faults
from varigen.stats.check.goodness import (
    Tally,
    ad_test,
    cell_edges,
    chi_square_test,
    coarse_ad_test,
    continuous_p_value,
    distance,
    ks_test,
)
from varigen.stats.check.serial import Battery, SerialTest
from varigen.stats.judging import (
    Runner,
    Verdict,
    all_passed,
    judge,
    moved_share_test,
    pearson,
    run_tests,
)
from varigen.stats.ordered import Histogram, Ordered, histogram
from varigen.stats.result import Outcome
from varigen.stats.rounding import Rounding

_UNLIKELY = 1e-5


class Settings(NamedTuple):
    tests: list[str]
    significance: float
    tolerance: float
    bins: int | None
    estimated: int
    rounded: Rounding | str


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


def _remarks(evidence: Evidence, tally: Tally, edges: Array) -> list[str]:
    """Signs that a sample is no random one, though it may well have the right distribution."""
    notes = []
    if _is_sorted(evidence):
        notes.append("The values are sorted, so they are not in the order of a random sample.")
    if _is_too_good(tally, edges, evidence.observed.smooth):
        notes.append(
            "The fit is too good to be random: independent values come so close less than once "
            "in 100,000 times. Are they quantiles, stratified, or the distribution's own data?"
        )
    return notes


class Sample(NamedTuple):
    values: Iterator[Array] | Ordered  # in blocks, or as a tally
    labels: list[str] | None  # if the values index these; the reader may add to them as it goes
    source: str
    seed: Seed | None = None
    most: float | None = None  # the count at which it was cut short, if it got so far


@dataclass
class CheckResult(Verdict):
    distribution: str
    source: str
    seed: Seed | None
    n: int
    passed: bool
    significance: float
    threshold: float  # that each p-value must reach
    tolerance: float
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


def _of_order(test: SerialTest | Battery | None) -> Outcome:
    return test.outcome() if test else Outcome(skipped="a tally has no order")


def _run_tests(
    evidence: Evidence, tally: Tally, edges: Array, settings: Settings
) -> dict[str, Outcome]:
    observed, tolerance = evidence.observed, settings.tolerance
    labels = observed.law.labels or []

    def anderson_darling() -> Outcome:
        if tally.coarse:
            return coarse_ad_test(tally)
        if tally.n > EXACT_SIZE:
            return Outcome(skipped=f"it takes a tally of at most {EXACT_SIZE:,} values")
        return ad_test(*evidence.sorted_uniforms())

    def chi_square() -> Outcome:
        if not (labels and tolerance):
            return chi_square_test(tally, edges, settings.bins, settings.estimated)
        below, upto = observed.intervals(evidence.held.values)
        moved = float((evidence.held.counts() / tally.n - (upto - below)).clip(0).sum())
        return moved_share_test(moved, len(labels), tally.n, tolerance)

    runners: dict[str, Runner] = {
        "ks": lambda: ks_test(tally, observed, tolerance),
        "chi2": chi_square,
        "ad": anderson_darling,
        "serial": lambda: _of_order(evidence.serial),
        "battery": lambda: _of_order(evidence.battery),
    }
    return run_tests(settings.tests, runners, tolerance, bool(labels))


def _histogram(evidence: Evidence, labels: list[str] | None) -> Histogram:
    observed, (values, running, _) = evidence.observed, evidence.held
    middle = values[[len(values) // 2]]
    step = float(observed.rounding.step(middle)[0]) if observed.rounding else 0.0
    cells = histogram(values, running, len(labels or ()), step, observed.law.kind == "discrete")

    def intervals(x: Array) -> tuple[Array, Array]:
        return observed.intervals(np.where(np.isfinite(x), x, middle))

    return cells.expecting(lambda x: intervals(x)[0], lambda x: intervals(x)[1])


def check_sample(sample: Sample, generator: Generator, settings: Settings) -> CheckResult:
    law, values, labels, clock = generator.law, sample.values, sample.labels, None
    if observe := generator.distribution.observe:
        if isinstance(values, Ordered):
            raise ParameterError(
                f"{option('counts')} gives a tally, but events must come one by one"
            )
        clock = Clock(observe(**generator.values), settings.rounded)
        values, settings = clock.rescaled(values), settings._replace(rounded="no")
    with np.errstate(all="ignore"):
        evidence = take_in(values, law, settings.tests, settings.rounded)
        moments, n = evidence.moments, evidence.moments.n
        notes = clock.notes() if clock else []
        notes += filter(None, [evidence.adjustment.note, *evidence.observed.limits(n)])
        edges = cell_edges(evidence.observed, n, settings.bins, coarse=bool(evidence.cells))
        tally = evidence.tally(edges)
        tests = _run_tests(evidence, tally, edges, settings)
        found = find_faults(evidence, labels, clock)
        should_go_on = generator.given.get("until") is not None and n != sample.most
        if clock and should_go_on and not evidence.outside and (early := early_end(clock)):
            found.append(early)
        notes += _remarks(evidence, tally, edges)
        cells = _histogram(evidence, labels)
        theory = (None, None) if labels else law.moments()
    faults = [fault.text for fault in found if fault.impossible or not settings.tolerance]
    notes += [
        f"Let pass by {option('tolerance')}: {f.text}." for f in found if f.text not in faults
    ]
    if settings.estimated and {"ks", "ad"} & tests.keys():
        notes.append(
            f"{option('estimated')} corrects chi2 alone: ks and ad are too kind. "
            "varigen fit allows for it."
        )
    threshold = judge(tests, settings.significance)
    return CheckResult(
        distribution=str(generator),
        source=sample.source,
        seed=sample.seed,
        n=n,
        passed=not faults and all_passed(tests, f"these {n} values"),
        significance=settings.significance,
        threshold=threshold,
        tolerance=settings.tolerance,
        tests=tests,
        outside_support=evidence.outside,
        faults=faults,
        rounding=str(allowed) if (allowed := evidence.observed.rounding) else None,
        notes=notes,
        mean=None if labels else moments.mean,
        variance=None if labels else moments.variance,
        expected_mean=theory[0],
        expected_variance=theory[1],
        histogram=cells,
        order_statistics=evidence.held.thinned(),
        law=law,
        labels=labels,
    )

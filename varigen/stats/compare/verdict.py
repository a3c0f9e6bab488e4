"""Testing two samples against each other, and the one verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from varigen.lazy import Array, np, special
from varigen.stats.accumulators import Moments, percentiles
from varigen.stats.compare.two_sample import Pooled, ad_test, chi_square_test, ks_test
from varigen.stats.histogram import thinned
from varigen.stats.judging import (
    Runner,
    Verdict,
    all_passed,
    judge,
    moved_share_test,
    run_tests,
)
from varigen.stats.ordered import Ordered
from varigen.stats.result import Outcome, Result
from varigen.stats.rounding import find_rounding

_PERCENTS = (0, 1, 5, 25, 50, 75, 95, 99, 100)


class Settings(NamedTuple):
    tests: list[str] | None
    significance: float
    tolerance: float


@dataclass
class Percentile(Result):
    percent: float
    values: list[float]


@dataclass
class Difference(Result):
    at: float | str
    shares: list[float]  # of each sample, at or under that value or with that label


@dataclass
class CompareResult(Verdict):
    """Each list of two holds the first sample's, then the second's."""

    sources: list[str]
    n: list[int]
    passed: bool
    significance: float
    threshold: float  # that each p-value must reach
    tolerance: float
    tests: dict[str, Outcome]
    largest_difference: Difference
    notes: list[str]
    mean: list[float] | None = None
    percentiles: list[Percentile] | None = None
    counts: dict[str, list[int]] | None = None  # of each label, those that differ most first
    order_statistics: list[Array] = field(repr=False, default_factory=list)


def _run_tests(pooled: Pooled, settings: Settings, labelled: bool) -> dict[str, Outcome]:
    tolerance = settings.tolerance

    def moved_share() -> Outcome:
        first, second = pooled.counts() / np.array(pooled.sizes)[:, None]
        moved = float(np.abs(first - second).sum()) / 2
        return moved_share_test(moved, len(first), pooled.effective_size, tolerance)

    runners: dict[str, Runner] = {
        "ks": lambda: ks_test(pooled, tolerance),
        "chi2": lambda: chi_square_test(pooled, labelled),
        "ad": lambda: ad_test(pooled),
    }
    names = settings.tests or ["chi2" if labelled else "ks"]
    return run_tests(names, runners, tolerance, moved_share if labelled else None)


def _of_labels(pooled: Pooled, labels: list[str]) -> dict[str, Any]:
    counts = pooled.counts()
    shares = counts / np.array(pooled.sizes)[:, None]
    order = np.argsort(-np.abs(shares[0] - shares[1]), kind="stable")
    names = [labels[int(code)] for code in pooled.steps.values[order]]
    return {
        "largest_difference": Difference(names[0], shares[:, order[0]].tolist()),
        "counts": dict(zip(names, counts[:, order].T.tolist(), strict=True)),
    }


def _of_numbers(pooled: Pooled, samples: list[Ordered]) -> dict[str, Any]:
    at = np.array([pooled.farthest])
    rows = zip(
        _PERCENTS, *(percentiles(s.values, s.running, _PERCENTS) for s in samples), strict=True
    )
    return {
        "largest_difference": Difference(
            float(at[0]), [float(s.at_most(at)[0] / s.n) for s in samples]
        ),
        "mean": [Moments(s.values, s.weights()).mean for s in samples],
        "percentiles": [Percentile(percent, values) for percent, *values in rows],
        "order_statistics": [thinned(s.values, s.running) for s in samples],
    }


def _too_few(n: int, m: int, threshold: float) -> list[str]:
    """Even samples that do not overlap come by chance in 2 of the (n + m choose n) splits."""
    splits = -special.betaln(n + 1, m + 1) - math.log(n + m + 1)
    if math.log(2) - splits < math.log(threshold):
        return []
    return ["The samples are so small that no difference between them could fail."]


def _unlike_rounding(pooled: Pooled, samples: list[Ordered]) -> list[str]:
    """If that alone can have parted the CDFs as far as they are."""
    first, second = (find_rounding(thinned(s.values, s.running)) for s in samples)
    heaviest = max(int(counts.max()) / s.n for s in samples for _, counts in s.pieces())
    if str(first) == str(second) or 2 * heaviest < pooled.distance:
        return []
    one, other = (f"rounded to {found}" if found else "not rounded" for found in (first, second))
    return [f"The first sample looks {one} and the second {other}, which may be what differs."]


def compare_samples(
    samples: list[Ordered], labels: list[str] | None, sources: list[str], settings: Settings
) -> CompareResult:
    """With `labels`, the values of both samples index them."""
    with np.errstate(all="ignore"):
        pooled = Pooled(*samples)
        n, m = pooled.sizes
        tests = _run_tests(pooled, settings, bool(labels))
        threshold = judge(tests, settings.significance)
        passed = all_passed(tests, f"samples of {n} and {m} values")
        facts = _of_labels(pooled, labels) if labels else _of_numbers(pooled, samples)
        notes = _too_few(n, m, threshold) if passed or labels else _unlike_rounding(pooled, samples)
    return CompareResult(
        sources=sources,
        n=[n, m],
        passed=passed,
        significance=settings.significance,
        threshold=threshold,
        tolerance=settings.tolerance,
        tests=tests,
        notes=notes,
        **facts,
    )

"""Whether events are Poisson at all, judged on the clock of their fitted rate.

On that clock a Poisson process has independent exponential gaps of mean 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.lazy import Array, np, special
from varigen.stats.check.anderson_darling import ad_test
from varigen.stats.result import Outcome

_LEAST_PAIRS = 10
_LEAST_EXPECTED = 10  # events in a group of cycles


class Judgement(NamedTuple):
    tests: dict[str, Outcome]
    p_value: float  # the least, times the number of tests
    gap_cv: float
    dispersion: float  # the variance of counts over their mean: 1 if Poisson


def _exponential_p_value(a: float) -> float:
    """Of Anderson and Darling's statistic when the mean is estimated (D'Agostino and Stephens,
    1986). Past its range it goes on falling as it does at the end."""
    if a <= 0.26:
        return 1 - math.exp(-12.2204 + 67.459 * a - 110.3 * a * a)
    if a <= 0.51:
        return 1 - math.exp(-6.1327 + 20.218 * a - 18.663 * a * a)
    if a <= 0.95:
        return math.exp(0.9209 - 3.353 * a + 0.3 * a * a)
    near = min(a, 2.5)
    return math.exp(0.731 - 3.009 * near + 0.15 * near * near - 2.25 * (a - near))


def _gaps_test(gaps: Array) -> Outcome:
    """Are the gaps exponential?"""
    x = (np.sort(gaps) / gaps.mean()).clip(1e-3 / len(gaps))  # or one repeated row would reject
    outcome = ad_test(-np.expm1(-x), np.exp(-x[-100:]))
    if outcome.statistic is None:
        return Outcome(skipped="too few events")
    return Outcome(outcome.statistic, _exponential_p_value(outcome.statistic * (1 + 0.6 / len(x))))


def _counts_test(times: Array, least_window: float) -> Outcome:
    """Do the counts of neighbouring windows differ by as much as they should, and no more?

    Given the sum of two, either is binomial, even where the fitted rate is a little off.
    """
    window = max(min(max(len(times) / 100, 2), 10), least_window)
    pairs = int(times[-1] / window / 2)
    counts = np.bincount((times / window).astype(np.int64), minlength=2 * pairs)[: 2 * pairs]
    sums, differences = counts[::2] + counts[1::2], counts[::2] - counts[1::2]
    sums, differences = sums[sums > 1], differences[sums > 1]
    if len(sums) < _LEAST_PAIRS:
        return Outcome(skipped="too few events")
    ratio = float((differences**2 / sums).mean())
    df = len(sums) / float((1 - 1 / sums).mean())  # which matches the variance
    tail = min(special.chdtr(df, ratio * df), special.chdtrc(df, ratio * df))
    return Outcome(ratio, 2 * float(tail), len(sums))


def _cycles_test(times: Array, cycle: float) -> Outcome:
    """Does each cycle have its share of the events? `cycle` is its length on this clock."""
    group = cycle * math.ceil(_LEAST_EXPECTED / cycle)
    edges = np.append(np.arange(0, times[-1] - group / 2, group), times[-1])
    if len(edges) < 3:
        return Outcome(skipped="too few cycles")
    expected, df = np.diff(edges), len(edges) - 2
    statistic = float(((np.histogram(times, edges)[0] - expected) ** 2 / expected).sum())
    return Outcome(statistic / df, float(special.chdtrc(df, statistic)), df)


def judge(gaps: Array, tick: float, cycle: float | None, significance: float) -> Judgement:
    """`tick` is the most that the times' rounding spans on this clock."""
    times = np.cumsum(gaps)
    tests = {"gaps": _gaps_test(gaps), "counts": _counts_test(times, 2 * tick)}
    if cycle:
        tests["cycles"] = _cycles_test(times, cycle)
    run = [(test, test.p_value) for test in tests.values() if test.p_value is not None]
    for test, p_value in run:
        test.passed = p_value * len(run) > significance
    overall = min(min((p * len(run) for _, p in run), default=math.nan), 1.0)
    cv, ratio = float(gaps.std(ddof=1) / gaps.mean()), tests["counts"].statistic
    return Judgement(tests, overall, cv, cv * cv if ratio is None else ratio)

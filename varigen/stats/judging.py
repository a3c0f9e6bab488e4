"""What tests share: their randomness, the cells of chi-square, and the rule for a verdict."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from varigen.engines.seeded import Pcg64
from varigen.errors import InputError, option
from varigen.lazy import Array, np, special
from varigen.stats.result import Outcome, Result

Runner = Callable[[], Outcome]

LEAST_EXPECTED = 5  # values in a cell of chi-square
OWN_CELLS = 200  # up to so many distinct values, each has a cell if it can fill one
COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


class Verdict(Result):
    """A result that is false if it failed, so that it can be asserted."""

    def __bool__(self) -> bool:
        return getattr(self, "passed", None) is not False


@dataclass
class Gate(Verdict):
    """How one rule of --fail-if came out."""

    rule: str
    passed: bool
    estimate: float
    interval: list[float] | None  # None if the estimate is the value itself
    limit: float
    decided: bool  # if not, the interval holds the limit: it passes for want of evidence
    unit: str = ""
    name: str | None = None  # of the benchmark or setting, where there are several
    note: str | None = None
    values: list[float] | None = None  # before and after, if the estimate is a change

    @classmethod
    def judged(
        cls,
        rule: str,
        estimate: float,
        interval: Sequence[float] | None,
        comparison: str,
        limit: float,
    ) -> Gate:
        """It fails only if `value comparison limit` holds over the whole interval."""
        ends = [float(end) for end in interval or [estimate]]
        holds = [COMPARISONS[comparison](end, limit) for end in ends]
        decided = len(set(holds)) == 1 and not any(map(math.isnan, ends))
        return cls(rule, not all(holds), estimate, ends if interval else None, limit, decided)


def chance_source(purpose: int, seed: int = 0) -> Pcg64:
    """Seeded, so that a report can be repeated, and on a path that no sample's stream takes."""
    return Pcg64(seed, 0, (0xFFFFFFFF, purpose))


def run_tests(
    names: Iterable[str], runners: dict[str, Runner], tolerance: float, labelled: bool
) -> dict[str, Outcome]:
    """The test that takes a tolerance is ks for numbers, and chi2 for labels."""

    def run(name: str) -> Outcome:
        if labelled and name in ("ks", "ad"):
            return Outcome(skipped="labels have no order")
        if tolerance and not labelled and name in ("chi2", "ad"):
            return Outcome(skipped=f"only ks takes a {option('tolerance')}")
        return runners[name]()

    return {name: run(name) for name in names}


def chi_square_outcome(statistic: float, df: int, note: str | None = None) -> Outcome:
    p_value = float(special.chdtrc(df, statistic))
    return Outcome(statistic, p_value, df, p_method="asymptotic", note=note)


def moved_share_test(moved: float, cells: int, n: float, tolerance: float) -> Outcome:
    """For labels, whose distance is the share that would have to change its label. By Scheffe's
    inequality, chance moves the share of no set of labels by more than sqrt(chi2 / 4n)."""
    excess, df = max(moved - tolerance, 0), max(cells - 1, 1)
    return Outcome(
        moved,
        float(special.chdtrc(df, 4 * n * excess * excess)),
        p_method="conservative bound",
        note=f"with {option('tolerance')}, the statistic is the share that would have to change "
        "its label",
    )


def judge(tests: Mapping[str, Outcome], significance: float) -> float:
    """Marks each test that ran as passed or not, and gives the level that it had to reach."""
    ran = [test for test in tests.values() if test.p_value is not None]
    threshold = significance / max(len(ran), 1)
    for test in ran:
        test.passed = test.p_value is not None and test.p_value >= threshold
    return threshold


def all_passed(tests: Mapping[str, Outcome], subject: str) -> bool:
    """Of judged tests. That none could be run is no pass."""
    verdicts = [test.passed for test in tests.values() if test.passed is not None]
    if not verdicts:
        reasons = "; ".join(f"{name}: {test.skipped}" for name, test in tests.items())
        raise InputError(f"no test can be run on {subject} ({reasons})")
    return all(verdicts)


def usual_cells(n: int) -> int:
    return max(min(round(2 * n**0.4), n // LEAST_EXPECTED, 4096), 2)


def cell_ends(running: Array, total: float, least: float) -> list[int]:
    """The places in a running sum at which to part it, leaving at least so much in every cell."""
    following = np.maximum(running.searchsorted(running + least), np.arange(len(running)) + 1)
    ends, place = [], int(running.searchsorted(least))
    able = np.count_nonzero(total - running >= least)
    while place < able:
        ends.append(place)
        place = following.item(place)
    return ends


def pearson(counts: Array, expected: Array | float) -> float:
    return float(((counts - expected) ** 2 / expected).sum())

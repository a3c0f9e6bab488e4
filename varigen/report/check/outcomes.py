"""The table of tests and the line of the verdict, which `compare` shows too."""

from __future__ import annotations

from typing import Protocol

from rich.text import Text

from varigen.report.terminal import BAD, GOOD, Page, grid, number
from varigen.stats.result import Outcome

_TEST_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "chi2": "chi-square",
    "ad": "Anderson-Darling",
    "serial": "serial",
}


class Verdict(Protocol):
    passed: bool
    significance: float
    threshold: float
    tolerance: float
    tests: dict[str, Outcome]


def print_tests(page: Page, tests: dict[str, Outcome]) -> None:
    table = grid("test", "statistic", "df", "p-value", "", left=(0, 4))
    for name, test in tests.items():
        if test.p_value is None:
            table.add_row(_TEST_NAMES[name], "", "", "", Text(f"not run: {test.skipped}", "yellow"))
            continue
        verdict = Text("pass", GOOD) if test.passed else Text("FAIL", BAD)
        bound = "<= " * (test.p_method == "conservative bound" and test.p_value < 1)
        p_value = f"{bound}{test.p_value:.3g}" if test.p_value > 1e-300 else "< 1e-300"
        table.add_row(
            _TEST_NAMES[name], number(test.statistic), str(test.df or ""), p_value, verdict
        )
    page.table(table)


def notes_on(tests: dict[str, Outcome]) -> list[str]:
    return [f"{name}: {test.note}." for name, test in tests.items() if test.note]


def print_verdict(page: Page, result: Verdict) -> None:
    ran = [name for name, test in result.tests.items() if test.passed is not None]
    level = f"at significance {result.significance:g}"
    level += f" ({result.threshold:.3g} for each of {len(ran)} tests)" * (len(ran) > 1)
    level += f", with a tolerance of {result.tolerance:g}" * bool(result.tolerance)
    if result.passed:
        only = f", by {' and '.join(ran)} alone" * (len(ran) < len(result.tests))
        page.line(("PASSED", GOOD), f" {level}{only}")
    elif failed := [name for name in ran if not result.tests[name].passed]:
        page.line(("FAILED", BAD), f" {', '.join(failed)} {level}")

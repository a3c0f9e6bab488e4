"""The report of `check` in the terminal."""

from __future__ import annotations

from rich.text import Text

from varigen.report.bars import print_histogram
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import BAD, GOOD, STRONG, Page, grid, number
from varigen.stats.check.verdict import CheckResult

_TEST_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "chi2": "chi-square",
    "ad": "Anderson-Darling",
    "serial": "serial",
}


def _print_tests(page: Page, result: CheckResult) -> None:
    table = grid("test", "statistic", "df", "p-value", "", left=(0, 4))
    for name, test in result.tests.items():
        if test.p_value is None:
            table.add_row(_TEST_NAMES[name], "", "", "", Text(f"not run: {test.skipped}", "yellow"))
            continue
        verdict = Text("pass", GOOD) if test.passed else Text("FAIL", BAD)
        bound = "<= " * (test.p_method == "conservative bound")
        p_value = f"{bound}{test.p_value:.3g}" if test.p_value > 1e-300 else "< 1e-300"
        table.add_row(
            _TEST_NAMES[name], number(test.statistic), str(test.df or ""), p_value, verdict
        )
    page.table(table)


def _print_verdict(page: Page, result: CheckResult) -> None:
    ran = [name for name, test in result.tests.items() if test.passed is not None]
    level = f"at significance {result.significance:g}"
    level += f" ({result.threshold:.3g} for each of {len(ran)} tests)" * (len(ran) > 1)
    if result.passed:
        only = f", by {' and '.join(ran)} alone" * (len(ran) < len(result.tests))
        page.line(("PASSED", GOOD), f" {level}{only}")
    elif failed := [name for name in ran if not result.tests[name].passed]:
        page.line(("FAILED", BAD), f" {', '.join(failed)} {level}")
    for fault in result.faults:
        page.line(("FAILED", BAD), f" outright: {fault}")


def print_report(result: CheckResult) -> None:
    page, seed = Page(), "" if result.seed is None else f" (seed {result.seed})"
    page.line(f"{counted(result.n)} {result.source}{seed} against ", (result.distribution, STRONG))
    page.gap()
    _print_tests(page, result)
    if not result.labels:
        page.gap()
        moments = grid("", "sample", "theory")
        moments.add_row("mean", number(result.mean), number(result.expected_mean))
        moments.add_row("variance", number(result.variance), number(result.expected_variance))
        page.table(moments)
    page.gap()
    print_histogram(page, result.histogram, result.labels)
    notes = [f"{name}: {test.note}." for name, test in result.tests.items() if test.note]
    if any(test.p_method == "conservative bound" for test in result.tests.values()):
        notes.append("ks: for a law with jumps, so small a p-value is only a conservative bound.")
    if (shown := int(result.histogram.counts.sum())) < result.n:
        notes.append(f"The histogram shows the first {counted(shown)}.")
    print_notes(page, result.notes + notes)
    page.gap()
    _print_verdict(page, result)

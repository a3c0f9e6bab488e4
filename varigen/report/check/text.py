"""The report of `check` in the terminal."""

from __future__ import annotations

from varigen.report.bars import print_histogram
from varigen.report.check.outcomes import notes_on, print_tests, print_verdict
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import BAD, STRONG, Page, grid, number
from varigen.stats.check.verdict import CheckResult


def print_report(result: CheckResult) -> None:
    page, seed = Page(), "" if result.seed is None else f" (seed {result.seed})"
    page.line(f"{counted(result.n)} {result.source}{seed} against ", (result.distribution, STRONG))
    page.gap()
    print_tests(page, result.tests)
    if not result.labels:
        page.gap()
        moments = grid("", "sample", "theory")
        moments.add_row("mean", number(result.mean), number(result.expected_mean))
        moments.add_row("variance", number(result.variance), number(result.expected_variance))
        page.table(moments)
    page.gap()
    print_histogram(page, result.histogram, result.labels)
    notes = notes_on(result.tests)
    bounded = any(test.p_method == "conservative bound" for test in result.tests.values())
    if bounded and not result.tolerance:
        notes.append("ks: for a law with jumps, so small a p-value is only a conservative bound.")
    if (shown := int(result.histogram.counts.sum())) < result.n:
        notes.append(f"The histogram shows the first {counted(shown)}.")
    print_notes(page, result.notes + notes)
    page.gap()
    print_verdict(page, result)
    for fault in result.faults:
        page.line(("FAILED", BAD), f" outright: {fault}")

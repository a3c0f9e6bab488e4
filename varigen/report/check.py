"""The report and the figure of `check`."""

from __future__ import annotations

from typing import Any

from varigen.report.figure import draw_against, draw_labels, draw_quantiles
from varigen.report.terminal import (
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_histogram,
    print_notes,
    visible,
)
from varigen.report.verdicts import (
    Case,
    cases_of_tests,
    notes_on_tests,
    print_tests,
    print_tests_verdict,
    print_verdict,
)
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
    notes = notes_on_tests(result.tests)
    bounded = any(test.p_method == "conservative bound" for test in result.tests.values())
    if bounded and not result.tolerance:
        notes.append("ks: for a law with jumps, so small a p-value is only a conservative bound.")
    if (shown := int(result.histogram.counts.sum())) < result.n:
        notes.append(f"The histogram shows the first {counted(shown)}.")
    print_notes(page, result.notes + notes)
    page.gap()
    print_tests_verdict(page, result)
    for fault in result.faults:
        print_verdict(page, False, f" outright: {fault}")


def for_ci(result: CheckResult) -> tuple[str, list[Case], list[str]]:
    faults = Case("outright faults", not result.faults, "; ".join(result.faults) or "none")
    notes = result.notes + notes_on_tests(result.tests)
    if result.seed is not None:
        notes.append(f"The seed was {result.seed}.")
    # With no count in it, the title stays the same from run to run.
    title = f"check {result.distribution}, {result.source}"
    return title, [*cases_of_tests(result.tests, result.threshold), faults], notes


def draw(figure: Any, result: CheckResult) -> None:
    verdict = "passed" if result.passed else "; ".join(["failed", *result.faults[:1]])
    title = f"{result.n:,} values {result.source} against {result.distribution}: {verdict}"
    if result.labels:
        figure.suptitle(visible(title), wrap=True)
        draw_labels(figure.subplots(), result.histogram, result.labels)
        return
    x, laws = result.order_statistics, {"theory": result.law}
    draw_quantiles(draw_against(figure, title, x, laws), x, laws)

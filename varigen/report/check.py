"""The report and the figure of `check`."""

from __future__ import annotations

from typing import Any

from rich.table import Table
from rich.text import Text

from varigen.report.bars import print_histogram
from varigen.report.figure import draw_labels
from varigen.report.gates import Case, marked
from varigen.report.panels import draw_against, draw_quantiles
from varigen.report.terminal import (
    BAD,
    GOOD,
    QUIET,
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_notes,
    visible,
)
from varigen.stats.check.verdict import CheckResult
from varigen.stats.result import Outcome

_TEST_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "chi2": "chi-square",
    "ad": "Anderson-Darling",
    "serial": "serial",
    "battery": "battery",
}


def p_value_text(p_value: float) -> str:
    return f"{p_value:.3g}" if p_value > 1e-300 else "< 1e-300"


def _p_value(test: Outcome) -> str:
    assert test.p_value is not None
    is_bound = test.p_method == "conservative bound" and 1e-300 < test.p_value < 1
    return f"<= {test.p_value:.3g}" if is_bound else p_value_text(test.p_value)


def cases_of(tests: dict[str, Outcome], threshold: float) -> list[Case]:
    return [
        Case(
            _TEST_NAMES[name],
            test.passed,
            test.skipped
            or f"statistic {number(test.statistic)}, p-value {_p_value(test)}, "
            f"where under {threshold:.3g} fails",
        )
        for name, test in tests.items()
    ]


def _add_parts(table: Table, test: Any) -> None:
    for name, part in test.parts.items():
        cells = ["", "", ""]
        if part.p_value is not None:
            cells = [number(part.statistic), str(part.df or ""), _p_value(part)]
        remark = f"not run: {part.skipped}" if part.skipped else part.note or ""
        table.add_row(f"  {name}", *cells, Text(remark, QUIET))


def print_tests(page: Page, tests: dict[str, Outcome]) -> None:
    table = grid("test", "statistic", "df", "p-value", "", left=(0, 4))
    for name, test in tests.items():
        if test.p_value is None:
            table.add_row(_TEST_NAMES[name], "", "", "", Text(f"not run: {test.skipped}", "yellow"))
            continue
        p_value, verdict = _p_value(test), marked(test.passed)
        table.add_row(
            _TEST_NAMES[name], number(test.statistic), str(test.df or ""), p_value, verdict
        )
        if name == "battery":
            _add_parts(table, test)
    page.table(table)


def notes_on(tests: dict[str, Outcome]) -> list[str]:
    return [f"{name}: {test.note}." for name, test in tests.items() if test.note]


def print_verdict(page: Page, result: Any) -> None:
    ran = [name for name, test in result.tests.items() if test.passed is not None]
    level = f"at significance {result.significance:g}"
    if len(ran) > 1:
        level += f" ({result.threshold:.3g} for each of {len(ran)} tests)"
    if result.tolerance:
        level += f", with a tolerance of {result.tolerance:g}"
    if result.passed:
        only = f", by {' and '.join(ran)} alone" if len(ran) < len(result.tests) else ""
        page.line(("PASSED", GOOD), f" {level}{only}")
    elif failed := [name for name in ran if not result.tests[name].passed]:
        page.line(("FAILED", BAD), f" {', '.join(failed)} {level}")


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


def for_ci(result: CheckResult) -> tuple[str, list[Case], list[str]]:
    faults = Case("outright faults", not result.faults, "; ".join(result.faults) or "none")
    notes = result.notes + notes_on(result.tests)
    if result.seed is not None:
        notes.append(f"The seed was {result.seed}.")
    # With no count in it, the title stays the same from run to run.
    title = f"check {result.distribution}, {result.source}"
    return title, [*cases_of(result.tests, result.threshold), faults], notes


def draw(figure: Any, result: CheckResult) -> None:
    verdict = "passed" if result.passed else "; ".join(["failed", *result.faults[:1]])
    title = f"{result.n:,} values {result.source} against {result.distribution}: {verdict}"
    if result.labels:
        figure.suptitle(visible(title), wrap=True)
        draw_labels(figure.subplots(), result.histogram, result.labels)
        return
    x, laws = result.order_statistics, {"theory": result.law}
    draw_quantiles(draw_against(figure, title, x, laws), x, laws)

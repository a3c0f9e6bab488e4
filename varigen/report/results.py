"""The reports of check, describe and fit."""

from __future__ import annotations

from functools import singledispatch

from rich.text import Text

from varigen.report.bars import print_histogram
from varigen.report.terminal import BAD, GOOD, QUIET, STRONG, Page, grid, number
from varigen.stats.check.verdict import CheckResult
from varigen.stats.describe.summary import DEPENDENT, Description
from varigen.stats.fit.bootstrap import LEAST_P_VALUE
from varigen.stats.fit.ranking import Fit, FitResult
from varigen.stats.result import Result

_TEST_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "chi2": "chi-square",
    "ad": "Anderson-Darling",
    "serial": "serial",
}


@singledispatch
def print_result(result: Result) -> None:
    raise TypeError(f"no report for {type(result).__name__}")


def _values(n: int) -> str:
    return f"{n:,} value{'s' * (n != 1)}"


def _print_notes(page: Page, notes: list[str]) -> None:
    if notes:
        page.gap()
    for note in notes:
        page.line((note, "yellow" if note == DEPENDENT else QUIET))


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


@print_result.register
def _check(result: CheckResult) -> None:
    page, seed = Page(), "" if result.seed is None else f" (seed {result.seed})"
    page.line(f"{_values(result.n)} {result.source}{seed} against ", (result.distribution, STRONG))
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
        notes.append(f"The histogram shows the first {_values(shown)}.")
    _print_notes(page, result.notes + notes)
    page.gap()
    _print_verdict(page, result)


@print_result.register
def _describe(result: Description) -> None:
    page = Page()
    page.line((_values(result.n), STRONG), f" {result.source}")
    page.gap()
    table = grid("", "", "", left=(0, 2))
    names = "minimum lower_quartile median upper_quartile maximum mean variance sd skewness cv"
    titles = {"lexis": "Lexis ratio"}
    for name in names.split() + ["lexis"] * result.counts:
        hint = Text(result.suggestions.get(name, ""), QUIET)
        table.add_row(
            titles.get(name, name.replace("_", " ")), number(getattr(result, name), 6), hint
        )
    page.table(table)
    page.gap()
    print_histogram(page, result.histogram)
    if result.autocorrelation:
        page.gap()
        table = grid("lag", "autocorrelation", "95% band", "", left=(3,))
        lags = zip(result.autocorrelation[:10], result.autocorrelation_band, strict=False)
        for lag, (r, band) in enumerate(lags, 1):
            table.add_row(
                str(lag), f"{r:.3f}", f"+/-{band:.3f}", Text("outside" * (abs(r) > band), "yellow")
            )
        page.table(table)
    verdicts = {
        True: "The observations look independent.",
        False: DEPENDENT,
        None: "Too few values differ to judge whether they are independent.",
    }
    _print_notes(page, [verdicts[result.independent]])


def _print_fits(page: Page, title: str, fits: list[Fit]) -> None:
    page.gap()
    page.line((title, STRONG))
    table = grid("family", "log-likelihood", "AIC", "BIC", "p-value", "", left=(0, 5))
    for fit in fits:
        least = fit.p_value == LEAST_P_VALUE
        p_value = "unknown" if fit.p_value is None else f"{'<= ' * least}{fit.p_value:.3f}"
        scores = (
            f"{score:.2f}" if abs(score) < 1e10 else f"{score:.4g}"
            for score in (fit.log_likelihood, fit.aic, fit.bic)
        )
        table.add_row(fit.distribution, *scores, p_value, Text("rejected" * fit.rejected, "red"))
    page.table(table)
    page.gap()
    for fit in fits:
        page.command(fit.command)


@print_result.register
def _fit(result: FitResult) -> None:
    page = Page()
    page.line((_values(result.n), STRONG), f" {result.source}")
    if result.fits:
        recommended = f": recommended, because {result.reason}" if result.reason else ", best first"
        _print_fits(page, f"{result.kind.title()} families{recommended}", result.fits)
    if result.alternative_fits:
        other = "Discrete" if result.kind == "continuous" else "Continuous"
        _print_fits(
            page,
            f"{other} families, whose AIC does not compare with those above",
            result.alternative_fits,
        )
    if result.not_fitted:
        page.gap()
        page.line(("Not fitted", STRONG))
        table = grid("", "", left=(0, 1))
        for name, reason in result.not_fitted.items():
            table.add_row(name, Text(reason, QUIET))
        page.table(table)
    page.gap()
    if result.fits:
        page.line((f"Against {result.fits[0].distribution}", STRONG))
    print_histogram(page, result.histogram)
    _print_notes(page, result.notes)
    page.gap()
    if not result.any_fits:
        page.line(
            ("Nothing fits", BAD),
            f" at significance {result.significance:g}. To sample from the data itself:",
        )
    else:
        doubt = ", though its p-value rejects it" * result.fits[0].rejected
        page.line(("Best by AIC: ", GOOD), result.fits[0].distribution + doubt)
    page.command(result.command)

"""The report of `fit` in the terminal."""

from __future__ import annotations

from rich.text import Text

from varigen.report.bars import print_histogram
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import BAD, GOOD, QUIET, STRONG, Page, grid
from varigen.stats.fit.bootstrap import LEAST_P_VALUE
from varigen.stats.fit.ranking import Fit, FitResult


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


def print_report(result: FitResult) -> None:
    page = Page()
    page.line((counted(result.n), STRONG), f" {result.source}")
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
    print_notes(page, result.notes)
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

"""What `fit` shows: the answer and then the evidence for it, in the terminal or as a figure."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from rich.table import Table
from rich.text import Text

from varigen.errors import flag
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import np
from varigen.report.figure import (
    SAMPLE,
    THEORY,
    Laws,
    draw_against,
    draw_cells,
    draw_curves,
    draw_pairs,
    draw_quantiles,
    draw_table,
)
from varigen.report.terminal import (
    BAD,
    GOOD,
    QUIET,
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_histogram,
    print_notes,
    print_strip,
    to_error,
    visible,
)
from varigen.stats.fit.nonparametric import LabelsResult, observed_histogram
from varigen.stats.fit.ranking import UNEARNED, Fit, FitResult
from varigen.stats.fit.uncertainty import LEAST_P_VALUE
from varigen.stats.ordered import thinned

_RUNNERS_UP = 4
_SCREEN = 24  # lines
_LONGEST_COMMAND = 400  # of those that spell out the data, before it would bury the report
_ALIKE = 0.015  # two CDFs that are nowhere further apart would be drawn as one
_MOST_STEPS = 2000


def _p_value(fit: Fit) -> str:
    if fit.p_value is None:
        return "unknown"
    return f"{'<= ' if fit.p_value == LEAST_P_VALUE else ''}{fit.p_value:.3f}"


def rejection(rejected: bool) -> Text:
    return Text("rejected" if rejected else "", "red")


def _score(score: float, decimals: int) -> str:
    return f"{score:.{decimals}f}" if abs(score) < 1e10 else f"{score:.4g}"


def _title(result: FitResult) -> str:
    censored = f", {result.censored:,} of them censored" if 0 < result.censored < result.n else ""
    return f"{counted(result.n)} {result.source}{censored}"


def _print_answer(page: Page, result: FitResult) -> None:
    best, sample = result.best, _title(result)
    if best and result.any_fits:
        page.line(("Best fit: ", GOOD), (best.name, STRONG), f", for {sample}")
        page.command(best.short_command)
        return
    page.line(("Nothing fits", BAD), f" the {sample}, at significance {result.significance:g}.")
    if len(result.empirical_command) > _LONGEST_COMMAND:
        page.line(f"{flag('best')} prints a command that samples from the data itself.")
    elif result.empirical_command:
        page.line("To sample from the data itself:")
        page.command(result.empirical_command)
    if best:
        page.line(
            "The closest is ",
            (best.name, STRONG),
            f". Its share of values up to {number(best.ks_location, 4)} is off by "
            f"{100 * best.ks_statistic:.2g} percentage points, and nowhere by more:",
        )
        page.command(best.short_command)


def _parameters(fit: Fit) -> Table:
    table = grid("parameter", "estimate", "standard error", "95% interval")
    for name, value in fit.parameters.items():
        if name not in fit.standard_errors:
            table.add_row(name, number_text(value), Text("held", QUIET), "")
        elif math.isnan(error := fit.standard_errors[name]):
            table.add_row(name, number(value, 4), Text("unknown", QUIET), "")
        else:
            interval = " to ".join(to_error(end, error) for end in fit.intervals[name])
            table.add_row(name, to_error(value, error), to_error(error, error), interval)
    return table


def _percentiles(result: FitResult) -> Table:
    table = grid("", "observed", "fitted", left=())
    middle = result.percentiles[len(result.percentiles) // 2].fitted
    digits = 4 + int(math.log10(max(abs(middle) / result.sample.spread / 10, 1)))
    for row in result.percentiles:
        low, high = (number(end, digits) for end in row.between)
        observed = low if low == high else f"{low} to {high}"
        if math.isinf(sum(row.between)):
            observed = f"> {low}" if sum(row.between) > 0 else f"< {high}"
        table.add_row(f"{row.percent:g}%", observed, number(row.fitted, digits))
    return table


def _leaders(best: Fit, fits: list[Fit]) -> Table:
    others = sorted((fit for fit in fits if fit is not best), key=lambda f: (f.rejected, f.bic))
    table = grid("model", "BIC", "p-value", "", left=(0, 3))
    for fit in [best, *others[:_RUNNERS_UP]]:
        name = Text(fit.name, STRONG if fit is best else "")
        table.add_row(name, _score(fit.bic, 1), _p_value(fit), rejection(fit.rejected))
    return table


def _print_beside(page: Page, left: Table, right: Table) -> None:
    """Or one under the other, where the page is too narrow."""
    roomy = page.console.options.update_width(1000)
    widths = [page.console.measure(table, options=roomy).maximum for table in (left, right)]
    if sum(widths) + 5 <= page.width:
        both = Table.grid(padding=(0, 3))
        both.add_row(left, right)
        page.table(both)
    else:
        page.table(left)
        page.table(right)


def _print_laid_out(page: Page, result: FitResult, spaced: bool, bars: bool) -> None:
    gap = page.gap if spaced else lambda: None
    _print_answer(page, result)
    gap()
    if result.best:
        page.table(_parameters(result.best))
        gap()
        _print_beside(page, _percentiles(result), _leaders(result.best, result.fits))
        gap()
    (print_histogram if bars else print_strip)(page, result.histogram)
    reason = f"A {result.kind} law is recommended, because {result.reason}."
    notes = [reason, *result.notes] if result.reason and result.any_fits else result.notes
    print_notes(page, notes, spaced)


def print_report(result: FitResult | LabelsResult) -> None:
    """In the roomiest layout that fits a screen."""
    page = Page()
    if isinstance(result, LabelsResult):
        seen = f"{counted(len(result.counts), 'label')} in {counted(result.n)} {result.source}"
        page.line(("Best fit: ", GOOD), ("discrete", STRONG), f", for the {seen}")
        page.command(result.command)
        return
    for spaced, bars in (True, True), (False, True), (True, False), (False, False):
        lay_out = partial(_print_laid_out, page, result, spaced, bars)
        if page.height_of(lay_out) <= _SCREEN:
            break
    lay_out()


def _print_fits(page: Page, heading: str, fits: list[Fit]) -> None:
    page.gap()
    page.line((heading, STRONG))
    table = grid("model", "log-likelihood", "AIC", "BIC", "p-value", "", left=(0, 5))
    for fit in fits:
        scores = (_score(score, 1) for score in (fit.aic, fit.bic))
        verdict = rejection(fit.rejected)
        table.add_row(fit.name, _score(fit.log_likelihood, 2), *scores, _p_value(fit), verdict)
    page.table(table)
    page.gap()
    for fit in fits:
        page.command(fit.short_command)


def print_the_rest(result: FitResult) -> None:
    """What --all adds."""
    page, other = Page(), "Discrete" if result.kind == "continuous" else "Continuous"
    for kind, fits in (result.kind.title(), result.fits), (other, result.alternative_fits):
        if fits:
            _print_fits(page, f"{kind} models", fits)
    if unearned := [name for name, reason in result.not_fitted.items() if reason == UNEARNED]:
        page.gap()
        page.line(("Not worth their extra parameters", STRONG))
        page.line(", ".join(unearned), indent=2)
    if len(result.not_fitted) > len(unearned):
        page.gap()
        page.line(("Not fitted", STRONG))
        table = grid("", "", left=(0, 1))
        for name, reason in result.not_fitted.items():
            if reason != UNEARNED:
                table.add_row(name, Text(reason, QUIET))
        page.table(table)


def _distinct_laws(result: FitResult) -> Laws:
    """The best few, passing over any that one of them would hide."""
    ranked = sorted(result.fits, key=lambda fit: (fit.rejected, fit.score))
    x, laws = result.sample.typical, dict[str, Law]()
    for fit in filter(None, [result.best, *ranked]):
        own = fit.law.cdf(x)
        if all(np.abs(own - law.cdf(x)).max() > _ALIKE * own[-1] for law in laws.values()):
            laws[f"{fit.name} (rejected)" if fit.rejected else fit.name] = fit.law
        if len(laws) == len(THEORY):
            break
    return laws


def _draw_censored(figure: Any, result: FitResult, laws: Laws) -> None:
    sample, ecdf = result.sample, result.curve
    first, second, third = figure.subplots(1, 3)
    bars = int(np.clip(2 * sample.n ** (1 / 3), 10, 40))
    draw_cells(first, observed_histogram(sample, ecdf, bars, result.kind == "discrete"), laws)
    rows = np.unique(np.linspace(0, len(ecdf.levels) - 1, _MOST_STEPS).round().astype(int))
    corners = np.column_stack([ecdf.low[rows], ecdf.high[rows]]).ravel()
    alive = 1 - np.column_stack([ecdf.before[rows], ecdf.levels[rows]]).ravel()
    name = "Kaplan-Meier" if np.isinf(sample.high).all() else "Turnbull"
    second.plot(corners, alive, color=SAMPLE, linewidth=4, label=name)
    points = np.linspace(*sample.span, 600)
    draw_curves(second, points, {name: law.sf(points) for name, law in laws.items()})
    second.set(title="Survival", xlabel="value", ylabel="share above")
    second.legend(handles=second.lines[:1])
    rows = rows[np.isfinite(ecdf.high[rows]) & (ecdf.levels[rows] < 1)]
    exact = ecdf.low[rows] == ecdf.high[rows]
    levels = np.where(exact, (ecdf.before + ecdf.levels)[rows] / 2, ecdf.levels[rows])
    draw_pairs(third, levels, ecdf.high[rows], laws)


def draw(figure: Any, result: FitResult | LabelsResult) -> None:
    if isinstance(result, LabelsResult):
        draw_table(figure, f"{counted(result.n)} {result.source}", result.some_rows, {})
        return
    sample, laws = result.sample, _distinct_laws(result)
    if sample.censored:
        figure.suptitle(visible(_title(result)), wrap=True)
        _draw_censored(figure, result, laws)
        return
    x = thinned(sample.x, np.cumsum(sample.weights))
    draw_quantiles(draw_against(figure, _title(result), x, laws, sample.step), x, laws)

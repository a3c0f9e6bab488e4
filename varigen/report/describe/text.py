"""The report of `describe` in the terminal."""

from __future__ import annotations

from rich.text import Text

from varigen.report.bars import print_histogram
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import QUIET, STRONG, Page, grid, number
from varigen.stats.describe.summary import DEPENDENT, Description


def print_report(result: Description) -> None:
    page = Page()
    page.line((counted(result.n), STRONG), f" {result.source}")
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
    print_notes(page, [verdicts[result.independent]])

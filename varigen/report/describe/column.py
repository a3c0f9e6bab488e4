"""The report of `describe` on one column of numbers."""

from __future__ import annotations

import math

from rich.text import Text

from varigen.io.read.units import CLOCK, SHORT_CLOCK
from varigen.report.bars import print_histogram
from varigen.report.describe.cells import statistics
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import QUIET, STRONG, Page, grid, number
from varigen.stats.clock import date_text
from varigen.stats.describe.summary import Description

_LAGS = 8


def _print_statistics(page: Page, result: Description) -> None:
    cells = statistics(result, 6)
    if result.kind == "numbers":
        names = ["variance", "skewness", "cv", *["lexis"] * result.counts]
        cells |= {name: number(getattr(result, name), 6) for name in names}
    hints = {"standard error": "of the mean", **result.suggestions}
    table = grid("", "", "", left=(0, 2))
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    for name, cell in cells.items():
        if cell:
            title = "Lexis ratio" if name == "lexis" else name
            table.add_row(title, cell, Text(hints.get(name, ""), QUIET))
    page.table(table)


def _print_autocorrelation(page: Page, result: Description) -> None:
    lags = list(zip(result.autocorrelation[:_LAGS], result.autocorrelation_band, strict=False))
    cells = [
        Text(f"{round(r, 3) + 0.0:.3f}*", "yellow")
        if abs(r) > band
        else Text(f"{round(r, 3) + 0.0:.3f}")
        for r, band in lags
    ]
    page.gap()
    page.line(
        "Autocorrelation", (f" (* is outside the 95% band, about +/-{lags[0][1]:.2g})", QUIET)
    )
    table = grid(*(f"lag {lag + 1}" for lag in range(len(lags))), left=tuple(range(_LAGS)))
    table.add_row(*cells)
    page.table(table)


def print_column(result: Description) -> None:
    page = Page()
    dated = result.kind == "timestamps"
    unit = "seconds" if result.unit in (CLOCK, SHORT_CLOCK) else result.unit
    unit = f", in {unit}" * bool(unit and not dated)
    page.line(
        (counted(result.n, "timestamp" if dated else "value"), STRONG), f" {result.source}{unit}"
    )
    page.gap()
    _print_statistics(page, result)
    page.gap()
    cells = result.histogram
    starts = [date_text(t) if t > -math.inf else "earlier" for t in cells.starts.tolist() if dated]
    print_histogram(page, cells, names=starts)
    if (dependence := result.dependence) is None:
        return
    if result.autocorrelation and not dependence.in_order:
        _print_autocorrelation(page, result)
    verdicts = {
        True: "The observations look independent.",
        None: "Too few values differ to judge whether they are independent.",
    }
    print_notes(page, [verdicts.get(dependence.independent) or dependence.warning()])

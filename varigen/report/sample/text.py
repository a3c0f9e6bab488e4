"""What --histogram prints."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.lazy import np
from varigen.report.bars import print_histogram
from varigen.report.describe.cells import digits_for
from varigen.report.notes import counted
from varigen.report.series import Series
from varigen.report.terminal import STRONG, Page, number
from varigen.stats.describe.glimpse import RunningSummary

_BARS_IN_A_TABLE = 10


def _print_column(page: Page, series: Series, summary: RunningSummary, bars: int) -> None:
    if series.labels:
        print_histogram(page, *series.label_counts(summary.values, summary.times))
        return
    law, digits = series.law, digits_for(summary.mean, summary.sd, 5)
    facts = {"mean": summary.mean, "sd": summary.sd, "min": summary.minimum, "max": summary.maximum}
    texts = (
        f"{name} {number(value, 5 if name == 'sd' else digits)}"
        for name, value in facts.items()
        if math.isfinite(value)
    )
    page.line(", ".join(texts), indent=2)
    repeating = law.kind == "discrete" if law else len(summary.values) * 5 <= summary.n
    cells = summary.histogram(bars, discrete=repeating)
    if law:
        with np.errstate(all="ignore"):
            cells = cells.expecting(law.below, law.cdf)
    print_histogram(page, cells)


def print_histograms(
    title: str, columns: Sequence[Series], summaries: Sequence[RunningSummary]
) -> None:
    page, n = Page(), summaries[0].n
    if title and len(columns) == 1:
        page.line((counted(n), STRONG), f" of {title}")
        _print_column(page, columns[0], summaries[0], 0)
        return
    page.line((counted(n, "row"), STRONG), f" of {title}" * bool(title))
    for series, summary in zip(columns, summaries, strict=True):
        page.gap()
        page.line((series.name, STRONG))
        _print_column(page, series, summary, _BARS_IN_A_TABLE * (len(columns) > 1))

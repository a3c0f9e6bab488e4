"""What --histogram and --plot show of a sample as it is drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varigen.laws.law import Law
from varigen.lazy import np
from varigen.methods.process import StepRate, Timetable
from varigen.report.bars import Series, print_histogram
from varigen.report.figure import draw_labels, draw_pairs
from varigen.report.panels import SAMPLE, draw_against, draw_quantiles
from varigen.report.terminal import STRONG, Page, counted, digits_for, number, shortened
from varigen.stats.plot_summary import RowSample, RunningHistogram

_POINTS = 4001
_BARS_IN_A_TABLE = 10
_TRACED = 2000  # values, beyond which a line through them is a blot


def pictured_law(theory: Law | Timetable | None, last: float) -> Law | None:
    """Up to the `last` event, the others are spread as the rate is. Gaps have one law only if the
    rate is steady."""
    if not isinstance(theory, Timetable):
        return theory
    from varigen.laws.finite import PiecewiseLinearLaw
    from varigen.laws.law import Located
    from varigen.laws.named import standard_exponential

    rate = theory.rate
    if theory.gaps:
        steady = isinstance(rate, StepRate) and rate.rates.min() == rate.peak
        return Located(standard_exponential(), 0, 1 / rate.peak) if steady else None
    times = np.linspace(0, last, _POINTS)
    areas = rate.cumulative()(times)
    return PiecewiseLinearLaw(times, areas / areas[-1]) if areas[-1] > 0 else None


def _print_column(page: Page, series: Series, summary: RunningHistogram, bars: int) -> None:
    if series.labels:
        print_histogram(page, *series.label_counts(summary.values, summary.times))
        return
    law, moments = series.law, summary.moments
    digits = digits_for(moments.mean, moments.sd, 5)
    facts = {"mean": moments.mean, "sd": moments.sd, "min": moments.minimum, "max": moments.maximum}
    texts = (
        f"{name} {number(value, 5 if name == 'sd' else digits)}"
        for name, value in facts.items()
        if math.isfinite(value)
    )
    page.line(", ".join(texts), indent=2)
    repeating = law.kind == "discrete" if law else len(summary.values) * 5 <= moments.n
    cells = summary.histogram(bars, discrete=repeating)
    if law:
        with np.errstate(all="ignore"):
            cells = cells.expecting(law.below, law.cdf)
    print_histogram(page, cells)


def print_histograms(
    title: str, columns: Sequence[Series], summaries: Sequence[RunningHistogram]
) -> None:
    page, n = Page(), summaries[0].moments.n
    if title and len(columns) == 1:
        page.line((counted(n), STRONG), f" of {title}")
        _print_column(page, columns[0], summaries[0], 0)
        return
    page.line((counted(n, "row"), STRONG), f" of {title}" if title else "")
    for series, summary in zip(columns, summaries, strict=True):
        page.gap()
        page.line((series.name, STRONG))
        _print_column(page, series, summary, _BARS_IN_A_TABLE if len(columns) > 1 else 0)


def _draw_trace(axes: Any, sample: RowSample) -> None:
    shown = np.sort(np.argsort(sample.lots)[:_TRACED])
    axes.plot(sample.rows[shown] + 1, sample.columns[0][shown], ".", markersize=3, color=SAMPLE)
    axes.set(title="In the order drawn", xlabel="row", ylabel="value")
    axes.locator_params(axis="x", nbins=5)


def draw(figure: Any, drawn: tuple[str, Sequence[Series], RowSample]) -> None:
    title, columns, sample = drawn
    several, first = len(columns) > 1, columns[0]
    subject = shortened(title if title or several else first.name, 100)
    title = counted(sample.n, "row" if several else "value")
    if subject:
        title += f" of {subject}"
    if len(sample.rows) < sample.n:
        title += f", of which a random {len(sample.rows):,} are shown"
    if several:
        draw_pairs(figure, title, columns, sample.columns)
    elif first.labels:
        figure.suptitle(title, wrap=True)
        draw_labels(figure.subplots(), *first.label_counts(sample.columns[0]))
    else:
        x, laws = np.sort(sample.columns[0]), {"theory": first.law} if first.law else {}
        third = draw_against(figure, title, x, laws)
        if laws:
            draw_quantiles(third, x, laws)
        else:
            _draw_trace(third, sample)

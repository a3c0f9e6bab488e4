"""What --histogram and --plot show of a sample as it is drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varigen.column import DAY
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.process import StepRate, Timetable
from varigen.report.bars import Series, elapsed, print_histogram, time_names, time_text
from varigen.report.figure import draw_labels, draw_pairs
from varigen.report.panels import SAMPLE, draw_against, draw_quantiles
from varigen.report.terminal import (
    STRONG,
    Page,
    counted,
    digits_for,
    duration_text,
    number,
    shortened,
)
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


def _print_column(page: Page, series: Series, summary: RunningHistogram, n: int, bars: int) -> None:
    law, moments, kind = series.law, summary.moments, series.type.kind
    facts = [f"{n - moments.n:,} missing"] if moments.n < n else []
    if moments.n and not series.labels:
        digits = digits_for(moments.mean, moments.sd, 5)

        def level(value: float) -> str:
            return time_text(round(value), kind) if series.type.is_time else number(value, digits)

        spread = duration_text(moments.sd) if series.type.is_time else number(moments.sd)
        own = [f"mean {level(moments.mean)}", f"sd {spread}", f"min {level(moments.minimum)}"]
        if not math.isfinite(moments.sd):
            del own[1]
        facts = [*own, f"max {level(moments.maximum)}", *facts]
    if facts:
        page.line(", ".join(facts), indent=2)
    if not moments.n:
        return
    if series.labels:
        print_histogram(page, *series.label_counts(summary.values, summary.times))
        return
    repeating = law.kind == "discrete" if law else len(summary.values) * 5 <= moments.n
    cells = summary.histogram(bars, repeating, DAY if kind == "date" else 0)
    if law:
        with np.errstate(all="ignore"):
            cells = cells.expecting(law.below, law.cdf)
    print_histogram(page, cells, names=time_names(cells, kind) if series.type.is_time else None)


def print_histograms(
    title: str, columns: Sequence[Series], summaries: Sequence[RunningHistogram], n: int
) -> None:
    page = Page()
    if title and len(columns) == 1:
        page.line((counted(n), STRONG), f" of {title}")
        _print_column(page, columns[0], summaries[0], n, 0)
        return
    page.line((counted(n, "row"), STRONG), f" of {title}" if title else "")
    for series, summary in zip(columns, summaries, strict=True):
        page.gap()
        page.line((series.name, STRONG))
        _print_column(page, series, summary, n, _BARS_IN_A_TABLE if len(columns) > 1 else 0)


def _draw_trace(axes: Any, sample: RowSample, x: Array) -> None:
    shown = np.sort(np.argsort(sample.lots)[:_TRACED])
    axes.plot(sample.rows[shown] + 1, x[shown], ".", markersize=3, color=SAMPLE)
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
    values = sample.columns[0]
    missing = np.isnan(values)
    if several or missing.all():
        draw_pairs(figure, title, columns, sample.columns)
        return
    if missing.any():
        title += f"; {missing.mean():.1%} are missing"
    if first.type.is_time:
        values, since = elapsed(values, first.type.kind)
        title += f", in {since}"
    if first.labels:
        figure.suptitle(title, wrap=True)
        draw_labels(figure.subplots(), *first.label_counts(values[~missing]))
    else:
        x, laws = np.sort(values[~missing]), {"theory": first.law} if first.law else {}
        third = draw_against(figure, title, x, laws)
        if laws:
            draw_quantiles(third, x, laws)
        else:
            _draw_trace(third, sample, values)

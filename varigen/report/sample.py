"""What --histogram and --plot show of a sample, gathered in constant memory as it is drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varigen.column import DAY, Column, labels_type
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.process import StepRate, Timetable
from varigen.report.figure import (
    SAMPLE,
    draw_against,
    draw_labels,
    draw_quantiles,
    draw_scatter_matrix,
)
from varigen.report.terminal import (
    STRONG,
    Page,
    Series,
    counted,
    digits_for,
    duration_text,
    elapsed,
    number,
    print_histogram,
    shortened,
    time_names,
    time_text,
)
from varigen.stats.accumulators import Moments
from varigen.stats.clock import ROUND_SECONDS
from varigen.stats.ordered import Histogram, all_whole, distinct, histogram, order_statistics

_MOST_DISTINCT = 1 << 18
_BATCH = 1 << 17  # rows
ROWS_KEPT = 100_000
_MOST_TEXTS = 10_000
_OTHERS = "(others)"
_POINTS = 4001
_BARS_IN_A_TABLE = 10
_TRACED = 2000  # values, beyond which a line through them is a blot


class RunningHistogram:
    """Counts every value, so that the edges of the bars can be chosen at the end."""

    def __init__(self, clock: bool = False) -> None:
        """Seconds on a `clock` get edges at round times."""
        self.moments, self.whole, self.clock = Moments(), True, clock
        self.values, self.times = np.empty(0), np.empty(0, np.int64)
        self.step = 0.0  # once it is set, `values` stand for cells of this width

    def add(self, x: Array) -> None:
        x = np.sort(x[~np.isnan(x)])
        if not len(x):
            return
        self.moments.add(x)
        self.whole = self.whole and all_whole(x)
        with np.errstate(all="ignore"):
            values, running = distinct(self._coarse(x) if self.step else x)
            times = np.diff(running, prepend=0)
            self._tally(np.append(self.values, values), np.append(self.times, times))
            if len(self.values) > _MOST_DISTINCT:
                self._coarsen()

    def _tally(self, values: Array, times: Array) -> None:
        order = np.argsort(values, kind="stable")
        self.values, ends = distinct(values[order])
        self.times = np.diff(np.cumsum(times[order])[ends - 1], prepend=0)

    def _coarse(self, x: Array) -> Array:
        """The nudge keeps a decimal such as 0.3 in the cell that starts there."""
        return (np.floor(x / self.step + 1e-7) + 0.5 * (not self.whole)) * self.step

    def _coarsen(self) -> None:
        """To decimal cells, far finer than any bar, and pulling in what no bar would reach."""
        ranks = np.array([0.1, 0.9]) * self.moments.n
        low, high = order_statistics(self.values, np.cumsum(self.times), ranks)
        if low == high:
            low, high = self.values[[0, -1]]
        fine = max(high / 100 - low / 100, 1e-300)
        step = 10.0 ** math.floor(math.log10(fine))
        if self.clock and fine >= 1:
            step = max(length for length in (*ROUND_SECONDS, DAY) if length <= fine)
        self.step = max(self.step, step, self.whole)
        near = self.values.clip(low - 5000 * fine, high + 5000 * fine)
        self._tally(self._coarse(near), self.times)

    def histogram(self, bars: int, discrete: bool, step: float = 0.0) -> Histogram:
        running, step = np.cumsum(self.times), max(step, self.step)
        cells = histogram(self.values, running, bars, step, discrete, self.clock)
        return cells._replace(whole=self.whole)


class RowSample:
    """All rows, or a random choice of them, since every k-th could fall in with a pattern."""

    def __init__(self) -> None:
        self.n, self.chances = 0, np.random.default_rng(0)
        self.columns: list[Array] = []
        self.rows, self.lots = np.empty(0, np.int64), np.empty(0)
        self.highest = 1.0  # of the lots that are kept

    def add(self, batch: Sequence[Array]) -> None:
        lots = self.chances.random(len(batch[0]))
        new = np.flatnonzero(lots <= self.highest)
        self.lots, self.rows = np.append(self.lots, lots[new]), np.append(self.rows, self.n + new)
        self.n += len(lots)
        if len(self.lots) > ROWS_KEPT:
            self.highest = np.partition(self.lots, ROWS_KEPT - 1)[ROWS_KEPT - 1]
        kept = self.lots <= self.highest
        self.lots, self.rows = self.lots[kept], self.rows[kept]
        earlier = self.columns or [x[:0] for x in batch]
        self.columns = [np.append(a, x[new])[kept] for a, x in zip(earlier, batch, strict=True)]


class PlotSummary:
    """Takes the blocks of a run, for their `summaries`, a sample of their `rows`, or both."""

    def __init__(self, columns: Sequence[Column], summaries: bool, rows: bool) -> None:
        self._columns, clocks = columns, [column.type.is_time for column in columns]
        self._codes: dict[str, dict[bytes, int]] = {
            c.name: {} for c in columns if c.type.kind == "text"
        }
        self.summaries = list(map(RunningHistogram, clocks)) if summaries else []
        self.sample = RowSample() if rows else None
        self.waiting: list[list[Array]] = []
        self.n = self.taken = 0
        self.last_row: list[float] = []

    @property
    def columns(self) -> list[Column]:
        """Text is among them as the labels that it has shown."""

        def listed(column: Column) -> Column:
            labels = [text.decode("utf-8", "surrogateescape") for text in self._codes[column.name]]
            others = [_OTHERS] if len(labels) == _MOST_TEXTS else []
            return column._replace(type=labels_type(labels + others))

        return [listed(c) if c.name in self._codes else c for c in self._columns]

    def _numbers(self, column: Column) -> Array:
        """Times are seconds on their own clock."""
        if column.name not in self._codes:
            return column.seconds() + (column.type.offset or 0)
        codes, numbers = self._codes[column.name], np.full(column.size, np.nan)
        present = slice(None) if column.missing is None else ~column.missing
        texts, places = np.unique(column.values[present], return_inverse=True)
        for text in texts.tolist():
            if len(codes) < _MOST_TEXTS:
                codes.setdefault(text, len(codes))
        found = np.array([codes.get(text, _MOST_TEXTS) for text in texts.tolist()])
        numbers[present] = found[places]
        return numbers

    def add(self, block: Sequence[Column]) -> None:
        self.waiting.append(list(map(self._numbers, block)))
        self.n += block[0].size
        if self.n - self.taken >= _BATCH:
            self.finish()

    def finish(self) -> int:
        """Takes in the blocks that were waiting to be worth a sort. Gives the number of rows."""
        if self.n > self.taken:
            batch = [np.concatenate(parts) for parts in zip(*self.waiting, strict=True)]
            self.waiting, self.taken, self.last_row = [], self.n, [x[-1] for x in batch]
            for summary, x in zip(self.summaries, batch, strict=False):
                summary.add(x)
            if self.sample:
                self.sample.add(batch)
        return self.n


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
        draw_scatter_matrix(figure, title, columns, sample.columns)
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

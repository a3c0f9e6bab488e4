"""What a picture needs of a column of any length, gathered in constant memory."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.column import DAY, Column, labels_type
from varigen.lazy import Array, np
from varigen.stats.accumulators import Moments
from varigen.stats.clock import ROUND_SECONDS
from varigen.stats.ordered import Histogram, all_whole, distinct, histogram, order_statistics

_MOST_DISTINCT = 1 << 18
_BATCH = 1 << 17  # rows
ROWS_KEPT = 100_000
_MOST_TEXTS = 10_000
_OTHERS = "(others)"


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
            self._tally(
                np.append(self.values, values), np.append(self.times, np.diff(running, prepend=0))
            )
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
        numbers[present] = np.array([codes.get(text, _MOST_TEXTS) for text in texts.tolist()])[
            places
        ]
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

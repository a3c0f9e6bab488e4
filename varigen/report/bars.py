"""A histogram in the terminal, with the expected counts marked on its bars."""

from __future__ import annotations

import math
from typing import NamedTuple

from rich.cells import cell_len
from rich.text import Text

from varigen.column import DOUBLE, Type
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.report.terminal import QUIET, Page, grid, shortened
from varigen.stats.clock import UNITS, date_text, unit_of_length
from varigen.stats.ordered import Histogram

_MOST_ROWS = 26


def elapsed(seconds: Array, kind: str) -> tuple[Array, str]:
    """Times as the time since the first, in a unit that suits; and those words."""
    first = float(np.nanmin(seconds))
    name = "day" if kind == "date" else unit_of_length(np.nanmax(seconds) - first)
    return (seconds - first) / UNITS[name], f"{name}s since {time_text(math.floor(first), kind)}"


class Series(NamedTuple):
    """A column as pictures take it. Its values are doubles: seconds for a date or a time, places
    among the `labels` if it has any, and NaN where a cell is missing."""

    name: str
    type: Type = DOUBLE
    law: Law | None = None

    @property
    def labels(self) -> list[str] | None:
        return ["false", "true"] if self.type.kind == "boolean" else self.type.labels

    def label_counts(
        self, places: Array, times: Array | None = None
    ) -> tuple[Histogram, list[str]]:
        """A cell for each label, though it be listed twice; and the labels of those cells."""
        assert self.labels is not None
        cell_of = {label: cell for cell, label in enumerate(dict.fromkeys(self.labels))}

        def totals(labels: list[str], places: Array, amounts: Array | None) -> Array:
            cells = np.array([cell_of[label] for label in labels])[places.astype(np.int64)]
            return np.bincount(cells, amounts, len(cell_of))

        counts, expected = totals(self.labels, places, times).astype(np.int64), None
        if self.law and self.law.labels:
            own = np.arange(float(len(self.law.labels)))
            shares = totals(self.law.labels, own, np.exp(self.law.log_density(own)))
            expected = shares * counts.sum()
        cells = np.arange(float(len(cell_of)))
        return Histogram(cells, cells, counts, True, expected), list(cell_of)


def cell_names(cells: Histogram, labels: list[str] | None = None) -> list[str]:
    def name(start: float, end: float) -> str:
        if labels:
            return shortened(labels[int(start)])
        if math.isinf(start) or math.isinf(end):
            return f"< {number_text(end)}" if math.isinf(start) else f">= {number_text(start)}"
        last = end - 1 if cells.whole and end > start else end
        return number_text(start) + ("" if last == start else f" to {number_text(last)}")

    return list(map(name, cells.starts.tolist(), cells.ends.tolist()))


def time_text(seconds: float, kind: str) -> str:
    """Seconds since 1970 as a time, or as the date on which they fall."""
    return date_text(seconds).partition(" ")[0] if kind == "date" else date_text(seconds)


def time_names(cells: Histogram, kind: str) -> list[str]:
    return [time_text(start, kind) if start > -math.inf else "earlier" for start in cells.starts]


def print_histogram(
    page: Page, cells: Histogram, labels: list[str] | None = None, names: list[str] | None = None
) -> None:
    """The values are places among the `labels`, if there are any. `names` are for the cells."""
    names, expected = names or cell_names(cells, labels), cells.expected
    rows = cells.commonest(_MOST_ROWS if labels else len(names)).tolist()
    fill, sliver, mark = ("█", "▏", "┃") if page.unicode else ("#", ".", "|")
    columns = {"observed": [f"{cells.counts[row]:,}" for row in rows]}
    if expected is not None:
        decimals = 1 if expected.max() < 1000 else 0
        columns[f"expected {mark}"] = [f"{expected[row]:,.{decimals}f}" for row in rows]
    elif cells.counts.dtype.kind == "f":  # sums of weights
        columns = {"share": [f"{cells.counts[row] / cells.counts.sum():.1%}" for row in rows]}
    taken = sum(max(map(len, [heading, *texts])) + 2 for heading, texts in columns.items())
    width = max(min(page.width - taken - max(cell_len(names[row]) for row in rows) - 5, 50), 5)
    tallest = max(cells.counts.max(), 0 if expected is None else expected.max())
    table = grid("", "", *columns, left=(1,))
    for row, *texts in zip(rows, *columns.values(), strict=True):
        length = round(cells.counts[row] / tallest * width)
        filled = fill * length or (sliver if cells.counts[row] else "")
        bar = Text(filled.ljust(width + 1), "blue")
        if expected is not None:
            at = round(expected[row] / tallest * width)
            bar = bar[:at] + Text(mark, "bold yellow") + bar[at + 1 :]
        table.add_row(Text(names[row]), bar, *texts)
    page.table(table)
    if len(rows) < len(names):
        page.line((f"and {len(names) - len(rows)} rarer labels", QUIET), indent=2)


def blocks(counts: Array, tallest: float, unicode: bool = True) -> str:
    """A character for each count, whose height shows it."""
    heights = " ▁▂▃▄▅▆▇█" if unicode else " .:-=+*%#"
    return "".join(heights[math.ceil(8 * (count / tallest))] for count in counts.tolist())


def print_strip(page: Page, cells: Histogram) -> None:
    """The histogram on its side, in three lines."""
    rows = {"observed": cells.counts}
    if cells.expected is not None:
        rows["expected"] = np.nan_to_num(cells.expected).round()
    tallest = max(counts.max() for counts in rows.values())
    room = page.width - len("  observed  ")
    each = max(room // len(cells.counts), 1)
    for (title, counts), colour in zip(rows.items(), ("blue", "yellow"), strict=False):
        bars = blocks(counts.repeat(each), tallest, page.unicode)
        page.line((f"{title}  ", QUIET), (bars, colour), indent=2)
    axis = ""
    for place, (start, end) in enumerate(zip(cells.starts, cells.ends, strict=True)):
        mark = number_text(start) if start > -math.inf else ""
        if math.isinf(end):
            mark += "+"
        if len(axis) <= place * each <= room - len(mark):
            axis = f"{axis.ljust(place * each)}{mark} "
    page.line(("from      ", QUIET), axis, indent=2)

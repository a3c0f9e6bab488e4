"""A histogram in the terminal, with the expected counts marked on its bars."""

from __future__ import annotations

import math

from rich.text import Text

from varigen.lazy import np
from varigen.report.terminal import QUIET, Page, grid, visible
from varigen.stats.histogram import Histogram

_MOST_ROWS = 26


def cell_names(cells: Histogram, labels: list[str] | None = None) -> list[str]:
    def shown(x: float) -> str:
        return (
            f"{x:.0f}"
            if x.is_integer() and abs(x) < 1e9
            else np.format_float_positional(x, trim="-")
            if 1e-4 <= abs(x) < 1e9
            else np.format_float_scientific(x, trim="-")
        )

    def name(start: float, end: float) -> str:
        if labels:
            label = visible(labels[int(start)])
            return label if len(label) <= 24 else label[:21] + "..."
        if math.isinf(start) or math.isinf(end):
            return f"< {shown(end)}" if math.isinf(start) else f">= {shown(start)}"
        last = end - (cells.whole and end > start)
        return shown(start) if last == start else f"{shown(start)} to {shown(last)}"

    return list(map(name, cells.starts.tolist(), cells.ends.tolist()))


def print_histogram(page: Page, cells: Histogram, labels: list[str] | None = None) -> None:
    names, expected = cell_names(cells, labels), cells.expected
    rows = (
        np.sort(np.argsort(-cells.counts, kind="stable")[:_MOST_ROWS]).tolist()
        if labels
        else range(len(names))
    )
    fill, mark = ("█", "┃") if page.unicode else ("#", "|")
    columns = [[f"{cells.counts[row]:,}" for row in rows]]
    headings = ["observed"]
    if expected is not None:
        columns.append([f"{expected[row]:,.{int(expected.max() < 1000)}f}" for row in rows])
        headings.append(f"expected {mark}")
    taken = sum(
        max(map(len, [h, *column])) + 2 for h, column in zip(headings, columns, strict=True)
    )
    width = max(min(page.width - taken - max(map(len, names)) - 5, 50), 5)
    tallest = max(cells.counts.max(), 0 if expected is None else expected.max())
    table = grid("", "", *headings, left=(1,))
    for place, row in enumerate(rows):
        length = round(cells.counts[row] / tallest * width)
        bar = Text((fill * length).ljust(width + 1), "blue")
        if expected is not None:
            at = round(expected[row] / tallest * width)
            bar = bar[:at] + Text(mark, "bold yellow") + bar[at + 1 :]
        table.add_row(names[row], bar, *(column[place] for column in columns))
    page.table(table)
    if len(rows) < len(names):
        page.line((f"and {len(names) - len(rows)} rarer labels", QUIET), indent=2)

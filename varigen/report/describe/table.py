"""The report of `describe` on a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations, islice

from rich.cells import cell_len
from rich.text import Text

from varigen.lazy import np
from varigen.report.bars import blocks
from varigen.report.describe.cells import statistics
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import QUIET, STRONG, Page, grid, shortened
from varigen.stats.describe.serial import NOT_INDEPENDENT
from varigen.stats.describe.summary import Description
from varigen.stats.describe.table import LabelCounts, TableDescription

_LARGEST_MATRIX = 9  # columns; of more, only the strongest pairs are shown
_STRONGEST = 10
_COMMONEST, _COMMONEST_ALONE = 5, 20  # labels shown beside other columns, and by themselves
_SPARK_WIDTH = 8
Cells = Mapping[str, Mapping[str, str]]  # by heading, then by the title of the row


def _print_folded(page: Page, columns: Cells) -> None:
    """As many columns side by side as fit, and the rest below them. Empty rows are left out."""
    titles = list(next(iter(columns.values())))
    titles = [title for title in titles if any(cells[title] for cells in columns.values())]
    room = page.width - 2 - max(cell_len(shortened(title)) for title in titles)
    parts: list[list[str]] = []
    left = 0
    for name, cells in columns.items():
        width = 2 + max(map(cell_len, [shortened(name), *cells.values()]))
        if width > left:
            parts.append([])
            left = room
        parts[-1].append(name)
        left -= width
    for names in parts:
        table = grid("", *map(shortened, names))
        table.header_style = STRONG
        for title in titles:
            if any(row := [columns[name][title] for name in names]):
                table.add_row(shortened(title), *row)
        page.gap()
        page.table(table)


def _spark(d: Description) -> str:
    """A histogram in one line."""
    x = d.order_statistics
    low, high = x[len(x) // 200], x[-1 - len(x) // 200]
    cells = _SPARK_WIDTH
    if d.histogram.whole:  # each cell takes as many whole numbers as the others
        each = math.ceil((high - low + 1) / cells)
        cells = math.ceil((high - low + 1) / each)
        high = low + each * cells
    if not high > low or cells < 2:
        return ""
    places = (x[(x >= low) & (x <= high)] - low) / (high - low) * cells + 1e-9
    counts = np.bincount(np.minimum(places.astype(np.int64), cells - 1), minlength=cells)
    return blocks(counts, counts.max())


def _print_numbers(page: Page, columns: dict[str, Description], missing: dict[str, int]) -> None:
    cells = {
        name: {
            **statistics(d, 5),
            "missing": f"{missing[name]:,}" if any(missing[other] for other in columns) else "",
            "shape": _spark(d) if page.unicode else "",
        }
        for name, d in columns.items()
    }
    _print_folded(page, cells)


def _print_labels(page: Page, name: str, labels: LabelCounts, missing: int, most: int) -> None:
    kinds = len(labels.counts)
    facts = f": {counted(kinds, 'label')}" + f", {missing:,} missing" * bool(missing)
    page.gap()
    if kinds == labels.n > most:
        page.line((shortened(name), STRONG), f"{facts}, each seen once")
        return
    page.line((shortened(name), STRONG), facts)
    rows = list(islice(labels.counts.items(), most + (kinds == most + 1)))
    if rest := labels.n - sum(count for _, count in rows):
        rows.append((f"({kinds - len(rows):,} others)", rest))
    table = grid("", "", "")
    for label, count in rows:
        table.add_row(Text(shortened(label, 40)), f"{count:,}", f"{count / labels.n:.1%}")
    page.table(table)


def _correlation_text(r: float) -> str:
    return "-" if math.isnan(r) else f"{round(r, 2) + 0.0:.2f}"


def _print_correlations(page: Page, correlation: dict[str, dict[str, float]]) -> None:
    names = [name for name, row in correlation.items() if not math.isnan(row[name])]
    if len(names) < 2:
        return
    page.gap()
    if len(names) <= _LARGEST_MATRIX:
        headings = [shortened(name, 12) for name in names[:-1]]
        table = grid("", *headings)
        for k, name in enumerate(names[1:], 1):
            row = (_correlation_text(correlation[name][other]) for other in names[:k])
            table.add_row(shortened(name), *row)
        if page.console.measure(table, options=page.console.options.update_width(999)).maximum <= (
            page.width - 2
        ):
            page.line(("Rank correlations", STRONG))
            page.table(table)
            return
    pairs = [(a, b) for a, b in combinations(names, 2) if not math.isnan(correlation[a][b])]
    pairs.sort(key=lambda pair: -abs(correlation[pair[0]][pair[1]]))
    page.line(("The strongest rank correlations", STRONG), (" (--json has all)", QUIET))
    table = grid("", "", "", left=(0, 1))
    for a, b in pairs[:_STRONGEST]:
        table.add_row(shortened(a, 32), shortened(b, 32), _correlation_text(correlation[a][b]))
    page.table(table)


def _dependence_notes(columns: dict[str, Description]) -> list[str]:
    """Columns in order are no news in a table: ids and times are."""
    dependent = [
        f"{shortened(name)} ({d.dependence.strength()})"
        for name, d in columns.items()
        if d.dependence and d.independent is False and not d.dependence.in_order
    ]
    return [
        f"{NOT_INDEPENDENT} from row to row in {', '.join(dependent)}. "
        "--autocorrelate samples a column with a given rank correlation at lag 1."
    ] * bool(dependent)


def print_table(result: TableDescription) -> None:
    page, columns = Page(), result.columns
    size = f"{counted(result.n, 'row')} of {counted(len(columns), 'column')}"
    page.line((size, STRONG), f" {result.source}")
    numbers = {name: d for name, d in columns.items() if isinstance(d, Description)}
    if numbers:
        _print_numbers(page, numbers, result.missing)
    for name, labels in columns.items():
        if isinstance(labels, LabelCounts):
            most = _COMMONEST if len(columns) > 1 else _COMMONEST_ALONE
            _print_labels(page, name, labels, result.missing[name], most)
    _print_correlations(page, result.correlation)
    print_notes(page, _dependence_notes(numbers))

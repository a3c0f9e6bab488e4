"""The look and the wording that all reports share, and the histogram in the terminal. Text is never
read as Rich markup."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from varigen.column import DOUBLE, Type
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.clock import UNITS, date_text, unit_of_length
from varigen.stats.ordered import Histogram
from varigen.stats.serial import NOT_INDEPENDENT

GOOD, BAD, QUIET, STRONG = "bold green", "bold red", "dim", "bold"
_WIDEST = 100


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # Rich would exit with 1, which here means a rejected sample


def visible(text: str) -> str:
    """With control characters spelt out, so that a label cannot command the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def shortened(text: str, most: int = 24) -> str:
    text = visible(text)
    return text if len(text) <= most else text[: most - 3] + "..."


def number(value: float | None, digits: int = 5) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:z.{digits}g}"


def digits_for(centre: float, spread: float, least: int) -> int:
    """More than the least if the values differ only in their later digits."""
    if not 0 < spread < abs(centre):
        return least
    return min(max(math.ceil(math.log10(abs(centre) / spread)) + 3, least), 17)


def to_error(value: float, error: float) -> str:
    """With its digits down to the second of the error."""
    if isinstance(value, int) or not (0 < error < math.inf and math.isfinite(value) and value):
        return number(value, 4)
    decimals = 1 - math.floor(math.log10(min(error, 3 * abs(value))))
    if -5 < math.log10(abs(value)) < 12:
        return f"{round(value, decimals):.{max(decimals, 0)}f}"
    return f"{value:.{min(max(decimals + math.floor(math.log10(abs(value))), 0), 16)}e}"


def duration_text(seconds: float) -> str:
    if math.isnan(seconds):
        return number(seconds)
    name = unit_of_length(abs(seconds))
    return f"{number(seconds / UNITS[name], 3)} {name}s"


def grid(*headings: str, left: tuple[int, ...] = (0,)) -> Table:
    """A table without rules; all but the `left` columns are flush right."""
    table = Table(box=None, pad_edge=False, header_style=QUIET, show_header=any(headings))
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place in left else "right", overflow="fold")
    return table


class Page:
    def __init__(self) -> None:
        self.console = _Console(markup=False, highlight=False, emoji=False)
        self.console.width = self.width = min(self.console.width, _WIDEST)
        self.unicode = not self.console.options.ascii_only

    def _print(self, part: RenderableType) -> None:
        """Without the blanks that Rich leaves at the ends of lines."""
        for segments in self.console.render_lines(part, pad=False):
            line = Text.assemble(*((s.text, s.style or "") for s in segments))
            line.rstrip()
            self.console.print(line, soft_wrap=True)

    def line(self, *parts: str | tuple[str, str], indent: int = 0) -> None:
        """Each part is text, or text with its style."""
        text = Text.assemble(
            *(visible(p) if isinstance(p, str) else (visible(p[0]), p[1]) for p in parts)
        )
        self._print(Padding(text, (0, 0, 0, indent), expand=False))

    def height_of(self, printing: Callable[[], None]) -> int:
        """The lines of the screen that it would take. Nothing is shown."""
        with self.console.capture() as captured:
            printing()
        lines = Text.from_ansi(captured.get().removesuffix("\n")).split(allow_blank=True)
        return sum(max(math.ceil(line.cell_len / self.width), 1) for line in lines)

    def fits(self, table: Table) -> bool:
        options = self.console.options.update_width(999)
        return self.console.measure(table, options=options).maximum <= self.width - 2

    def gap(self) -> None:
        self.console.print()

    def table(self, table: Table) -> None:
        self._print(Padding(table, (0, 0, 0, 2), expand=False))

    def folded(self, columns: Mapping[str, Mapping[str, str]], spaced: bool = True) -> None:
        """Cells by heading, then by the title of their row. As many columns stand side by side as
        fit, and the rest below them. Empty rows are left out. Rich's tables are too slow for this.
        """
        filled = {title for cells in columns.values() for title, cell in cells.items() if cell}
        titles = dict.fromkeys(t for cells in columns.values() for t in cells if t in filled)
        margin = max(cell_len(shortened(title)) for title in titles)
        parts: list[dict[str, int]] = []  # the width of each column
        left = 0
        for name, cells in columns.items():
            width = 2 + max(map(cell_len, [shortened(name), *cells.values()]))
            if width > left:
                parts.append({})
                left = self.width - 2 - margin
            parts[-1][name] = width
            left -= width

        def line(title: str, cells: list[str], widths: dict[str, int]) -> str:
            padded = (
                " " * (w - cell_len(c)) + c for c, w in zip(cells, widths.values(), strict=True)
            )
            return f"  {title}{' ' * (margin - cell_len(title))}{''.join(padded)}".rstrip() + "\n"

        segments = []
        for widths in parts:
            heading = line("", list(map(shortened, widths)), widths)
            segments += [Segment.line(), Segment(heading[:-1], Style.parse(STRONG)), Segment.line()]
            for title in titles:
                if any(row := [columns[name].get(title, "") for name in widths]):
                    segments.append(Segment(line(shortened(title), row, widths)))
        self.console.print(Segments(segments if spaced else segments[1:]), crop=False)

    def command(self, text: str) -> None:
        """On one line however long, so that it can be pasted."""
        self.console.print(Text("  " + visible(text), "cyan"), soft_wrap=True)
        sys.stdout.flush()


def counted(n: int, thing: str = "value") -> str:
    return f"{n:,} {thing}" if n == 1 else f"{n:,} {thing}s"


def print_notes(page: Page, notes: list[str], spaced: bool = True) -> None:
    if notes and spaced:
        page.gap()
    for note in notes:
        page.line((note, "yellow" if note.startswith(NOT_INDEPENDENT) else QUIET))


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

"""The look and the wording that all reports share. Text is never read as Rich markup."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from varigen.stats.clock import UNITS, unit_of_length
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

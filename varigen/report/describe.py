"""What `describe` shows, in the terminal and as a figure."""

from __future__ import annotations

import math
from itertools import islice
from typing import Any

from rich.text import Text

from varigen.errors import option
from varigen.io.read.cells import CLOCK, SHORT_CLOCK
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.report.figure import SAMPLE, THEORY, draw_against, draw_table
from varigen.report.terminal import (
    QUIET,
    STRONG,
    Page,
    blocks,
    counted,
    digits_for,
    duration_text,
    elapsed,
    grid,
    number,
    print_histogram,
    print_notes,
    shortened,
    time_names,
    time_text,
)
from varigen.stats.describe import Description, LabelCounts, TableDescription
from varigen.stats.serial import NOT_INDEPENDENT

_LAGS = 8
_LARGEST_MATRIX = 9  # columns; of more, only the strongest pairs are shown
_STRONGEST = 10
_COMMONEST, _COMMONEST_ALONE = 5, 20  # labels shown beside other columns, and by themselves
_SPARK_WIDTH = 8
_MOST_PLACES = 3


def _places(x: Array) -> int:
    """How many decimals these values have, if they are amounts such as money; or else 0."""
    if np.abs(x).max() < 1e12:
        for places in range(_MOST_PLACES + 1):
            if (x.round(places) == x).all():
                return places if places > 1 else 0
    return 0


def _statistics(d: Description, least_digits: int) -> dict[str, str]:
    """By title: the order statistics from least to greatest, then the mean and the spread."""
    digits = digits_for(d.median, d.upper_quartile - d.lower_quartile or d.sd, least_digits)
    dated = d.kind == "timestamps"
    places = 0 if dated else _places(d.order_statistics)

    def level(value: float) -> str:
        if dated:
            decimals = 3 if d.maximum - d.minimum < 60 else 0
            return time_text(round(value + d.utc_offset, decimals), d.type)
        return number(value, digits)

    def cell(value: float) -> str:
        """With the data's own decimals, unless it lies between them and they are too coarse."""
        fits = round(value, places) == value or abs(value) >= 100
        return f"{value:.{places}f}" if places and fits else level(value)

    def spread(value: float, digits: int) -> str:
        return duration_text(value) if dated else number(value, digits)

    ranked = {p.percent: (f"{number_text(p.percent)}%", p.value) for p in d.percentiles}
    ranked |= {
        0: ("minimum", d.minimum),
        25: ("lower quartile", d.lower_quartile),
        50: ("median", d.median),
        75: ("upper quartile", d.upper_quartile),
        100: ("maximum", d.maximum),
    }
    allowing = d.batch_standard_error
    return {
        **{title: cell(value) for _, (title, value) in sorted(ranked.items())},
        "mean": level(d.mean),
        "standard error": spread(d.standard_error, 3),
        "  with dependence": "" if allowing is None else spread(allowing, 2),
        "sd": spread(d.sd, least_digits),
    }


def _print_statistics(page: Page, result: Description) -> None:
    cells = _statistics(result, 6)
    if result.kind == "numbers":
        names = ["variance", "skewness", "cv", "lexis"][: 4 if result.counts else 3]
        cells |= {name: number(getattr(result, name), 6) for name in names}
    hints = {"standard error": "of the mean", **result.suggestions}
    table = grid("", "", "", left=(0, 2))
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    for name, cell in cells.items():
        if cell:
            title = "Lexis ratio" if name == "lexis" else name
            table.add_row(title, cell, Text(hints.get(name, ""), QUIET))
    page.table(table)


def _print_autocorrelation(page: Page, result: Description) -> None:
    lags = list(zip(result.autocorrelation[:_LAGS], result.autocorrelation_band, strict=False))
    cells = [Text(f"{r:z.3f}*", "yellow") if abs(r) > band else f"{r:z.3f}" for r, band in lags]
    page.gap()
    key = f" (* is outside the 95% band, about +/-{lags[0][1]:.2g})"
    page.line("Autocorrelation", (key, QUIET))
    table = grid(*(f"lag {lag + 1}" for lag in range(len(lags))), left=tuple(range(_LAGS)))
    table.add_row(*cells)
    page.table(table)


def _print_column(result: Description) -> None:
    page = Page()
    dated = result.kind == "timestamps"
    unit = "seconds" if result.unit in (CLOCK, SHORT_CLOCK) else result.unit
    unit = f", in {unit}" if unit and not dated else ""
    things = {"time": "timestamp", "date": "date"}[result.type] if dated else "value"
    worth = "" if result.effective_n is None else f", weighted, and worth {result.effective_n:,.1f}"
    page.line((counted(result.n, things), STRONG), f" {result.source}{unit}{worth}")
    page.gap()
    _print_statistics(page, result)
    page.gap()
    cells = result.histogram
    print_histogram(page, cells, names=time_names(cells, result.type) if dated else None)
    if (dependence := result.dependence) is None:
        return
    if result.autocorrelation and not dependence.in_order:
        _print_autocorrelation(page, result)
    if dependence.independent is None:
        reason = "Nearly all values are the same" if result.n >= 20 else "There are too few values"
        verdict = f"{reason}, so whether they are independent cannot be judged."
    else:
        verdict = (
            "The observations look independent." if result.independent else dependence.warning()
        )
    print_notes(page, [verdict])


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
    any_missing = any(missing[name] for name in columns)
    cells = {
        name: {
            **_statistics(d, 5),
            "missing": f"{missing[name]:,}" if any_missing else "",
            "shape": _spark(d) if page.unicode else "",
        }
        for name, d in columns.items()
    }
    page.folded(cells)


def _print_labels(page: Page, name: str, labels: LabelCounts, missing: int, most: int) -> None:
    kinds = len(labels.counts)
    are_booleans = labels.counts.keys() <= {"true", "false"}
    facts = ": booleans" if are_booleans else f": {counted(kinds, 'label')}"
    if missing:
        facts += f", {missing:,} missing"
    page.gap()
    if kinds == labels.n > most:
        page.line((shortened(name), STRONG), f"{facts}, each seen once")
        return
    page.line((shortened(name), STRONG), facts)
    rows = list(islice(labels.counts.items(), most + (kinds == most + 1)))
    whole = sum(labels.counts.values())
    if kinds > len(rows):
        rows.append((f"({kinds - len(rows):,} others)", whole - sum(count for _, count in rows)))
    table = grid("", "", "")
    for label, count in rows:
        amount = f"{count:,}" if isinstance(count, int) else number(count)
        table.add_row(Text(shortened(label, 40)), amount, f"{count / whole:.1%}")
    page.table(table)


def _correlation_text(r: float) -> str:
    return "-" if math.isnan(r) else f"{r:z.2f}"


def _print_correlations(page: Page, result: TableDescription) -> None:
    correlation, matrix = result.correlation, result.matrix
    names = [name for name, row in correlation.items() if not math.isnan(row[name])]
    if len(names) < 2 or matrix is None:
        return
    page.gap()
    if len(names) <= _LARGEST_MATRIX:
        headings = [shortened(name, 12) for name in names[:-1]]
        table = grid("", *headings)
        for k, name in enumerate(names[1:], 1):
            row = (_correlation_text(correlation[name][other]) for other in names[:k])
            table.add_row(shortened(name), *row)
        if page.fits(table):
            page.line(("Rank correlations", STRONG))
            page.table(table)
            return
    everyone = list(correlation)
    sizes = np.nan_to_num(np.triu(np.abs(matrix) + 1, 1).ravel())  # 0 where there is no pair
    strong = np.flatnonzero(sizes >= max(np.sort(sizes)[-_STRONGEST:][0], 1))
    places = (divmod(k, len(everyone)) for k in strong[np.argsort(-sizes[strong], kind="stable")])
    page.line(("The strongest rank correlations", STRONG), (f" ({option('json')} has all)", QUIET))
    table = grid("", "", "", left=(0, 1))
    for i, j in islice(places, _STRONGEST):
        a, b = everyone[i], everyone[j]
        table.add_row(shortened(a, 32), shortened(b, 32), _correlation_text(correlation[a][b]))
    page.table(table)


def _dependence_notes(columns: dict[str, Description]) -> list[str]:
    """Columns in order are no news in a table: ids and times are."""
    dependent = [
        f"{shortened(name)} ({d.dependence.strength()})"
        for name, d in columns.items()
        if d.dependence and d.dependence.is_series
    ]
    if not dependent:
        return []
    return [
        f"{NOT_INDEPENDENT} from row to row in {', '.join(dependent)}. "
        f"{option('autocorrelate')} samples a column with a given rank correlation at lag 1."
    ]


def _print_table(result: TableDescription) -> None:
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
    _print_correlations(page, result)
    print_notes(page, _dependence_notes(numbers))


def print_report(result: Description | TableDescription) -> None:
    if isinstance(result, Description):
        _print_column(result)
    else:
        _print_table(result)


def _draw_autocorrelation(axes: Any, result: Description) -> None:
    band = np.array(result.autocorrelation_band)
    lags = np.arange(1, len(band) + 1)
    axes.fill_between(lags, -band, band, color=SAMPLE, alpha=0.4, linewidth=0)
    axes.bar(lags, result.autocorrelation, 0.3, color=THEORY[0])
    axes.set(title="Autocorrelation, with its 95% band", xlabel="lag", xticks=lags[::2])


def draw(figure: Any, result: Description | TableDescription) -> None:
    if isinstance(result, TableDescription):
        title = f"{counted(result.n, 'row')} {result.source}"
        draw_table(figure, title, result.some_rows, {}, result.correlation)
        return
    title = f"{counted(result.n)} {result.source}"
    x = result.order_statistics
    if result.kind == "timestamps":
        x, since = elapsed(x + result.utc_offset, result.type)
        title += f", in {since}"
    third = draw_against(figure, title, x, {})
    if result.autocorrelation:
        _draw_autocorrelation(third, result)
    else:
        third.remove()

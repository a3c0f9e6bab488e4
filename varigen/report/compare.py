"""The report and the figure of `compare`."""

from __future__ import annotations

import math
from typing import Any

from varigen.lazy import Array, np
from varigen.report.check import notes_on, print_tests, print_verdict
from varigen.report.panels import SAMPLE, THEORY
from varigen.report.terminal import (
    QUIET,
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_notes,
    shortened,
    visible,
)
from varigen.stats.compare.verdict import CompareResult
from varigen.stats.histogram import histogram

_MOST_LABELS = 10
_PERCENTILE_NAMES: dict[float, str] = {0: "least", 50: "median", 100: "greatest"}

_MOST_BARS = 24


def answer(result: CompareResult) -> str:
    beyond = f" by more than {result.tolerance:g}" if result.tolerance else ""
    opening = "There is no evidence that the" if result.passed else "The"
    return f"{opening} distributions differ{beyond}"


def _share(share: float) -> str:
    return f"{100 * share:.4g}%"


def _signed(change: float) -> str:
    return f"+{number(change, 3)}" if change > 0 else number(change, 3)


def _digits(result: CompareResult) -> int:
    """Values far from 0, such as timestamps, differ only in their later digits."""
    middle = [x for row in result.percentiles or () if 5 <= row.percent <= 95 for x in row.values]
    spread = max(middle) - min(middle)
    shared = math.log10(max(map(abs, middle)) / spread) if 0 < spread < math.inf else 0
    return min(max(int(shared) + 4, 5), 15)


def _print_percentiles(page: Page, result: CompareResult) -> None:
    assert result.percentiles
    assert result.mean
    rows = [
        (_PERCENTILE_NAMES.get(row.percent, f"{row.percent:g}%"), row.values)
        for row in result.percentiles
    ]
    digits = _digits(result)
    table = grid("", "A", "B", "B - A")
    for name, (first, second) in [*rows, ("mean", result.mean)]:
        table.add_row(name, number(first, digits), number(second, digits), _signed(second - first))
    page.table(table)


def _print_labels(page: Page, result: CompareResult) -> None:
    assert result.counts
    table = grid("label", "A", "B", "share of A", "share of B", "B - A")
    for label, counts in list(result.counts.items())[:_MOST_LABELS]:
        first, second = (count / n for count, n in zip(counts, result.n, strict=True))
        shares = _share(first), _share(second), _signed(100 * (second - first)) + "%"
        table.add_row(shortened(label), *(f"{count:,}" for count in counts), *shares)
    page.table(table)
    if (rest := len(result.counts) - _MOST_LABELS) > 0:
        page.line((f"and {counted(rest, 'label')} that moved less", QUIET), indent=2)


def _where(result: CompareResult) -> str:
    at, shares = result.largest_difference.at, result.largest_difference.shares
    if shares[0] == shares[1]:
        return "Every value has the same share of A as of B."
    both = "{} of A and {} of B".format(*map(_share, shares))
    if isinstance(at, str):
        return f"They differ most in '{shortened(at)}', which is {both}."
    return f"They differ most at {number(at, _digits(result))}: {both} are at or under it."


def print_report(result: CompareResult) -> None:
    page = Page()
    page.line((f"{answer(result)}.", STRONG))
    for name, source, n in zip("AB", result.sources, result.n, strict=True):
        page.line(f"{name}: {counted(n)} {source}", indent=2)
    page.gap()
    print_tests(page, result.tests)
    page.gap()
    (_print_labels if result.counts else _print_percentiles)(page, result)
    page.gap()
    page.line(_where(result))
    print_notes(page, result.notes + notes_on(result.tests))
    page.gap()
    print_verdict(page, result)


def _draw_labels(axes: Any, result: CompareResult, names: list[str]) -> None:
    assert result.counts
    labels = list(result.counts)[:_MOST_BARS]
    shares = np.array([result.counts[label] for label in labels]) / result.n
    places = np.arange(len(labels))
    for side, colour in enumerate((SAMPLE, THEORY[0])):
        axes.bar(places + 0.4 * side - 0.2, shares[:, side], 0.4, color=colour, label=names[side])
    slanted = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(places, list(map(shortened, labels)), **slanted)
    axes.set(
        ylabel="share",
        title="The labels that differ most" if len(labels) < len(result.counts) else "",
    )


def _draw_histograms(axes: Any, samples: list[Array], names: list[str]) -> tuple[float, float]:
    """Gives the range that it shows."""
    bars = int(np.clip(3 * min(map(len, samples)) ** (1 / 3), 10, 60))
    evenly = [np.quantile(x, np.linspace(0, 1, 5001), method="nearest") for x in samples]
    cells = histogram(np.sort(np.concatenate(evenly)), None, bars)
    if cells.starts[0] == cells.ends[0]:  # a cell for each value
        edges = np.append(cells.starts - 0.5, cells.starts[-1] + 0.5)
    else:
        edges = np.append(cells.starts, cells.ends[-1]) - cells.whole / 2
        edges = edges[np.isfinite(edges)]
    first, second = (np.diff(np.searchsorted(x, edges)) / len(x) for x in samples)
    axes.stairs(first, edges, fill=True, color=SAMPLE, label=names[0])
    axes.stairs(second, edges, color=THEORY[0], linewidth=1.4, label=names[1])
    axes.set(title="Histograms", xlabel="value", ylabel="share")
    return float(edges[0]), float(edges[-1])


def _draw_cdfs(axes: Any, result: CompareResult, span: tuple[float, float]) -> None:
    at, shares = float(result.largest_difference.at), result.largest_difference.shares
    points = np.union1d(np.linspace(*span, 1500), [at])
    for x, colour, width in zip(
        result.order_statistics, (SAMPLE, THEORY[0]), (4, 1.2), strict=True
    ):
        levels = np.searchsorted(x, points, "right") / len(x)
        axes.plot(points, levels, drawstyle="steps-post", color=colour, linewidth=width)
    gap = f"largest gap, {abs(shares[0] - shares[1]):.2g}"
    axes.plot([at, at], shares, "-_", color="black", linewidth=1.2, label=gap)
    axes.set(title="Distribution functions", xlabel="value", ylabel="probability")
    axes.legend(loc="lower right")


def _draw_quantiles(axes: Any, samples: list[Array]) -> None:
    size = min(map(len, samples))
    tail = np.geomspace(0.5, max(size / 2, 0.5), 60).astype(int)
    ranks = np.unique([*tail, *(size - 1 - tail), *np.linspace(0, size - 1, 300).astype(int)])
    first, second = (x[((ranks + 0.5) / size * len(x)).astype(int)] for x in samples)
    ends = [min(first[0], second[0]), max(first[-1], second[-1])]
    axes.plot(ends, ends, color=SAMPLE, linewidth=2)
    axes.plot(first, second, ".", markersize=3, color=THEORY[0])
    axes.set(title="Q-Q plot", xlabel="A", ylabel="B")


def draw(figure: Any, result: CompareResult) -> None:
    figure.suptitle(answer(result))
    names = [
        visible(f"{name}: {counted(n)} {source}")
        for name, n, source in zip("AB", result.n, result.sources, strict=True)
    ]
    if result.counts:
        _draw_labels(first := figure.subplots(), result, names)
    else:
        first, second, third = figure.subplots(1, 3)
        _draw_cdfs(second, result, _draw_histograms(first, result.order_statistics, names))
        _draw_quantiles(third, result.order_statistics)
    figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=2)

"""The figure of `compare`."""

from __future__ import annotations

from typing import Any

from varigen.lazy import Array, np
from varigen.report.compare.wording import answer
from varigen.report.notes import counted
from varigen.report.panels import SAMPLE, THEORY
from varigen.report.terminal import shortened, visible
from varigen.stats.compare.verdict import CompareResult
from varigen.stats.histogram import histogram

_MOST_LABELS = 24


def _draw_labels(axes: Any, result: CompareResult, names: list[str]) -> None:
    assert result.counts
    labels = list(result.counts)[:_MOST_LABELS]
    shares = np.array([result.counts[label] for label in labels]) / result.n
    places = np.arange(len(labels))
    for side, colour in enumerate((SAMPLE, THEORY[0])):
        axes.bar(places + 0.4 * side - 0.2, shares[:, side], 0.4, color=colour, label=names[side])
    slanted = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(places, list(map(shortened, labels)), **slanted)
    axes.set(ylabel="share", title="The labels that differ most" * (labels != list(result.counts)))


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

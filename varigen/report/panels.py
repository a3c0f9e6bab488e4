"""Panels that figures share: a histogram with the density, the CDFs, and a Q-Q plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.report.terminal import number, visible
from varigen.stats.ordered import Histogram, histogram

SAMPLE, THEORY = "#9db8d9", ("#c8402f", "#2b7a4b", "#7a55a3")
INK = "#3f6ea6"  # for points and thin lines, on which SAMPLE is too pale
# Each is drawn over the one before, and lets it show through.
_LINES = (("-", 2.0), ("--", 1.4), (":", 1.4))
_MARKS = (("o", 5.0), ("x", 4.0), ("+", 4.0))
NOT_SHOWN = "not shown"
Laws = Mapping[str, Law]


def draw_curves(axes: Any, x: Array, curves: Mapping[str, Array]) -> None:
    for (name, y), colour, (dashes, width) in zip(curves.items(), THEORY, _LINES, strict=False):
        axes.plot(x, y, dashes, color=colour, linewidth=width, label=name)


def _draw_marks(axes: Any, marks: Mapping[str, tuple[Array, Array]], size: float = 1.0) -> None:
    for (name, xy), colour, (mark, width) in zip(marks.items(), THEORY, _MARKS, strict=False):
        axes.plot(*xy, mark, markersize=width * size, markeredgewidth=0.8, color=colour, label=name)


def _cut_tails(cells: Histogram) -> list[str]:
    """What lies in the open cells at the ends, which have no bar."""
    ends = ("under", 0, cells.ends[0]), ("from", -1, cells.starts[-1])
    shares = [
        f"{number(100 * cells.counts[end] / cells.counts.sum(), 2)}% {word} {number_text(edge)}"
        + (" up" if end else "")
        for word, end, edge in ends
        if cells.counts[end] and np.isinf(cells.ends[end] - cells.starts[end])
    ]
    return [f"{NOT_SHOWN}: {' and '.join(shares)}"] if shares else []


def draw_cells(axes: Any, cells: Histogram, laws: Laws, step: float = 0.0) -> tuple[float, float]:
    """`step` is that to which the values are rounded. Gives the range that it shows."""
    closed = np.isfinite(cells.ends - cells.starts)
    axes.set(title="Histogram", xlabel="\n".join(["value", *_cut_tails(cells)]))
    if not closed.any():
        return 0.0, 1.0
    starts, ends = cells.starts[closed], cells.ends[closed]
    shares, single = cells.counts[closed] / cells.counts.sum(), starts[0] == ends[0]
    step = step or float(cells.whole)
    widths = ends - starts
    if single:
        widths += step or np.diff(starts).min(initial=1 if len(starts) == 1 else np.inf)
    middles = starts if single else starts + (widths - step) / 2
    units = 1 if single else widths
    axes.bar(middles, shares / units, widths * 0.92, color=SAMPLE, label="sample")
    low, high = float((middles - widths / 2)[0]), float((middles + widths / 2)[-1])
    if single or any(law.kind != "continuous" for law in laws.values()):
        marks = {}
        for name, law in laws.items():
            shift = 0 if law.kind == "discrete" else step / 2
            upto = law.cdf(ends + shift) if single else law.below(ends - shift)
            marks[name] = middles, (upto - law.below(starts - shift)) / units
        _draw_marks(axes, marks)
    else:
        x = np.linspace(low, high, 400)
        draw_curves(axes, x, {name: np.exp(law.log_density(x)) for name, law in laws.items()})
    axes.set(ylabel="probability" if single else "density")
    tallest = float((shares / units).max())
    room = 1 + 0.12 * len(laws)  # for the legend
    axes.set_ylim(0, min(axes.get_ylim()[1] * room, 1.8 * tallest))
    if laws:
        axes.legend()
    return low, high


def bars_for(n: int) -> int:
    return int(np.clip(3 * n ** (1 / 3), 10, 60))


def draw_histogram(axes: Any, x: Array, laws: Laws, step: float = 0.0) -> tuple[float, float]:
    """Of sorted values."""
    bars = bars_for(len(x))
    discrete = x[-1] - x[0] < bars * step or any(law.kind == "discrete" for law in laws.values())
    return draw_cells(axes, histogram(x, None, bars, step, discrete), laws, step)


def draw_sample_cdf(axes: Any, x: Array, points: Array, colour: str, width: float) -> None:
    levels = np.searchsorted(x, points, "right") / len(x)
    axes.plot(points, levels, drawstyle="steps-post", color=colour, linewidth=width)


def draw_pairs(axes: Any, levels: Array, x: Array, laws: Laws) -> None:
    """The sample's quantiles at these levels, against those of each law."""
    ends = [*x[:1], *x[-1:]]
    marks = {name: (law.quantile(levels), x) for name, law in laws.items()}
    if len(laws) == 1:  # the points are the sample, and the line is what the theory expects
        axes.plot(*next(iter(marks.values())), "o", markersize=4, color=SAMPLE)
        axes.plot(ends, ends, color=THEORY[0], linewidth=1.2)
    else:
        axes.plot(ends, ends, color="grey", linewidth=1.2)
        _draw_marks(axes, marks, 0.65)
    axes.set(title="Q-Q plot", xlabel="theory", ylabel="sample")


def draw_quantiles(axes: Any, x: Array, laws: Laws) -> None:
    tail = np.unique(np.geomspace(1, max(len(x) / 2, 1), 60).astype(int)) - 1
    ranks = np.unique([*tail, *(len(x) - 1 - tail), *np.linspace(0, len(x) - 1, 300).astype(int)])
    draw_pairs(axes, (ranks + 0.5) / len(x), x[ranks], laws)


def draw_against(figure: Any, title: str, x: Array, laws: Laws, step: float = 0.0) -> Any:
    """The histogram and the CDFs of sorted values. Gives the third panel, still empty."""
    figure.suptitle(visible(title), wrap=True)
    first, second, third = figure.subplots(1, 3)
    points = np.linspace(*draw_histogram(first, x, laws, step), 1500)
    draw_sample_cdf(second, x, points, SAMPLE, 5)
    draw_curves(second, points, {name: law.cdf(points) for name, law in laws.items()})
    second.set(title="Distribution function", xlabel="value", ylabel="probability")
    return third

"""Panels that figures share: a histogram with the density, the CDFs, and a Q-Q plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.report.terminal import visible
from varigen.stats.histogram import histogram
from varigen.stats.tally import distinct

SAMPLE, THEORY = "#9db8d9", ("#c8402f", "#2b7a4b", "#7a55a3")
Laws = Mapping[str, Law]


def draw_histogram(axes: Any, x: Array, laws: Laws) -> tuple[float, float]:
    """Gives the range that it shows."""
    discrete = any(law.kind == "discrete" for law in laws.values())
    cells = histogram(
        *distinct(x), bars=int(np.clip(3 * len(x) ** (1 / 3), 10, 60)), discrete=discrete
    )
    closed = np.isfinite(cells.ends - cells.starts)
    starts, ends, shares = cells.starts[closed], cells.ends[closed], cells.counts[closed] / len(x)
    single = starts[0] == ends[0]
    widths = (
        np.diff(starts).min(initial=1 if cells.whole or len(starts) == 1 else np.inf)
        if single
        else ends - starts
    )
    middles = starts if single else starts + (widths - cells.whole) / 2
    axes.bar(
        middles, shares if single else shares / widths, widths * 0.92, color=SAMPLE, label="sample"
    )
    low, high = float((middles - widths / 2)[0]), float((middles + widths / 2)[-1])
    tallest = float((shares if single else shares / widths).max())
    for (name, law), colour in zip(laws.items(), THEORY, strict=False):
        if law.kind == "continuous" and not single:
            points = np.linspace(low, high, 400)
            axes.plot(points, np.exp(law.log_density(points)), color=colour, label=name)
        else:
            shift = 0.5 * (cells.whole and law.kind == "continuous")
            chances = (law.cdf(ends + shift) if single else law.below(ends)) - law.below(
                starts - shift
            )
            axes.plot(
                middles,
                chances if single else chances / widths,
                "o",
                markersize=4,
                color=colour,
                label=name,
            )
    axes.set(title="Histogram", xlabel="value", ylabel="probability" if single else "density")
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.8 * tallest))
    if laws:
        axes.legend()
    return low, high


def draw_cdfs(axes: Any, x: Array, laws: Laws, span: tuple[float, float]) -> None:
    points = np.linspace(*span, 1500)
    levels = np.searchsorted(x, points, "right") / len(x)
    axes.plot(points, levels, drawstyle="steps-post", color=SAMPLE, linewidth=4)
    for law, colour in zip(laws.values(), THEORY, strict=False):
        axes.plot(points, law.cdf(points), color=colour, linewidth=1.2)
    axes.set(title="Distribution function", xlabel="value", ylabel="probability")


def draw_quantiles(axes: Any, x: Array, laws: Laws) -> None:
    tail = np.unique(np.geomspace(1, max(len(x) / 2, 1), 60).astype(int)) - 1
    ranks = np.unique([*tail, *(len(x) - 1 - tail), *np.linspace(0, len(x) - 1, 300).astype(int)])
    axes.plot(x[[0, -1]], x[[0, -1]], color=SAMPLE, linewidth=2)
    for law, colour in zip(laws.values(), THEORY, strict=False):
        axes.plot(law.quantile((ranks + 0.5) / len(x)), x[ranks], ".", markersize=3, color=colour)
    axes.set(title="Q-Q plot", xlabel="theory", ylabel="sample")


def draw_against(figure: Any, title: str, x: Array, laws: Laws) -> Any:
    """The histogram and the CDFs of sorted values. Gives the third panel, still empty."""
    figure.suptitle(visible(title), wrap=True)
    first, second, third = figure.subplots(1, 3)
    draw_cdfs(second, x, laws, draw_histogram(first, x, laws))
    return third

"""What figures share: their panels, the figure of a table, and writing one to a file."""

from __future__ import annotations

import io
import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

from varigen.column import Column
from varigen.errors import OutputError, ParameterError, option, quoted
from varigen.io.write.sinks import sink
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, import_extra, np
from varigen.report.terminal import Series, cell_names, counted, elapsed, number, shortened, visible
from varigen.stats.describe import correlation_table, rank_correlations
from varigen.stats.ordered import Histogram, all_whole, histogram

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


_FORMATS = "png", "svg", "pdf"
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
    "text.parse_math": False,  # a $ in a label or a file name is only a $
    "svg.hashsalt": "varigen",
}
_MOST_COLUMNS = 8
_MOST_POINTS = 2000
_MOST_TICKS = 8


def figure_writer(path: str, draw: Callable[[Any, Any], None]) -> Callable[[Any], None]:
    ending = path.rpartition(".")[2].lower()
    if ending not in _FORMATS or "." not in path:
        raise ParameterError(f"{option('plot')} {quoted(path)} must end in .png, .svg or .pdf")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import_extra("matplotlib", "plot", option("plot"), ParameterError)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    def write(result: Any) -> None:
        image = io.BytesIO()
        try:
            with rc_context(_STYLE), np.errstate(all="ignore"):  # type: ignore[arg-type]
                figure = Figure(figsize=(11, 3.6), layout="constrained")
                draw(figure, result)
                figure.savefig(image, format=ending, dpi=110)
        except (ValueError, OverflowError, IndexError):
            raise OutputError(
                f"{option('plot')} cannot draw values of this range; rescale them"
            ) from None
        with sink(path) as output:
            output.write(image.getbuffer())

    return write


def draw_labels(axes: Any, cells: Histogram, labels: list[str], most: int = 40) -> None:
    rows = cells.commonest(most)
    places = np.arange(len(rows))
    axes.bar(places, cells.counts[rows], color=SAMPLE, label="sample")
    if cells.expected is not None:
        axes.plot(places, cells.expected[rows], "o", color=THEORY[0], label="theory")
        axes.margins(y=0.15)
        axes.legend(ncols=2, loc="upper right")
    names = np.array(cell_names(cells, labels))[rows]
    axes.set_xticks(places, names, rotation=45 if len(rows) > 8 else 0)
    axes.set(ylabel="count")
    if rarer := len(cells.counts) - len(rows):
        axes.set_xlabel(f"{NOT_SHOWN}: {counted(rarer, 'rarer label')}")


class _Scale(NamedTuple):
    """Where a column's values lie along an axis."""

    positions: Array
    span: tuple[float, float]
    ticks: list[str]  # for labels
    is_cut: bool  # some values lie outside the span

    def mark(self, axis: Any, name: str) -> None:
        axis.set_label_text(name)
        if self.ticks:
            axis.set_ticks(range(len(self.ticks)), self.ticks)
        else:
            axis.get_major_locator().set_params(nbins=4)


def _draw_alone(axes: Any, series: Series, x: Array, jitter: Array) -> _Scale:
    """Labels and small counts are shaken a little, or their points would hide each other."""
    present = np.sort(x[~np.isnan(x)])
    if series.labels:
        cells, labels = series.label_counts(present)
        draw_labels(axes, cells, labels, _MOST_TICKS)
        shown = {labels[row]: at for at, row in enumerate(cells.commonest(_MOST_TICKS))}
        places = np.array([*(shown.get(label, np.nan) for label in series.labels), np.nan])
        positions = places[np.nan_to_num(x, nan=-1).astype(np.int64)] + jitter
        ticks = [shortened(label, 14) for label in shown]
        scale = _Scale(positions, (-0.6, len(shown) - 0.4), ticks, len(shown) < len(labels))
    else:
        span = draw_histogram(axes, present, {"theory": series.law} if series.law else {})
        positions = x + jitter if all_whole(present) else x
        scale = _Scale(positions, span, [], NOT_SHOWN in axes.get_xlabel())
    if legend := axes.get_legend():
        legend.remove()
    axes.set(title="", xlabel="", ylabel="", yticks=[], xlim=scale.span)
    axes.spines.left.set_visible(False)
    return scale


def draw_scatter_matrix(
    figure: Any,
    title: str,
    columns: Sequence[Series],
    values: Sequence[Array],
    correlation: Mapping[str, Mapping[str, float]] | None = None,
) -> None:
    """`correlation` is that of all rows, where these are only some."""
    filled = [k for k, x in enumerate(values) if not np.isnan(x).all()]
    if not filled:
        raise OutputError(f"{option('plot')} has nothing to show: every cell is missing")
    columns, values = [columns[k] for k in filled], [values[k] for k in filled]
    names = [shortened(column.name) for column in columns]
    for k, column in enumerate(columns):
        if column.type.is_time:
            values[k], since = elapsed(values[k], column.type.kind)
            names[k] += "\n" + since.replace(" since ", " since\n")
    size = min(len(columns), _MOST_COLUMNS)
    if size < len(columns):
        title += f" (the first {size} of {len(columns)} columns)"
    figure.suptitle(visible(title), wrap=True)
    figure.set_size_inches(max(1.7 * size, 7), max(1.55 * size, 6))
    panels, chances = figure.subplots(size, size, squeeze=False), np.random.default_rng(0)
    scales = [
        _draw_alone(panels[k, k], columns[k], x, chances.uniform(-0.3, 0.3, len(x)))
        for k, x in enumerate(values[:size])
    ]
    columns = columns[:size]
    if cut := [shortened(c.name) for c, scale in zip(columns, scales, strict=True) if scale.is_cut]:
        remark = f"The farthest or rarest values of {', '.join(cut)} are {NOT_SHOWN}."
        figure.supxlabel(remark, size=9, wrap=True)
    if correlation is None:
        correlation = correlation_table([c.name for c in columns], rank_correlations(values[:size]))
    for i, j in combinations(range(size), 2):
        axes, r = panels[i, j], correlation.get(columns[i].name, {}).get(columns[j].name, np.nan)
        axes.set_axis_off()
        if not (columns[i].type.is_label or columns[j].type.is_label or np.isnan(r)):
            text, weight = f"rank correlation\n{r:z.2f}", "bold" if abs(r) >= 0.3 else "normal"
            axes.text(0.5, 0.5, text, ha="center", va="center", weight=weight)
    shown = chances.permutation(len(values[0]))[:_MOST_POINTS]
    for j, i in combinations_with_replacement(range(size), 2):
        axes, across, up = panels[i, j], scales[j], scales[i]
        if i > j:
            alpha = float(np.clip(15 / len(shown) ** 0.5, 0.3, 1))
            points = across.positions[shown], up.positions[shown]
            axes.scatter(*points, 6, INK, alpha=alpha, linewidths=0)
            axes.set(xlim=across.span, ylim=up.span)
            up.mark(axes.yaxis, names[i] if j == 0 else "")
        across.mark(axes.xaxis, names[j] if i == size - 1 else "")
        axes.tick_params(labelbottom=i == size - 1, labelleft=j == 0, labelsize=8)
        axes.tick_params("x", labelrotation=90 if sum(map(len, across.ticks)) > 16 else 0)
    panels[0, 0].set_ylabel(names[0])


def draw_table(
    figure: Any,
    title: str,
    columns: Sequence[Column],
    laws: Mapping[str, Any],
    correlation: Mapping[str, Mapping[str, float]] | None = None,
) -> None:
    """Of columns that were read, the laws that some of them have, and their rank correlations."""
    series = [Series(column.name, column.type, laws.get(column.name)) for column in columns]
    values = [column.seconds() + (column.type.offset or 0) for column in columns]
    draw_scatter_matrix(figure, title, series, values, correlation)

"""Writing a figure to a file; and the figure of a table, by pairs of its columns."""

from __future__ import annotations

import io
import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

from varigen.column import Column
from varigen.errors import OutputError, ParameterError, option, quoted
from varigen.io.write.sinks import sink
from varigen.lazy import Array, import_extra, np
from varigen.report.bars import Series, cell_names, elapsed
from varigen.report.panels import INK, NOT_SHOWN, SAMPLE, THEORY, draw_histogram
from varigen.report.terminal import counted, shortened, visible
from varigen.stats.describe import correlation_table, rank_correlations
from varigen.stats.ordered import Histogram, all_whole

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

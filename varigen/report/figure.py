"""Figures: a histogram with the density, the CDFs, and a Q-Q plot."""

from __future__ import annotations

import io
import logging
from collections.abc import Callable, Mapping
from typing import Any

from varigen.errors import OutputError, ParameterError, quoted
from varigen.io.write.sinks import sink
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.report.bars import cell_names
from varigen.report.terminal import visible
from varigen.stats.check.verdict import CheckResult
from varigen.stats.describe.summary import Description
from varigen.stats.fit.ranking import FitResult
from varigen.stats.histogram import Histogram, histogram
from varigen.stats.tally import distinct

_FORMATS = "png", "svg", "pdf"
_SAMPLE, _THEORY = "#9db8d9", ("#c8402f", "#2b7a4b", "#7a55a3")
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
    "text.parse_math": False,  # a $ in a label or a file name is only a $
    "svg.hashsalt": "varigen",
}
Laws = Mapping[str, Law]


def _draw_histogram(axes: Any, x: Array, laws: Laws) -> tuple[float, float]:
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
        middles, shares if single else shares / widths, widths * 0.92, color=_SAMPLE, label="sample"
    )
    low, high = float((middles - widths / 2)[0]), float((middles + widths / 2)[-1])
    tallest = float((shares if single else shares / widths).max())
    for (name, law), colour in zip(laws.items(), _THEORY, strict=False):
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


def _draw_cdfs(axes: Any, x: Array, laws: Laws, span: tuple[float, float]) -> None:
    points = np.linspace(*span, 1500)
    levels = np.searchsorted(x, points, "right") / len(x)
    axes.plot(points, levels, drawstyle="steps-post", color=_SAMPLE, linewidth=4)
    for law, colour in zip(laws.values(), _THEORY, strict=False):
        axes.plot(points, law.cdf(points), color=colour, linewidth=1.2)
    axes.set(title="Distribution function", xlabel="value", ylabel="probability")


def _draw_quantiles(axes: Any, x: Array, laws: Laws) -> None:
    tail = np.unique(np.geomspace(1, max(len(x) / 2, 1), 60).astype(int)) - 1
    ranks = np.unique([*tail, *(len(x) - 1 - tail), *np.linspace(0, len(x) - 1, 300).astype(int)])
    axes.plot(x[[0, -1]], x[[0, -1]], color=_SAMPLE, linewidth=2)
    for law, colour in zip(laws.values(), _THEORY, strict=False):
        axes.plot(law.quantile((ranks + 0.5) / len(x)), x[ranks], ".", markersize=3, color=colour)
    axes.set(title="Q-Q plot", xlabel="theory", ylabel="sample")


def _draw_autocorrelation(axes: Any, result: Description) -> None:
    lags, band = (
        np.arange(1, len(result.autocorrelation) + 1),
        np.array(result.autocorrelation_band),
    )
    axes.fill_between(lags, -band, band, color=_SAMPLE, alpha=0.4, linewidth=0)
    axes.bar(lags, result.autocorrelation, 0.3, color=_THEORY[0])
    axes.set(title="Autocorrelation, with its 95% band", xlabel="lag", xticks=lags[::2])


def _draw_labels(axes: Any, cells: Histogram, labels: list[str]) -> None:
    assert cells.expected is not None
    rows = cells.commonest(40)
    places = np.arange(len(rows))
    axes.bar(places, cells.counts[rows], color=_SAMPLE, label="sample")
    axes.plot(places, cells.expected[rows], "o", color=_THEORY[0], label="theory")
    axes.set_xticks(
        places, np.array(cell_names(cells, labels))[rows], rotation=45 * (len(rows) > 8)
    )
    axes.set(ylabel="count")
    axes.legend()


def _draw(figure: Any, result: CheckResult | Description | FitResult) -> None:
    title, laws = f"{result.n:,} values {result.source}", {}
    if isinstance(result, CheckResult):
        title += f" against {result.distribution}: {'passed' if result.passed else 'failed'}"
        laws = {"theory": result.law}
    elif isinstance(result, FitResult):
        laws = {fit.distribution: fit.law for fit in result.fits[: len(_THEORY)]}
    figure.suptitle(visible(title), wrap=True)
    if isinstance(result, CheckResult) and result.labels:
        _draw_labels(figure.subplots(), result.histogram, result.labels)
        return
    first, second, third = figure.subplots(1, 3)
    x = result.order_statistics
    _draw_cdfs(second, x, laws, _draw_histogram(first, x, laws))
    if isinstance(result, Description):
        _draw_autocorrelation(third, result)
    else:
        _draw_quantiles(third, x, laws)


def figure_writer(path: str) -> Callable[[Any], None]:
    ending = path.rpartition(".")[2].lower()
    if ending not in _FORMATS or "." not in path:
        raise ParameterError(f"--plot {quoted(path)} must end in .png, .svg or .pdf")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise ParameterError(
            "--plot needs matplotlib: install varigen with its extra, [plot]"
        ) from None

    def write(result: Any) -> None:
        image = io.BytesIO()
        try:
            with rc_context(_STYLE), np.errstate(all="ignore"):  # type: ignore[arg-type]
                figure = Figure(figsize=(11, 3.6), layout="constrained")
                _draw(figure, result)
                figure.savefig(image, format=ending, dpi=110)
        except (ValueError, OverflowError, IndexError):
            raise OutputError("--plot cannot draw values of this range; rescale them") from None
        with sink(path) as output:
            output.write(image.getbuffer())

    return write

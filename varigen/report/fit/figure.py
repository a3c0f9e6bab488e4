"""The figure of `fit`."""

from __future__ import annotations

from typing import Any

from varigen.laws.law import Law
from varigen.lazy import np
from varigen.report.fit.text import title
from varigen.report.panels import (
    SAMPLE,
    THEORY,
    Laws,
    draw_against,
    draw_cells,
    draw_curves,
    draw_pairs,
    draw_quantiles,
)
from varigen.report.terminal import visible
from varigen.stats.fit.nonparametric import observed_histogram
from varigen.stats.fit.ranking import FitResult
from varigen.stats.histogram import thinned

_ALIKE = 0.015  # two CDFs that are nowhere further apart would be drawn as one
_MOST_STEPS = 2000


def _distinct_laws(result: FitResult) -> Laws:
    """The best few, passing over any that one of them would hide."""
    ranked = sorted(result.fits, key=lambda fit: (fit.rejected, fit.score))
    x, laws = result.sample.typical, dict[str, Law]()
    for fit in filter(None, [result.best, *ranked]):
        own = fit.law.cdf(x)
        if all(np.abs(own - law.cdf(x)).max() > _ALIKE * own[-1] for law in laws.values()):
            laws[f"{fit.name} (rejected)" if fit.rejected else fit.name] = fit.law
        if len(laws) == len(THEORY):
            break
    return laws


def _draw_censored(figure: Any, result: FitResult, laws: Laws) -> None:
    sample, ecdf = result.sample, result.curve
    first, second, third = figure.subplots(1, 3)
    bars = int(np.clip(2 * sample.n ** (1 / 3), 10, 40))
    draw_cells(first, observed_histogram(sample, ecdf, bars, result.kind == "discrete"), laws)
    rows = np.unique(np.linspace(0, len(ecdf.levels) - 1, _MOST_STEPS).round().astype(int))
    corners = np.column_stack([ecdf.low[rows], ecdf.high[rows]]).ravel()
    alive = 1 - np.column_stack([ecdf.before[rows], ecdf.levels[rows]]).ravel()
    name = "Kaplan-Meier" if np.isinf(sample.high).all() else "Turnbull"
    second.plot(corners, alive, color=SAMPLE, linewidth=4, label=name)
    points = np.linspace(*sample.span, 600)
    draw_curves(second, points, {name: law.sf(points) for name, law in laws.items()})
    second.set(title="Survival", xlabel="value", ylabel="share above")
    second.legend(handles=second.lines[:1])
    rows = rows[np.isfinite(ecdf.high[rows]) & (ecdf.levels[rows] < 1)]
    exact = ecdf.low[rows] == ecdf.high[rows]
    levels = np.where(exact, (ecdf.before + ecdf.levels)[rows] / 2, ecdf.levels[rows])
    draw_pairs(third, levels, ecdf.high[rows], laws)


def draw(figure: Any, result: FitResult) -> None:
    sample, laws = result.sample, _distinct_laws(result)
    if sample.censored:
        figure.suptitle(visible(title(result)), wrap=True)
        _draw_censored(figure, result, laws)
        return
    x = thinned(sample.x, np.cumsum(sample.weights))
    draw_quantiles(draw_against(figure, title(result), x, laws, sample.step), x, laws)

"""The figure of `fit --arrivals`."""

from __future__ import annotations

from typing import Any

from varigen.laws.named import standard_exponential
from varigen.lazy import np
from varigen.report.arrivals.clock import rate_unit
from varigen.report.notes import counted
from varigen.report.panels import SAMPLE, THEORY, draw_quantiles
from varigen.report.terminal import visible
from varigen.stats.clock import UNITS, unit_of_length
from varigen.stats.fit.poisson_process import ArrivalsResult


def _draw_rate(axes: Any, result: ArrivalsResult) -> None:
    cells, (name, size) = result.cells, rate_unit(result)
    unit, length = result.unit, 1
    if unit == "s":
        length = UNITS[unit := unit_of_length(cells.edges[-1])]
        unit += "s"
    bars = int(np.clip(result.n / 20, 5, 100))
    starts = np.arange(0, len(cells.events), -(-len(cells.events) // bars))
    events, watched = (np.add.reduceat(x, starts) for x in (cells.events, cells.watched))
    # A bar that was hardly watched would be mostly noise.
    seen = np.where(watched > watched.max() / 10, events / watched * size, 0)
    axes.stairs(
        seen, cells.edges[[*starts, -1]] / length, fill=True, color=SAMPLE, label="observed"
    )
    edges = np.array([0, *(step.end for step in result.steps)]) / length
    rates = [step.rate * size for step in result.steps]
    axes.stairs(rates, edges, baseline=None, color=THEORY[0], linewidth=1.5, label="fitted")
    start = result.origin_date or f"{result.origin:.15g}"
    since = "into the cycle" if result.period else f"from {start}"
    axes.set(
        title="Rate",
        xlabel=visible(f"{unit or 'time'} {since}"),
        ylabel=visible(f"events per {name}"),
    )
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.legend(ncols=2, loc="upper right")


def draw(figure: Any, result: ArrivalsResult) -> None:
    verdict = {True: ": Poisson", False: ": not Poisson", None: ""}[result.poisson]
    figure.suptitle(visible(f"{counted(result.n, 'event')} {result.source}{verdict}"), wrap=True)
    rate, gaps = figure.subplots(1, 2, width_ratios=[2.2, 1])
    _draw_rate(rate, result)
    draw_quantiles(gaps, result.rescaled_gaps, {"exponential": standard_exponential()})
    gaps.set(title="Gaps, in mean gaps at the fitted rate", xlabel="if Poisson", ylabel="observed")

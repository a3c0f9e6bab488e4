"""The figure of `check`."""

from __future__ import annotations

from typing import Any

from varigen.lazy import np
from varigen.report.bars import cell_names
from varigen.report.panels import SAMPLE, THEORY, draw_against, draw_quantiles
from varigen.report.terminal import visible
from varigen.stats.check.verdict import CheckResult
from varigen.stats.histogram import Histogram


def _draw_labels(axes: Any, cells: Histogram, labels: list[str]) -> None:
    assert cells.expected is not None
    rows = cells.commonest(40)
    places = np.arange(len(rows))
    axes.bar(places, cells.counts[rows], color=SAMPLE, label="sample")
    axes.plot(places, cells.expected[rows], "o", color=THEORY[0], label="theory")
    axes.set_xticks(
        places, np.array(cell_names(cells, labels))[rows], rotation=45 * (len(rows) > 8)
    )
    axes.set(ylabel="count")
    axes.legend()


def draw(figure: Any, result: CheckResult) -> None:
    verdict = "passed" if result.passed else "; ".join(["failed", *result.faults[:1]])
    title = f"{result.n:,} values {result.source} against {result.distribution}: {verdict}"
    if result.labels:
        figure.suptitle(visible(title), wrap=True)
        _draw_labels(figure.subplots(), result.histogram, result.labels)
        return
    x, laws = result.order_statistics, {"theory": result.law}
    draw_quantiles(draw_against(figure, title, x, laws), x, laws)

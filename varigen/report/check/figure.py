"""The figure of `check`."""

from __future__ import annotations

from typing import Any

from varigen.report.pairs import draw_labels
from varigen.report.panels import draw_against, draw_quantiles
from varigen.report.terminal import visible
from varigen.stats.check.verdict import CheckResult


def draw(figure: Any, result: CheckResult) -> None:
    verdict = "passed" if result.passed else "; ".join(["failed", *result.faults[:1]])
    title = f"{result.n:,} values {result.source} against {result.distribution}: {verdict}"
    if result.labels:
        figure.suptitle(visible(title), wrap=True)
        draw_labels(figure.subplots(), result.histogram, result.labels)
        return
    x, laws = result.order_statistics, {"theory": result.law}
    draw_quantiles(draw_against(figure, title, x, laws), x, laws)

"""The figure of `fit`."""

from __future__ import annotations

from typing import Any

from varigen.report.panels import THEORY, draw_against, draw_quantiles
from varigen.stats.fit.ranking import FitResult


def draw(figure: Any, result: FitResult) -> None:
    x, title = result.order_statistics, f"{result.n:,} values {result.source}"
    laws = {fit.distribution: fit.law for fit in result.fits[: len(THEORY)]}
    draw_quantiles(draw_against(figure, title, x, laws), x, laws)

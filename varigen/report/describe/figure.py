"""The figure of `describe`."""

from __future__ import annotations

from typing import Any

from varigen.lazy import np
from varigen.report.panels import SAMPLE, THEORY, draw_against
from varigen.stats.describe.summary import Description


def _draw_autocorrelation(axes: Any, result: Description) -> None:
    lags, band = (
        np.arange(1, len(result.autocorrelation) + 1),
        np.array(result.autocorrelation_band),
    )
    axes.fill_between(lags, -band, band, color=SAMPLE, alpha=0.4, linewidth=0)
    axes.bar(lags, result.autocorrelation, 0.3, color=THEORY[0])
    axes.set(title="Autocorrelation, with its 95% band", xlabel="lag", xticks=lags[::2])


def draw(figure: Any, result: Description) -> None:
    title = f"{result.n:,} values {result.source}"
    _draw_autocorrelation(draw_against(figure, title, result.order_statistics, {}), result)

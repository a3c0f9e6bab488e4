"""The figure of `describe`."""

from __future__ import annotations

from typing import Any

from varigen.lazy import np
from varigen.report.notes import counted
from varigen.report.pairs import draw_table
from varigen.report.panels import SAMPLE, THEORY, draw_against
from varigen.report.series import elapsed
from varigen.stats.clock import date_text
from varigen.stats.describe.summary import Description
from varigen.stats.describe.table import TableDescription


def _draw_autocorrelation(axes: Any, result: Description) -> None:
    lags, band = (
        np.arange(1, len(result.autocorrelation) + 1),
        np.array(result.autocorrelation_band),
    )
    axes.fill_between(lags, -band, band, color=SAMPLE, alpha=0.4, linewidth=0)
    axes.bar(lags, result.autocorrelation, 0.3, color=THEORY[0])
    axes.set(title="Autocorrelation, with its 95% band", xlabel="lag", xticks=lags[::2])


def draw(figure: Any, result: Description | TableDescription) -> None:
    if isinstance(result, TableDescription):
        draw_table(figure, f"{counted(result.n, 'row')} {result.source}", result.some_rows, {})
        return
    title = f"{counted(result.n)} {result.source}"
    x = result.order_statistics
    if result.kind == "timestamps":
        x, unit = elapsed(x)
        title += f", in {unit} since {date_text(result.minimum + result.utc_offset)}"
    third = draw_against(figure, title, x, {})
    if result.autocorrelation:
        _draw_autocorrelation(third, result)
    else:
        third.remove()

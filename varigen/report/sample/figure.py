"""The figure of a sample: against its theory where it has one, and by pairs for a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from varigen.lazy import np
from varigen.report.notes import counted
from varigen.report.pairs import draw_labels, draw_pairs
from varigen.report.panels import SAMPLE, draw_against, draw_quantiles
from varigen.report.series import Series
from varigen.report.terminal import shortened
from varigen.stats.describe.glimpse import RowSample

_TRACED = 2000  # values, beyond which a line through them is a blot


def _draw_trace(axes: Any, sample: RowSample) -> None:
    shown = np.sort(np.argsort(sample.lots)[:_TRACED])
    axes.plot(sample.rows[shown] + 1, sample.columns[0][shown], ".", markersize=3, color=SAMPLE)
    axes.set(title="In the order drawn", xlabel="row", ylabel="value")
    axes.locator_params(axis="x", nbins=5)


def draw(figure: Any, drawn: tuple[str, Sequence[Series], RowSample]) -> None:
    title, columns, sample = drawn
    several, first = len(columns) > 1, columns[0]
    subject = shortened(title or first.name * (not several), 100)
    title = counted(sample.n, "row" if several else "value") + f" of {subject}" * bool(subject)
    if len(sample.rows) < sample.n:
        title += f", of which a random {len(sample.rows):,} are shown"
    if several:
        draw_pairs(figure, title, columns, sample.columns)
    elif first.labels:
        figure.suptitle(title, wrap=True)
        draw_labels(figure.subplots(), *first.label_counts(sample.columns[0]))
    else:
        x, laws = np.sort(sample.columns[0]), {"theory": first.law} if first.law else {}
        third = draw_against(figure, title, x, laws)
        if laws:
            draw_quantiles(third, x, laws)
        else:
            _draw_trace(third, sample)

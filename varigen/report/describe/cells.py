"""The statistics of a column as text, with digits enough to tell them apart."""

from __future__ import annotations

import math

from varigen.language.values import number_text
from varigen.report.terminal import duration_text, number
from varigen.stats.clock import date_text
from varigen.stats.describe.summary import Description

_QUARTILES = {
    0: "minimum",
    25: "lower quartile",
    50: "median",
    75: "upper quartile",
    100: "maximum",
}


def digits_for(centre: float, spread: float, least: int) -> int:
    """More than the least if the values differ only in their later digits."""
    if not 0 < spread < abs(centre):
        return least
    return min(max(math.ceil(math.log10(abs(centre) / spread)) + 3, least), 17)


def statistics(d: Description, least_digits: int) -> dict[str, str]:
    """By title: the order statistics from least to greatest, then the mean and the spread."""
    digits = digits_for(d.median, d.upper_quartile - d.lower_quartile or d.sd, least_digits)
    dated = d.kind == "timestamps"

    def level(value: float) -> str:
        decimals = 3 * (d.maximum - d.minimum < 60)
        return date_text(round(value + d.utc_offset, decimals)) if dated else number(value, digits)

    def spread(value: float, digits: int) -> str:
        return duration_text(value) if dated else number(value, digits)

    ranked = {p.percent: (f"{number_text(p.percent)}%", p.value) for p in d.percentiles}
    for percent, title in _QUARTILES.items():
        ranked[percent] = title, getattr(d, title.replace(" ", "_"))
    allowing = d.batch_standard_error
    return {
        **{title: level(value) for _, (title, value) in sorted(ranked.items())},
        "mean": level(d.mean),
        "standard error": spread(d.standard_error, 3),
        "  with dependence": "" if allowing is None else spread(allowing, 2),
        "sd": spread(d.sd, least_digits),
    }

"""varigen describe"""

from __future__ import annotations

from typing import Any

from varigen.cli import options
from varigen.cli.command import Command


def _describe(**given: Any) -> None:
    from varigen import api
    from varigen.cli.reporting import chosen_figure, present

    draw = chosen_figure(given)
    present(api.describe(options.chosen_file(given)), given["as_json"], draw)


command = Command(
    "describe",
    "Summarise observations, and say what they suggest",
    _describe,
    [options.DATA_FILE, options.JSON, options.PLOT, *options.reading_options()],
    about="Shows the range, quartiles, moments, autocorrelations and a histogram of FILE or "
    "standard input, and warns if the observations are not independent.",
    examples=["varigen describe times.csv"],
)

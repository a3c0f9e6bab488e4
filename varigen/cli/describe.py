"""varigen describe"""

from __future__ import annotations

from typing import Any

from varigen.cli import options, reading
from varigen.cli.command import Command


def _describe(**given: Any) -> None:
    from varigen.api import describing
    from varigen.cli.reporting import chosen_figure, present

    draw = chosen_figure("describe", given)
    present("describe", describing.describe(reading.chosen_file(given)), given["as_json"], draw)


command = Command(
    "describe",
    "Summarise observations, and say what they suggest",
    _describe,
    [reading.DATA_FILE, options.JSON, options.PLOT, *reading.reading_options()],
    about="Shows the range, quartiles, moments, autocorrelations and a histogram of FILE or "
    "standard input, and warns if the observations are not independent.",
    examples=["varigen describe times.csv"],
)

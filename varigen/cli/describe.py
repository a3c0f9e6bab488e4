"""varigen describe"""

from __future__ import annotations

from typing import Any

from varigen.cli import options, reading
from varigen.cli.command import Command, Option
from varigen.cli.reporting import COUNTS, chosen_figure, present


def _describe(**given: Any) -> None:
    from varigen.api.describing import describe

    draw = chosen_figure("describe", given)
    settings = {name: given[name] for name in ("each", "percentiles", "counts")}
    present("describe", describe(reading.chosen_file(given), **settings), given["as_json"], draw)


command = Command(
    "describe",
    "Summarise observations, and say what they suggest",
    _describe,
    [
        reading.DATA_FILE,
        Option("--percentiles", "LIST", "also give these percentiles, such as 5,99.9"),
        Option("--each", "", "summarise every column, even if only one holds numbers"),
        COUNTS,
        options.JSON,
        options.PLOT,
        *reading.reading_options(),
    ],
    about="Shows the range, quartiles, moments, autocorrelations and a histogram of FILE or "
    "standard input, and warns if the observations are not independent. If several columns hold "
    "numbers, it summarises each, counts the labels, and gives rank correlations.",
    examples=[
        "varigen describe times.csv --percentiles 95,99.9",
        "varigen describe orders.csv --each",
        "varigen describe tally.csv --column size --counts times",
    ],
)

"""varigen describe"""

from __future__ import annotations

from varigen.cli.command import DATA_FILE, Command, chosen_file
from varigen.cli.reporting import chosen_figure, present
from varigen.options import Given, keywords_for
from varigen.options.describing import DESCRIBE, JSON, PLOT
from varigen.options.reading import READING


def _describe(given: Given) -> None:
    from varigen.api.describe import describe

    draw = chosen_figure("describe", given)
    result = describe(chosen_file(given), **keywords_for(DESCRIBE, given))
    present("describe", result, given["json"], draw)


command = Command(
    "describe",
    "Summarise observations, and say what they suggest",
    _describe,
    [DATA_FILE, *DESCRIBE, JSON, PLOT, *READING],
    about="Shows the range, quartiles, moments, autocorrelations and a histogram of FILE or "
    "standard input, and warns if the observations are not independent. If several columns hold "
    "numbers, it summarises each, counts the labels, and gives rank correlations.",
    examples=[
        "varigen describe times.csv --percentiles 95,99.9",
        "varigen describe orders.csv --each",
        "varigen describe tally.csv --column size --counts times",
    ],
)

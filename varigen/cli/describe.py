"""varigen describe"""

from __future__ import annotations

from varigen.cli.command import DATA_FILE, Command, chosen_file
from varigen.cli.reporting import REPORTS, announce, chosen_figure, require_rules_for_ci
from varigen.errors import ParameterError, option
from varigen.options import Given, keywords_for
from varigen.options.files import READING
from varigen.options.statistics import DESCRIBE


def _describe(given: Given) -> int:
    from varigen.api.describe import describe

    require_rules_for_ci(given)
    has_reports = given["report"] or given["fail_if"]
    if has_reports and given["plot"]:
        raise ParameterError(f"{option('plot')} draws the summary, and not a report: drop one")
    draw = chosen_figure("describe", given)
    result = describe(chosen_file(given), **keywords_for(DESCRIBE, given))
    return announce("simulate" if has_reports else "describe", result, given, draw)


command = Command(
    "describe",
    "Summarise observations, and say what they suggest",
    _describe,
    [DATA_FILE, *DESCRIBE, *REPORTS, *READING],
    about="Shows the range, quartiles, moments, autocorrelations and a histogram of FILE or "
    "standard input, and warns if the observations are not independent. If several columns hold "
    "numbers, it summarises each, counts the labels, and gives rank correlations.\n"
    "--report gives just the statistics that you name, as in varigen simulate. A rule of --fail-if "
    "judges the data's own value, and the exit status is 1 if it holds.",
    examples=[
        "varigen describe times.csv --percentiles 95,99.9",
        "varigen describe orders.csv --each",
        "varigen describe tally.csv --column size --counts times",
        "varigen describe orders.csv --report 'sum(cost) / sum(items)'",
        "varigen describe log.csv --fail-if 'quantile(ms, 0.99) > 250'",
    ],
)

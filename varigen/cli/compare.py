"""varigen compare"""

from __future__ import annotations

from varigen.cli.check import STATUSES, announce
from varigen.cli.command import Argument, Command, chosen_file
from varigen.cli.reporting import chosen_figure
from varigen.options import Given, keywords_for
from varigen.options.describing import JSON, PLOT
from varigen.options.reading import READING
from varigen.options.verdicts import COMPARE


def _compare(given: Given) -> int:
    from varigen.api.compare import compare

    draw, first = chosen_figure("compare", given), chosen_file(given)
    second = first._replace(path=given["other_file"])
    result = compare(first, second, **keywords_for(COMPARE, given))
    return announce("compare", result, given["json"], draw)


command = Command(
    "compare",
    "Test whether two samples have the same distribution",
    _compare,
    [Argument("file", "FILE_A"), Argument("other_file", "FILE_B"), *COMPARE, JSON, PLOT, *READING],
    about="The files hold numbers or labels, such as a baseline and the latest run. Either "
    f"may be -, for standard input. The options for reading apply to both. {STATUSES}",
    examples=[
        "varigen compare baseline.csv today.csv --column latency",
        "varigen exponential -n 1e6 | varigen compare baseline.txt - --tolerance 0.01",
    ],
)

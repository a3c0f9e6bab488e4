"""varigen compare"""

from __future__ import annotations

from typing import Any

from varigen.cli import options, reading
from varigen.cli.check import STATUSES, TOLERANCE, announce
from varigen.cli.command import Argument, Command, Option
from varigen.cli.reporting import COUNTS, chosen_figure
from varigen.stats import TWO_SAMPLE_TESTS


def _compare(**given: Any) -> int:
    from varigen.api import comparing

    draw = chosen_figure("compare", given)
    first = reading.chosen_file(given)
    names = "tests", "significance", "tolerance", "counts", "column_b"
    settings = {name: given[name] for name in names if given[name] is not None}
    result = comparing.compare(first, first._replace(path=given["other_file"]), **settings)
    return announce("compare", result, given["as_json"], draw)


command = Command(
    "compare",
    "Test whether two samples have the same distribution",
    _compare,
    [
        Argument("file", "FILE_A"),
        Argument("other_file", "FILE_B"),
        Option(
            "--tests",
            "LIST",
            f"any of {', '.join(TWO_SAMPLE_TESTS)} (default ks, or chi2 for labels)",
            choices=TWO_SAMPLE_TESTS,
        ),
        options.SIGNIFICANCE,
        TOLERANCE,
        Option(
            "--column-b", "NAME", "the column to read from FILE_B, if it is not that of --column"
        ),
        COUNTS,
        options.JSON,
        options.PLOT,
        *reading.reading_options(),
    ],
    about="The files hold numbers or labels, such as a baseline and the latest run. Either "
    f"may be -, for standard input. The options for reading apply to both. {STATUSES}",
    examples=[
        "varigen compare baseline.csv today.csv --column latency",
        "varigen exponential -n 1e6 | varigen compare baseline.txt - --tolerance 0.01",
    ],
)

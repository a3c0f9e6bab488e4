"""varigen compare"""

from __future__ import annotations

from varigen.cli.command import Argument, Command
from varigen.cli.reporting import REPORTS, STATUSES, announce, chosen_figure
from varigen.options import Given, keywords_for
from varigen.options.files import READING
from varigen.options.statistics import COMPARE


def _compare(given: Given) -> int:
    from varigen.api.compare import compare
    from varigen.io.read import DataFile

    draw = chosen_figure("compare", given)
    first, second = (DataFile.parse(given[name], given) for name in ("file", "other_file"))
    result = compare(first, second, **keywords_for(COMPARE, given))
    return announce("compare", result, given, draw)


command = Command(
    "compare",
    "Test whether two samples differ, or one is worse by some margin",
    _compare,
    [Argument("file", "FILE_A"), Argument("other_file", "FILE_B"), *COMPARE, *REPORTS, *READING],
    about="The files hold numbers or labels, such as a baseline and the latest run. The results of "
    "hyperfine, Google Benchmark, JMeter and k6 are paired by name. Either file may be -, for "
    f"standard input. The options for reading apply to both. {STATUSES}",
    examples=[
        "varigen compare baseline.csv today.csv --column latency",
        "varigen exponential -n 1e6 | varigen compare baseline.txt - --tolerance 0.01",
        "varigen compare before.json after.json --fail-if 'median > +5%' --junit report.xml",
        "varigen compare --each real.csv made.csv",
    ],
)

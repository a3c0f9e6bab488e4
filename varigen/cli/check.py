"""varigen check"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.model import Model
from varigen.cli import options, reading
from varigen.cli.command import CatalogueGroup, Command, Option
from varigen.cli.reporting import COUNTS, Draw, chosen_figure, present
from varigen.cli.status import DONE, REJECTED, say
from varigen.errors import ParameterError
from varigen.io.read.options import DataFile
from varigen.stats import TESTS

TOLERANCE = Option("--tolerance", "D", "fail only on evidence that the CDFs are more than D apart")
_TESTING = [
    Option("--tests", "LIST", f"any of {', '.join(TESTS)} (default ks,chi2)", choices=TESTS),
    options.SIGNIFICANCE,
    TOLERANCE,
    Option("--bins", "K", "cells for chi2 (default about 2 n^0.4)"),
    Option("--estimated", "K", "parameters estimated from this sample, taken off chi2's df"),
    Option(
        "--rounded",
        "D",
        "the values were rounded to D decimals, -1 being tens; or no (default auto)",
        choices=("auto", "no"),
    ),
    Option("--step", "X", "the values were rounded to steps of this size, such as 5 or 0.25"),
    options.JSON,
    options.PLOT,
]
_SETTINGS = "tests", "significance", "tolerance", "bins", "estimated", "rounded", "step", "counts"
_DEPENDENT = options.row_options(shown="")  # known, so that they are refused with the reason
_DRAWING = [
    Option("-n --count", "N", "draw a sample of this size here, and test that", "Sampling"),
    Option("-v --verbose", "", "on stderr, the command that replays the run", "Sampling"),
    *_DEPENDENT,
]
STATUSES = "The exit status is 0 for a pass, 1 for a rejection, and 2 on any error."
_ABOUT = f"The sample comes from FILE or standard input; only with -n is it drawn here. {STATUSES}"


def announce(report: str, result: Any, as_json: bool, draw: Draw | None) -> int:
    """Presents a verdict, and gives its exit status."""
    with suppress(BrokenPipeError):  # `| head` must not turn a rejection into a pass
        present(report, result, as_json, draw)
    return DONE if result.passed else REJECTED


def _sample_file(given: options.Given, own_file: bool) -> DataFile:
    """If the distribution reads a file of its own, the options for reading are for that one."""
    file = DataFile(given["file"] or "-") if own_file else reading.chosen_file(given)
    if (column := given.get("sample_column")) is not None:
        return file._replace(options=file.options._replace(column=column))
    return file


def _check(build: Callable[[], Model], given: options.Given) -> int:
    from varigen.api import checking
    from varigen.cli.progress import progress_bar
    from varigen.cli.verbose import replay_line
    from varigen.models.count import parse_count

    draw, count = chosen_figure("check", given), parse_count(given["count"])
    if count is not None and given["file"]:
        raise ParameterError(
            f"-n draws a sample here, and {given['file']!r} is another: give only one"
        )
    model = build()
    files = [value for value in model.given.values() if isinstance(value, DataFile)]
    if count is None and (given["file"] or "-") == "-" and any(f.path == "-" for f in files):
        raise ParameterError("standard input cannot be both the distribution's data and the sample")
    settings = {name: given[name] for name in _SETTINGS if given[name] is not None}
    if count is None:
        settings["data"] = _sample_file(given, bool(files) and "in_spec" not in given)
        settings.update({p.name: given[p.name] or None for p in _DEPENDENT if p.name})
    else:
        settings.update(options.chosen_randomness()._asdict(), n=count)
    # Whatever feeds a pipe may be drawing a bar of its own on this terminal.
    with progress_bar("checking", count, shown=bool(count or given["file"])) as show:
        result = checking.check(model, progress=show, **settings)
    if given["verbose"]:
        say(replay_line(result.seed))
    return announce("check", result, given["as_json"], draw)


_SAMPLE_COLUMN = Option(
    "--sample-column", "NAME", "the sample's column, as --column is the distribution's"
)


def _spec_command(text: str) -> Command:
    def check(**given: Any) -> int:
        from varigen.models.planning import formula_model

        methods = [(name, given[name]) for name in ("method", "truncate", "truncate_by")]
        return _check(lambda: formula_model(text, methods), given | {"in_spec": True})

    return Command(
        "SPEC",
        "Test a sample against a distribution written in one word",
        check,
        [
            *_TESTING,
            COUNTS,
            *_DRAWING,
            *options.method_options([]),
            reading.DATA_FILE,
            *options.RANDOMNESS,
            *reading.reading_options(),
        ],
        about=_ABOUT,
        examples=["varigen check 'normal(0, 1)' times.csv"],
    )


def _checking_command(distribution: Distribution) -> Command:
    def check(**given: Any) -> int:
        return _check(lambda: options.chosen_model(distribution, given), given)

    counts = COUNTS
    if any(parameter.name == "counts" for parameter in distribution.parameters):
        counts = Option("--sample-counts", "COLUMN", str(COUNTS.help), name="counts")
    return Command(
        distribution.name,
        f"Test a sample against {distribution.name}",
        check,
        [
            *_TESTING,
            counts,
            *[_SAMPLE_COLUMN] * options.reads_files(distribution),
            *_DRAWING,
            *options.model_options(distribution),
            reading.DATA_FILE,
            *options.RANDOMNESS,
            *reading.reading_options(),
        ],
        about=f"{distribution.density}\n{_ABOUT}",
        examples=[f"varigen check {distribution.name} {distribution.example} -n 1e4 --seed 1"],
    )


command = CatalogueGroup(
    "check",
    "Test a sample against a distribution",
    _checking_command,
    _spec_command,
    options.RANDOMNESS,
    about=f"{_ABOUT} varigen check DISTRIBUTION --help shows the options.",
    examples=[
        "varigen check weibull --alpha 2 --beta 1.5 times.csv",
        "varigen check 'normal(0, 1)' errors.txt",
        "varigen check uniform --engine randu --seed 1 -n 1e6 --tests serial",
    ],
)

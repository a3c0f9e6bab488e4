"""varigen check"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from varigen.catalogue.declaration import Distribution
from varigen.cli.command import (
    DATA_FILE,
    CatalogueGroup,
    Command,
    chosen_generator,
    chosen_seed,
    distribution_rows,
    reads_files,
)
from varigen.cli.reporting import REPORTS, STATUSES, announce, chosen_figure
from varigen.cli.terminal import progress_bar, say
from varigen.errors import ParameterError, option
from varigen.options import Given, keywords_for
from varigen.options.files import COUNTS, READING, reading_rows
from varigen.options.sampling import COUNT, DEPENDENT_ROWS, METHODS, RANDOMNESS, VERBOSE
from varigen.options.statistics import CHECK, SAMPLE_COLUMN, SAMPLE_COUNTS

if TYPE_CHECKING:
    from varigen.catalogue.generator import Generator
    from varigen.io.read import DataFile

_DRAWING = [
    COUNT.but(help="draw a sample of this size here, and test that"),
    VERBOSE.but(help="on stderr, the command that replays the run"),
    *(row.but(hidden=True) for row in DEPENDENT_ROWS),  # known, so as to be refused with the reason
]
_ABOUT = f"The sample comes from FILE or standard input; only with -n is it drawn here. {STATUSES}"


def _sample_file(given: Given, own_file: bool) -> DataFile:
    """If the distribution reads a file of its own, the options for reading are for that one."""
    from varigen.io.read import DataFile

    file = DataFile.parse(given["file"], {"where": given.get("where")} if own_file else given)
    if (column := given.get("sample_column")) is not None:
        return file._replace(options=file.options._replace(column=column))
    return file


def _check(build: Callable[[], Generator], given: Given, in_spec: bool = False) -> int:
    from varigen.api.check import check
    from varigen.io.read import DataFile

    draw, count = chosen_figure("check", given), given["n"]
    if count is not None and given["file"]:
        other = DataFile.parse(given["file"], {}).path
        raise ParameterError(
            f"{option('n')} draws a sample here, and {other!r} is another: give only one"
        )
    if count is not None and given.get("where") is not None:
        raise ParameterError(
            f"{option('where')} picks rows of a file, but {option('n')} draws the sample here"
        )
    generator = build()
    files = [value for value in generator.given.values() if isinstance(value, DataFile)]
    settings = keywords_for([*CHECK, COUNTS, *DEPENDENT_ROWS], given)
    if count is None:
        sample = settings["data"] = _sample_file(given, bool(files) and not in_spec)
        if "-" in sample.paths and any("-" in file.paths for file in files):
            raise ParameterError(
                "standard input cannot be both the distribution's data and the sample"
            )
    else:
        settings.update(keywords_for(RANDOMNESS, given), n=count, seed=chosen_seed(given))
    # Whatever feeds a pipe may be drawing a bar of its own on this terminal.
    with progress_bar("checking", count, shown=bool(count or given["file"])) as show:
        result = check(generator, progress=show, **settings)
    if given["verbose"]:
        from varigen.cli.verbose import replay_line

        say(replay_line(result.seed))
    return announce("check", result, given, draw)


def _spec_command(text: str) -> Command:
    def check(given: Given) -> int:
        from varigen.models.planning import formula_generator

        methods = list(keywords_for(METHODS, given).items())
        return _check(lambda: formula_generator(text, methods), given, in_spec=True)

    return Command(
        "SPEC",
        "Test a sample against a distribution written in one word",
        check,
        [*CHECK, *REPORTS, COUNTS, *_DRAWING, *METHODS, DATA_FILE, *RANDOMNESS, *READING],
        about=_ABOUT,
        examples=["varigen check 'normal(0, 1)' times.csv"],
    )


def _checking_command(distribution: Distribution) -> Command:
    def check(given: Given) -> int:
        return _check(lambda: chosen_generator(distribution, given), given)

    taken = [parameter.name for parameter in distribution.parameters]
    own = [*CHECK, *REPORTS, SAMPLE_COUNTS if "counts" in taken else COUNTS]
    if reads_files(distribution):
        own.append(SAMPLE_COLUMN)
    reading = reading_rows(taken)
    return Command(
        distribution.name,
        f"Test a sample against {distribution.name}",
        check,
        [*own, *_DRAWING, *distribution_rows(distribution), DATA_FILE, *RANDOMNESS, *reading],
        about=f"{distribution.density}\n{_ABOUT}",
        examples=[f"varigen check {distribution.name} {distribution.example} -n 1e4 --seed 1"],
    )


command = CatalogueGroup(
    "check",
    "Test a sample against a distribution",
    _checking_command,
    _spec_command,
    RANDOMNESS,
    about=f"{_ABOUT} varigen check DISTRIBUTION --help shows the options.",
    examples=[
        "varigen check weibull --alpha 2 --beta 1.5 times.csv",
        "varigen check 'normal(0, 1)' errors.txt",
        "varigen check uniform --engine randu --seed 1 -n 1e6 --tests serial",
    ],
)

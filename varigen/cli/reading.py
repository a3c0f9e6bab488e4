"""The options that say how to read a file."""

from __future__ import annotations

from typing import Any

from varigen.cli.command import Argument, Option
from varigen.cli.options import Given
from varigen.io.formats import DTYPE
from varigen.io.read.options import DATE_ORDER, INPUT_FORMAT, DataFile, ReadOptions

DATA_FILE = Argument("file", "[FILE]", required=False)
_SECTION = "Reading files (worked out from the file unless given)"


def reading_options(writes: bool = False, hidden: bool = False) -> list[Option]:
    """A command that `writes` values keeps --format and --dtype for its output."""

    def option(flags: str, metavar: str, about: str, *choices: str, **settings: Any) -> Option:
        name = flags.split()[-1].lstrip("-").replace("-", "_")
        return Option(flags, metavar, about, _SECTION, choices, name, hidden=hidden, **settings)

    delimiters, formats = ("comma", "semicolon", "tab", "space", "none"), INPUT_FORMAT.choices
    return [
        option("--column", "NAME", "the column to read: a name, a position from 1, or all"),
        option("--differences", "", "read the gaps between values; for timestamps, in seconds"),
        option("--na", "TOKEN", "a further spelling of a missing value; repeat it", multiple=True),
        option("--sheet", "NAME", "the sheet of a workbook: a name, or a position from 1"),
        option("--header", "yes|no", "whether the first row names the columns", "yes", "no"),
        option("--skip", "N", "pass over the first N lines"),
        option("--delimiter", "SIGN", f"{', '.join(delimiters)} or any sign", *delimiters),
        option("--decimal", "MARK", "point or comma", "point", "comma"),
        option("--dates", "ORDER", "day-first or month-first", *DATE_ORDER.choices),
        option("--encoding", "NAME", "a code page such as cp1251"),
        option(
            "-f --format " * (not writes) + "--input-format", "NAME", ", ".join(formats), *formats
        ),
        option(
            "--dtype " * (not writes) + "--input-dtype",
            "TYPE",
            "the type of raw numbers",
            *DTYPE.choices,
        ),
    ]


def chosen_file(given: Given) -> DataFile:
    return DataFile(given["file"] or "-", ReadOptions.parse(given))

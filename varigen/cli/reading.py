"""The options that say how to read a file."""

from __future__ import annotations

from varigen.cli.command import Argument, Option
from varigen.cli.options import Given
from varigen.io.formats import DTYPE, FORMAT
from varigen.io.read.options import DataFile, ReadOptions

DATA_FILE = Argument("file", "[FILE]", required=False)


def reading_options(writes: bool = False, hidden: bool = False) -> list[Option]:
    """A command that `writes` values keeps --format and --dtype for its output."""
    delimiters = "comma", "semicolon", "tab", "space", "none"
    entries = [
        ("--column", "NAME", "the column to read: a name, a position from 1, or all", ()),
        ("--delimiter", "SIGN", f"{', '.join(delimiters)} or any sign", delimiters),
        ("--decimal", "MARK", "point or comma", ("point", "comma")),
        ("--encoding", "NAME", "a code page such as cp1251", ()),
        ("--skip", "N", "pass over the first N lines", ()),
        (
            "-f --format " * (not writes) + "--input-format",
            "NAME",
            ", ".join(FORMAT.choices),
            FORMAT.choices,
        ),
        (
            "--dtype " * (not writes) + "--input-dtype",
            "TYPE",
            "the type of raw numbers",
            DTYPE.choices,
        ),
    ]
    section = "Reading files (worked out from the file unless given)"
    return [
        Option(flags, metavar, about, section, choices, name, hidden=hidden)
        for (flags, metavar, about, choices), name in zip(entries, ReadOptions._fields, strict=True)
    ]


def chosen_file(given: Given) -> DataFile:
    return DataFile(given["file"] or "-", ReadOptions.parse(given))

"""The options that say how to write values, and how to read a file."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection
from typing import Any

from varigen.errors import ParameterError, quoted
from varigen.language.values import (
    DEFERRED,
    FILE,
    POSITIVE,
    SWITCH,
    TEXT,
    Choice,
    Domain,
    Switch,
    Whole,
    items,
)
from varigen.options import Option

FORMAT = Choice(
    *("text", "csv", "tsv", "json", "jsonl"),
    *("npy", "raw", "parquet", "arrow", "arrows", "xlsx", "sqlite"),
)
DTYPE = Choice(
    *(f"float{bits}" for bits in (16, 32, 64)),
    *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
)

_OUTPUT = "Output"
PRECISION = Option(
    "--precision",
    Whole(0, 340),
    "D decimals in place of the shortest exact form",
    _OUTPUT,
    metavar="D",
)
VERBATIM = Option(
    "--verbatim", SWITCH, "in CSV and TSV, put no ' before labels such as -ve", _OUTPUT
)
JOBS = Option(
    "-j --jobs", Whole(1), "threads that draw and format; the bytes are the same", _OUTPUT
)
TABLE = Option(
    "--table --output-table",
    TEXT,
    "the table to write in a SQLite file; by default the file's name",
    _OUTPUT,
    metavar="NAME",
)
FRAME = Option(
    "--frame", Choice("pandas", "polars", "arrow"), "in Python, give that library's table"
)
OUTPUT = [
    Option(
        "-o --output", FILE, "write here, whole or not at all; .gz, .bz2 and .xz compress", _OUTPUT
    ),
    Option(
        "-f --format",
        FORMAT,
        f"{', '.join(FORMAT.choices)}; by default from the file's ending",
        _OUTPUT,
    ),
    PRECISION,
    Option(
        "--dtype",
        DTYPE,
        "float32, int32 and so on, for npy, raw, parquet and arrow",
        _OUTPUT,
        metavar="TYPE",
    ),
    Option("--no-header", SWITCH, "leave out the header of CSV, TSV and xlsx", _OUTPUT),
    VERBATIM,
    TABLE,
    Option("--append", SWITCH, "add to that table, under its constraints", _OUTPUT),
    JOBS,
]

PACE_AS = Choice("times", "gaps")
_PACING = [
    Option("--speed", POSITIVE, "run the clock of --pace X times as fast", "Pacing"),
    Option(
        "--pace-as",
        PACE_AS,
        "take the values as times or as gaps, whatever made them",
        "Pacing",
        metavar="KIND",
    ),
]
# A switch where there is one column, so that it never swallows the name of a file.
PACE = [
    Option("--pace", SWITCH, "write each value when its time comes, in seconds", "Pacing"),
    *_PACING,
]
PACE_BY_COLUMN = [
    Option(
        "--pace", TEXT, "write each row when this column's time comes", "Pacing", metavar="COLUMN"
    ),
    *_PACING,
]


DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DATE_ORDER = Choice("day-first", "month-first", "year-first")
INPUT_FORMAT = Choice(*dict.fromkeys([*FORMAT.choices, "sqlite", "xls", "ods"]))


class _NameOrPosition(Domain):
    metavar = "NAME"

    def parse(self, value: Any, flag: str) -> str:
        return str(value)


class _YesOrNo(Switch):
    description = "yes or no"
    choices = "yes", "no"


class _Tokens(Domain):
    metavar = "TOKEN"

    def parse(self, value: Any, flag: str) -> tuple[str, ...]:
        if isinstance(value, tuple | list) and not value:
            return ()
        tokens = [value] if isinstance(value, str) else items(value, flag)
        return tuple(str(token).strip() for token in tokens)


class _Delimiter(Domain):
    metavar = "SIGN"
    description = "comma, semicolon, tab, space, none or one sign"
    choices = "comma", "semicolon", "tab", "space", "none"

    def parse(self, value: Any, flag: str) -> str:
        mark = DELIMITERS.get(super().parse(value, flag), str(value))
        if len(mark) > 1 or mark in ('"', "\n", "\r") or mark.isalnum() or not mark.isascii():
            raise self.refusal(value, flag)
        return mark


class _Decimal(Domain):
    metavar = "MARK"
    choices = "point", "comma"

    def parse(self, value: Any, flag: str) -> str:
        return DECIMALS[Choice(*DECIMALS).parse(value, flag)]


class _Encoding(Domain):
    metavar = "NAME"

    def parse(self, value: Any, flag: str) -> str:
        try:
            b"a".decode(value, "ignore")
        except (LookupError, TypeError, ValueError):
            problem = f"{flag} {quoted(value)} is unknown; try utf-8 or cp1252"
            raise ParameterError(problem) from None
        return codecs.lookup(value).name


# Most other tools write (?<name>...) for Python's (?P<name>...).
_NAMED_GROUP = re.compile(r"(?<!\\)((?:\\\\)*)\(\?<(?=\w+>)")


class _Pattern(Domain):
    metavar = "REGEX"

    def parse(self, value: Any, flag: str) -> str:
        text = value.pattern if isinstance(value, re.Pattern) else value
        try:
            compiled = re.compile(_NAMED_GROUP.sub(r"\1(?P<", super().parse(text, flag)))
        except (re.error, OverflowError, RecursionError) as error:
            problem = f"{flag} {quoted(text)} is no regular expression: {error}"
            raise ParameterError(problem) from None
        if isinstance(value, re.Pattern) and value.flags != compiled.flags:
            raise ParameterError(f"{flag} takes flags only in its text, as in (?i)")
        return compiled.pattern


_SECTION = "Reading files (worked out from the file unless given)"
_LAYOUT = [
    Option(
        "--column",
        _NameOrPosition(),
        "the column to read: a name, a position from 1, or all",
        _SECTION,
    ),
    Option(
        "--differences",
        SWITCH,
        "read the gaps between values; for timestamps, in seconds",
        _SECTION,
    ),
    Option(
        "--na", _Tokens(), "a further spelling of a missing value; repeat it", _SECTION, repeat=True
    ),
    Option("--pattern", _Pattern(), "take values out of a log; named groups are columns", _SECTION),
    Option(
        "--sheet",
        _NameOrPosition(),
        "the sheet of a workbook: a name, or a position from 1",
        _SECTION,
    ),
    Option(
        "--header",
        _YesOrNo(),
        "whether the first row names the columns",
        _SECTION,
        metavar="yes|no",
    ),
    Option("--skip", Whole(0), "pass over the first N lines", _SECTION),
    Option("--delimiter", _Delimiter(), "comma, semicolon, tab, space, none or any sign", _SECTION),
    Option("--decimal", _Decimal(), "point or comma", _SECTION),
    Option(
        "--dates",
        DATE_ORDER,
        "day-first, month-first or year-first",
        _SECTION,
        metavar="ORDER",
    ),
    Option("--encoding", _Encoding(), "a code page such as cp1251", _SECTION),
]
_FORMAT = Option("--input-format", INPUT_FORMAT, ", ".join(INPUT_FORMAT.choices), _SECTION)
_DTYPE = Option("--input-dtype", DTYPE, "the type of raw numbers", _SECTION, metavar="TYPE")
WHERE = Option(
    "--where", TEXT, "read only the rows that pass, as in 'status==200'", _SECTION, metavar="TEST"
)
_INPUT_TABLE = Option("--table", TEXT, "the table of an SQLite database", _SECTION, metavar="NAME")

# For a command that writes values, and so keeps the short flags for its output.
READING_INPUTS = [*_LAYOUT, _FORMAT, _DTYPE]
READING = [
    *_LAYOUT,
    WHERE,
    _INPUT_TABLE,
    _FORMAT.but(flags=["-f", "--format", "--input-format"]),
    _DTYPE.but(flags=["--dtype", "--input-dtype"]),
]


def reading_rows(taken: Collection[str]) -> list[Option]:
    """For a command that has options of its own with these names."""
    return [row for row in READING if row.name not in taken]


COUNTS = Option(
    "--counts", DEFERRED, "for a tally: how many times each row was seen", metavar="COLUMN"
)

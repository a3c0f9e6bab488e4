"""The options that say how to write values."""

from __future__ import annotations

from varigen.cli.command import FILE, Option
from varigen.io.formats import DTYPE, FORMAT
from varigen.language.values import Choice

PRECISION = Option("--precision", "D", "D decimals in place of the shortest exact form", "Output")
VERBATIM = Option("--verbatim", "", "in CSV and TSV, put no ' before labels such as -ve", "Output")
OUTPUT = [
    Option(
        "-o --output", FILE, "write here, whole or not at all; .gz, .bz2 and .xz compress", "Output"
    ),
    Option(
        "-f --format",
        "NAME",
        f"{', '.join(FORMAT.choices)}; by default from the file's ending",
        "Output",
        FORMAT.choices,
    ),
    PRECISION,
    Option(
        "--dtype",
        "TYPE",
        "float32, int32 and so on, for npy, raw, parquet and arrow",
        "Output",
        DTYPE.choices,
    ),
    Option("--no-header", "", "leave out the header of CSV, TSV and xlsx", "Output"),
    VERBATIM,
    Option("-j --jobs", "N", "threads that draw and format; the bytes are the same", "Output"),
]

PACE_AS = Choice("times", "gaps")
_PACING = [
    Option("--speed", "X", "run the clock of --pace X times as fast", "Pacing"),
    Option(
        "--pace-as",
        "KIND",
        "take the values as times or as gaps, whatever made them",
        "Pacing",
        PACE_AS.choices,
    ),
]
# A switch where there is one column, so that it never swallows the name of a file.
PACE = [
    Option("--pace", "", "write each value when its time comes, in seconds", "Pacing"),
    *_PACING,
]
PACE_BY_COLUMN = [
    Option("--pace", "COLUMN", "write each row when this column's time comes", "Pacing"),
    *_PACING,
]

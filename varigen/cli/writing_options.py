"""The options that say how to write values."""

from __future__ import annotations

from varigen.cli.command import FILE, Option
from varigen.io.formats import DTYPE, FORMAT

PRECISION = Option("--precision", "D", "D decimals in place of the shortest exact form", "Output")
OUTPUT = [
    Option("-o --output", FILE, "write here, whole or not at all; .gz compresses", "Output"),
    Option(
        "-f --format",
        "NAME",
        f"{', '.join(FORMAT.choices)}; by default from the file's ending",
        "Output",
        FORMAT.choices,
    ),
    PRECISION,
    Option("--dtype", "TYPE", "float32, int32 and so on, for npy and raw", "Output", DTYPE.choices),
    Option("--no-header", "", "leave out the header of CSV and TSV", "Output"),
    Option("-j --jobs", "N", "threads that format; the bytes are the same", "Output"),
]

_PACING = [
    Option("--speed", "X", "run the clock of --pace X times as fast", "Pacing"),
    Option(
        "--pace-as",
        "KIND",
        "take the values as times or as gaps, whatever made them",
        "Pacing",
        ("times", "gaps"),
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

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

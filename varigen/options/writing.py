"""The options that say how to write values."""

from varigen.language.values import FILE, POSITIVE, SWITCH, TEXT, Choice, Whole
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

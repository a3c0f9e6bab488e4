"""The options of `check`, `compare` and `period`."""

from __future__ import annotations

from typing import Any

from varigen.language.values import (
    DEFERRED,
    POSITIVE,
    SWITCH,
    TEXT,
    Choice,
    Real,
    Repeated,
    Several,
    Whole,
)
from varigen.options import Option
from varigen.options.reading import COUNTS
from varigen.options.sampling import ENGINE, LCG

TESTS = "ks", "chi2", "ad", "serial", "battery"
TWO_SAMPLE_TESTS = "ks", "chi2", "ad"


class _Decimals(Whole):
    choices = "auto", "no"

    def __init__(self) -> None:
        super().__init__(-19, 19)
        self.description = "auto, no, or a number of decimals from -19 to 19"

    def parse(self, value: Any, flag: str) -> Any:
        is_word = isinstance(value, str) and value in self.choices
        return value if is_word else super().parse(value, flag)


SIGNIFICANCE = Option(
    "--significance", Real(0, 1), "the chance of a false alarm (default 0.01)", metavar="P"
)
TOLERANCE = Option(
    "--tolerance",
    Real(0, 1, "[)", "a distance between CDFs, from 0 up to 1, such as 0.01"),
    "fail only on evidence that the CDFs are more than D apart",
    metavar="D",
)
ROUNDED = Option(
    "--rounded",
    _Decimals(),
    "the values were rounded to D decimals, -1 being tens; or no (default auto)",
    metavar="D",
)
STEP = Option(
    "--step", POSITIVE, "the values were rounded to steps of this size, such as 5 or 0.25"
)

CI_REPORTS = [
    Option("--junit", TEXT, "write the verdict to this file as JUnit's XML", metavar="FILE"),
    Option(
        "--markdown", TEXT, "add the verdict to this file, as to a job's summary", metavar="FILE"
    ),
]

CHECK = [
    Option("--tests", Several(Choice(*TESTS)), f"any of {', '.join(TESTS)} (default ks,chi2)"),
    SIGNIFICANCE,
    TOLERANCE,
    Option("--bins", Whole(2, 1_000_000), "cells for chi2 (default about 2 n^0.4)", metavar="K"),
    Option(
        "--estimated",
        Whole(0),
        "parameters estimated from this sample, taken off chi2's df",
        metavar="K",
    ),
    ROUNDED,
    STEP,
]
# These two are for a distribution that takes --counts or --column for itself.
SAMPLE_COUNTS = COUNTS.but(flags=["--sample-counts"])
SAMPLE_COLUMN = Option(
    "--sample-column",
    DEFERRED,
    "the sample's column, as --column is the distribution's",
    metavar="NAME",
)

COMPARE = [
    Option(
        "--fail-if",
        Repeated(TEXT),
        "fail only on evidence of such a change, as 'p99 > +20%' or 'median < -2ms'; repeat it",
        metavar="RULE",
    ),
    Option("--each", SWITCH, "compare two tables, column by column and pair by pair"),
    Option(
        "--tests",
        Several(Choice(*TWO_SAMPLE_TESTS)),
        f"any of {', '.join(TWO_SAMPLE_TESTS)} (default ks, or chi2 for labels)",
    ),
    SIGNIFICANCE,
    TOLERANCE,
    Option(
        "--column-b",
        DEFERRED,
        "the column to read from FILE_B, if it is not that of --column",
        metavar="NAME",
    ),
    COUNTS,
]

PERIOD = [ENGINE, LCG, Option("-s --seed", Whole(0, None), "X0 (default 1)", "Randomness")]

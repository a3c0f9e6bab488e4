"""The options of the commands that study observations, and those that say how a report is shown."""

from __future__ import annotations

from typing import Any

from varigen.language.values import (
    DEFERRED,
    FILE,
    POSITIVE,
    SWITCH,
    TEXT,
    Choice,
    Domain,
    Real,
    Repeated,
    Several,
    Whole,
    constant_value,
    items,
)
from varigen.options import Option
from varigen.options.files import COUNTS
from varigen.options.sampling import ENGINE, LCG

PICTURED_COUNT = 10_000
_PERCENT = Real(0, 100, "[]", "a number from 0 to 100")


class _Percents(Domain):
    metavar = "LIST"

    def parse(self, value: Any, flag: str) -> list[float]:
        plain = (x.removesuffix("%") if isinstance(x, str) else x for x in items(value, flag))
        return [_PERCENT.parse(entry, f"each of {flag}") for entry in plain]


class _Confidence(Domain):
    metavar, description = "LEVEL", "a level from 50% to 99.9999%, such as 99% or 0.99"

    def parse(self, value: Any, flag: str) -> float:
        text = str(value).strip()
        level = constant_value(text.removesuffix("%"))
        if level is not None and (text.endswith("%") or level >= 50):
            level = round(level / 100, 12)
        if level is None or not 0.5 <= level <= 0.999999:
            raise self.refusal(value, flag)
        return level


JSON = Option("--json", SWITCH, "print the result as JSON")
PLOT = Option("--plot", FILE, "draw a figure as .png, .svg or .pdf")

_PICTURES = f"Pictures (of {PICTURED_COUNT:,} values, unless -n is given)"
PICTURES = [
    Option("--histogram", SWITCH, "show a histogram in place of the values", _PICTURES),
    PLOT.but(section=_PICTURES),
]

WEIGHTS = Option("--weights", DEFERRED, "how much each row counts, on any scale", metavar="COLUMN")
REPORT = Option(
    "--report",
    Repeated(TEXT),
    "a formula over statistics, such as 'mean(x > 5)'; repeat it",
    metavar="FORMULA",
)
CONFIDENCE = Option("--confidence", _Confidence(), "of the reports' intervals (default 95%)")
FAIL_IF = Option(
    "--fail-if",
    Repeated(TEXT),
    "exit with 1 if a report passes a limit: 'quantile(ms, 0.99) > 250'",
    metavar="RULE",
)

DESCRIBE = [
    Option("--percentiles", _Percents(), "also give these percentiles, such as 5,99.9"),
    Option("--each", SWITCH, "summarise every column, even if only one holds numbers"),
    COUNTS,
    WEIGHTS,
    REPORT,
    CONFIDENCE,
    FAIL_IF,
]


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


_MODELS, _DATA, _MODES = "Models", "Data as it comes", "Event times and whole tables"

MIN_GROUP = 3

BEST = Option("--best", SWITCH, "print only the recommended command, with all its digits")
ALL = Option("--all", SWITCH, "list every model that was tried")
BOOTSTRAP = [
    SIGNIFICANCE,
    Option("-s --seed", Whole(0, None), "the seed of the bootstrap (default 0)"),
]
FAMILY = Option(
    "--family",
    DEFERRED,
    "fit only this family; repeat it for more",
    _MODELS,
    metavar="NAME",
    repeat=True,
)
MODELS = [
    Option(
        "--fix",
        DEFERRED,
        "hold a parameter; repeat it for more",
        _MODELS,
        metavar="NAME=VALUE",
        repeat=True,
    ),
    Option("--shift", SWITCH, "estimate where the values begin, too", _MODELS),
    Option(
        "--components",
        Whole(1, 3),
        "fit mixtures of 2 or 3; 1 fits only plain families",
        _MODELS,
        metavar="K",
    ),
    Option("--zeros", SWITCH, "add a mass at zero", _MODELS),
    Option("--negatives", SWITCH, "allow negative values, although the data has none", _MODELS),
]
DATA = [
    Option(
        "--event",
        DEFERRED,
        "1, true or failed where the value ended; 0 where it had not",
        _DATA,
        metavar="COLUMN",
    ),
    Option(
        "--censored",
        DEFERRED,
        "the opposite: 1 or true where it was still running",
        _DATA,
        metavar="COLUMN",
    ),
    Option(
        "--bounds", DEFERRED, "two columns between which each value lies", _DATA, metavar="LOW,HIGH"
    ),
    Option(
        "--truncate",
        DEFERRED,
        "only values in this range could be seen, as 10:",
        _DATA,
        metavar="LO:HI",
    ),
    COUNTS.but(section=_DATA),
    WEIGHTS.but(section=_DATA),
    ROUNDED.but(section=_DATA),
    STEP.but(section=_DATA),
]
MODES = [
    Option("--arrivals", SWITCH, "take the values as times of events, and fit their rate", _MODES),
    Option(
        "--period",
        DEFERRED,
        "for --arrivals: a rate that repeats, as 1d or 1w",
        _MODES,
        metavar="LENGTH",
    ),
    Option("--joint", SWITCH, "fit every column, and print a file for table --model", _MODES),
    Option(
        "--min-group",
        Whole(1, None),
        f"for --joint: describe no group of fewer rows (default {MIN_GROUP})",
        _MODES,
        metavar="N",
    ),
]
FIT = [*BOOTSTRAP, FAMILY, *MODELS, *DATA, *MODES]

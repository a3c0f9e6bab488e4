"""The options of `describe`, and those that say how any report is shown."""

from __future__ import annotations

from typing import Any

from varigen.language.values import (
    DEFERRED,
    FILE,
    SWITCH,
    TEXT,
    Domain,
    Real,
    Repeated,
    constant_value,
    items,
)
from varigen.options import Option
from varigen.options.reading import COUNTS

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

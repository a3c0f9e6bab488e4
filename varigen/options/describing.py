"""The options of `describe`, and those that say how any report is shown."""

from __future__ import annotations

from typing import Any

from varigen.language.values import DEFERRED, FILE, SWITCH, Domain, Real, items
from varigen.options import Option
from varigen.options.reading import COUNTS

PICTURED_COUNT = 10_000
_PERCENT = Real(0, 100, "[]", "a number from 0 to 100")


class _Percents(Domain):
    metavar = "LIST"

    def parse(self, value: Any, flag: str) -> list[float]:
        plain = (x.removesuffix("%") if isinstance(x, str) else x for x in items(value, flag))
        return [_PERCENT.parse(entry, f"each of {flag}") for entry in plain]


JSON = Option("--json", SWITCH, "print the result as JSON")
PLOT = Option("--plot", FILE, "draw a figure as .png, .svg or .pdf")

_PICTURES = f"Pictures (of {PICTURED_COUNT:,} values, unless -n is given)"
PICTURES = [
    Option("--histogram", SWITCH, "show a histogram in place of the values", _PICTURES),
    PLOT.but(section=_PICTURES),
]

DESCRIBE = [
    Option("--percentiles", _Percents(), "also give these percentiles, such as 5,99.9"),
    Option("--each", SWITCH, "summarise every column, even if only one holds numbers"),
    COUNTS,
    Option("--weights", DEFERRED, "how much each row counts, on any scale", metavar="COLUMN"),
]

"""The options of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from varigen.errors import ParameterError, quoted
from varigen.language.values import POSITIVE, SWITCH, Domain, Whole
from varigen.options import Option
from varigen.options.files import JOBS
from varigen.options.sampling import (
    AUTOCORRELATE,
    CUMULATIVE,
    DEPENDENCE,
    DESIGN,
    MODEL,
    NO_REPLACE,
    RANDOMNESS,
    RUN_LENGTH,
)
from varigen.options.statistics import CONFIDENCE, FAIL_IF, REPORT

MOST_SETTINGS = 1000
_QUESTIONS = "Questions"


class Margin(NamedTuple):
    size: float
    is_relative: bool


class _Within(Domain):
    metavar, description = "MARGIN", "a margin above 0, such as 1% or 0.05"

    def parse(self, value: Any, flag: str) -> Margin:
        if isinstance(value, Margin):
            return value
        is_relative = isinstance(value, str) and value.rstrip().endswith("%")
        try:
            size = POSITIVE.parse(value.rstrip()[:-1] if is_relative else value, flag)
        except ParameterError:
            raise self.refusal(value, flag) from None
        return Margin(size / 100 if is_relative else size, is_relative)


class _Warmup(Whole):
    metavar, choices = "K|auto", ("auto",)

    def parse(self, value: Any, flag: str) -> Any:
        self.description = "a number of rows, or auto"
        return value if isinstance(value, str) and value == "auto" else super().parse(value, flag)


class Settings(tuple[dict[str, Any], ...]):
    """Every combination of the values, with those of the last name changing fastest."""


def _split(text: str) -> list[str]:
    """At the commas that are in no brackets or quotes."""
    parts, depth, quote = [""], 0, ""
    for sign in text:
        if quote or sign in "\"'`":
            quote = "" if sign == quote else quote or sign
        else:
            depth += (sign in "([") - (sign in ")]")
        if sign == "," and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += sign
    return [part.strip() for part in parts]


def _plain(value: Any) -> Any:
    """A number as a number, so that the JSON and a figure have it as one."""
    if not isinstance(value, str):
        return value.item() if hasattr(value, "item") else value
    for kind in int, float:
        try:
            if math.isfinite(number := kind(value)):
                return number
        except (ValueError, OverflowError):
            pass
    return value


class _Sweep(Domain):
    metavar, description = "NAME=VALUES", "a name and its values, such as c=3,4 or rate=1:2:0.25"

    def parse(self, value: Any, flag: str) -> Settings:
        if isinstance(value, Settings):
            return value
        if not isinstance(value, Iterable):
            raise self.refusal(value, flag)
        entries = value.items() if isinstance(value, Mapping) else value
        grid: dict[str, list[Any]] = {}
        for entry in [value] if isinstance(value, str) else entries:
            name, values = self._named(entry, flag)
            if name in grid:
                raise ParameterError(f"{flag} names {quoted(name)} twice: give its values together")
            grid[name] = values
        self._require_few(math.prod(map(len, grid.values())), flag)
        return Settings(dict(zip(grid, values, strict=True)) for values in product(*grid.values()))

    def _require_few(self, count: int, flag: str) -> None:
        if count > MOST_SETTINGS:
            many = f"{count:,}" if count < 1e15 else "far too many"
            raise ParameterError(
                f"{flag} has {many} settings, and takes at most {MOST_SETTINGS:,}: try fewer"
            )

    def _named(self, entry: Any, flag: str) -> tuple[str, list[Any]]:
        pair = entry.split("=", 1) if isinstance(entry, str) else entry
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)):
            raise self.refusal(entry, flag)
        name, given, values = pair[0].strip().strip("`"), pair[1], []
        if isinstance(given, str):
            given = _split(given)
        for value in given if isinstance(given, Iterable) else [given]:
            values += self._range(value, flag) or [_plain(value)]
            self._require_few(len(values), flag)
        if (
            not name
            or not values
            or not all(isinstance(x, int | float | str) and x != "" for x in values)
        ):
            raise self.refusal(entry, flag)
        return name, values

    def _range(self, text: Any, flag: str) -> list[Any]:
        """FROM:TO or FROM:TO:STEP, with both ends, and in decimal steps that leave no noise."""
        from fractions import Fraction

        numbers = (
            [_plain(x) for x in text.replace("..", ":").split(":")] if isinstance(text, str) else []
        )
        if len(numbers) not in (2, 3) or any(isinstance(number, str) for number in numbers):
            return []
        first, last, step = (Fraction(str(number)) for number in [*numbers, 1][:3])
        if not step or (count := (last - first) // step + 1) < 2:
            raise ParameterError(
                f"{flag}: the range {quoted(text)} takes no step; write FROM:TO:STEP"
            )
        self._require_few(count, flag)
        kind = int if first.denominator == step.denominator == 1 else float
        return [kind(first + k * step) for k in range(count)]


SIMULATE = [
    REPORT.but(section=_QUESTIONS),
    Option("--within", _Within(), "draw until every report is this exact: 1% or 0.05", _QUESTIONS),
    CONFIDENCE.but(section=_QUESTIONS),
    Option(
        "--sweep",
        _Sweep(),
        "try each of c=3,4 or FROM:TO:STEP; repeat it for a grid",
        _QUESTIONS,
        repeat=True,
    ),
    Option("--sensitivity", SWITCH, "which random columns cause the variance", _QUESTIONS),
    Option("--warmup", _Warmup(0), "leave out the first rows of each run", _QUESTIONS),
    FAIL_IF.but(section=_QUESTIONS),
    RUN_LENGTH.but(
        help="rows (default 100,000), or those of each run; the cap if drawing to a margin"
    ),
    CUMULATIVE.but(help="report on the running sums of the columns"),
    *MODEL,
    *DEPENDENCE,
    DESIGN,
    AUTOCORRELATE.but(metavar="NAME=R"),
    NO_REPLACE.but(hidden=True),
    *(row.but(hidden=row.name == "common") for row in RANDOMNESS if row.name != "uniforms"),
    JOBS.but(section="Options"),
]

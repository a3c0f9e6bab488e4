"""Domains: each turns command-line text or a Python value into a checked value."""

from __future__ import annotations

import math
import operator
import os
import re
from array import array
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from varigen.errors import ParameterError, quoted, suggestion
from varigen.lazy import np

if TYPE_CHECKING:
    from varigen.language.binding import Expression

INT64_MAX = (1 << 63) - 1
_LONGEST_WHOLE = 400  # digits
_DATE = r"\s*\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])([T ]\d.*)?\s*"


def number_text(x: float) -> str:
    """As short as can be read back, and whole numbers without their point."""
    return str(x) if isinstance(x, int) else repr(float(x)).removesuffix(".0").replace("e+", "e")


def items(value: Any, flag: str) -> list[Any]:
    """The entries of a sequence, or of comma-separated text in which CSV quotes keep a comma."""
    if isinstance(value, str):
        import csv

        try:
            entries = next(csv.reader([value], skipinitialspace=True, strict=True), [])
        except csv.Error:
            raise ParameterError(f"{flag} {quoted(value)}: a stray quote or line break") from None
        entries = [entry.strip() for entry in entries]
        if "" in entries:
            raise ParameterError(f"{flag} {quoted(value)}: entry {entries.index('') + 1} is empty")
    elif isinstance(value, Iterable):
        entries = list(value.tolist() if hasattr(value, "tolist") else value)
    else:
        entries = [value]
    if not entries:
        raise ParameterError(f"{flag} has no values")
    return entries


def exact_whole(value: Any) -> int | None:
    """12, 1e6, 2.5e3, 1_000 or 2^31-1 as an exact integer; None if it is anything else."""
    if not isinstance(value, str):
        try:
            return operator.index(value)
        except TypeError:
            number = to_float(value)
            return int(number) if number is not None and number.is_integer() else None
    text = value.strip().replace("_", "")
    if len(text) > _LONGEST_WHOLE or not text.isascii():
        return None
    if text.isdigit():
        return int(text)
    if match := re.fullmatch(r"([-+]?)(\d*)(?:\.(\d*))?(?:[eE]([-+]?\d{1,3}))?", text):
        sign, whole, fraction, exponent = match.groups("")
        if not whole + fraction:
            return None
        digits, shift = int(sign + whole + fraction), int(exponent or 0) - len(fraction)
        quotient, rest = divmod(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0))
        return None if rest else int(quotient)
    if match := re.fullmatch(r"(-?)(\d{1,4})(?:\^|\*\*)(\d{1,3})([-+]\d+)?", text):
        sign, base, exponent, offset = match.groups("")
        return int(int(sign + "1") * int(base) ** int(exponent) + int(offset or 0))
    return None


def to_float(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def constant_value(value: Any, whole: bool = False) -> float | None:
    """A number, or arithmetic on numbers such as 1/6 or 2*pi."""
    number = to_float(value)
    if number is None and isinstance(value, str) and not re.fullmatch(_DATE, value):
        from varigen.language.binding import number_of

        try:
            return number_of(value, whole) if whole else to_float(number_of(value))
        except ParameterError:
            return None
    return number


def _computed_whole(value: Any) -> int | None:
    """Arithmetic such as 2*3, unless a double on the way may have lost some of its digits."""
    number = constant_value(value, whole=True) if to_float(value) is None else None
    if isinstance(number, float):
        return int(number) if number.is_integer() and abs(number) < 2**53 else None
    return None if number is None else int(number)


class Domain:
    metavar = "TEXT"
    description = "text"
    choices: Sequence[str] = ()  # what Tab offers

    def parse(self, value: Any, flag: str) -> Any:
        if not isinstance(value, str):
            raise self.refusal(value, flag)
        return value

    def refusal(self, value: Any, flag: str) -> ParameterError:
        return ParameterError(f"{flag} must be {self.description}, not {quoted(value)}")


class _Deferred(Domain):
    """For what can only be checked where it is used, such as the name of a column."""

    def parse(self, value: Any, flag: str) -> Any:
        return value


TEXT, DEFERRED = Domain(), _Deferred()


def _number_refusal(domain: Domain, value: Any, flag: str) -> ParameterError:
    refusal = domain.refusal(value, flag)
    if isinstance(value, str) and re.fullmatch(_DATE, value):
        return ParameterError(
            f'{refusal}, which is a date; draw days, and add them to date("{value.strip()[:10]}")'
        )
    return refusal


class Real(Domain):
    metavar = "X"

    def __init__(
        self,
        low: float = -math.inf,
        high: float = math.inf,
        ends: str = "()",
        description: str = "",
    ) -> None:
        self.low, self.high, self.ends = low, high, ends
        interval = f"{ends[0]}{number_text(low)}, {number_text(high)}{ends[1]}"
        self.description = description or f"a number in {interval}"

    def holds(self, x: Any) -> Any:
        above = x >= self.low if self.ends[0] == "[" else x > self.low
        return above & (x <= self.high if self.ends[1] == "]" else x < self.high)

    def parse(self, value: Any, flag: str) -> float:
        x = constant_value(value)
        if x is None or not self.holds(x):
            raise _number_refusal(self, value, flag)
        return x + 0.0


REAL = Real(description="a finite number")
POSITIVE = Real(0, description="a finite number above 0")
NON_NEGATIVE = Real(0, ends="[)", description="a finite number, 0 or more")
PROBABILITY = Real(0, 1, "[]")
EXTENDED_REAL = Real(ends="[]", description="a number, inf or -inf")


class Whole(Domain):
    metavar = "N"

    def __init__(self, low: int = -INT64_MAX - 1, high: int | None = INT64_MAX) -> None:
        self.low, self.high = low, high
        names = {-INT64_MAX - 1: "-2^63", INT64_MAX: "2^63-1", 1 << 64: "2^64"}
        upto = "up" if high is None else f"to {names.get(high, high)}"
        self.description = f"a whole number from {names.get(low, low)} {upto}"

    def holds(self, x: Any) -> Any:
        """For an array or a symbol."""
        inside = (x >= self.low) & (x <= (INT64_MAX if self.high is None else self.high))
        if x.dtype == "int64":
            return inside
        return inside & (x == x.astype("int64")) & (x < 2.0**63)

    def parse(self, value: Any, flag: str) -> int:
        if (n := exact_whole(value)) is None:
            n = _computed_whole(value)
        if n is None or n < self.low or (self.high is not None and n > self.high):
            raise _number_refusal(self, value, flag)
        return n


class Choice(Domain):
    metavar = "NAME"

    def __init__(self, *choices: str) -> None:
        self.choices = choices
        self.description = "one of " + ", ".join(choices)

    def parse(self, value: Any, flag: str) -> str:
        word = str(value).lower()
        if word not in self.choices:
            raise ParameterError(f"{self.refusal(value, flag)}{suggestion(word, self.choices)}")
        return word


class Switch(Domain):
    description = "true or false"

    def parse(self, value: Any, flag: str) -> bool:
        word = str(value).lower().removesuffix(".0")
        if word not in ("true", "false", "yes", "no", "on", "off", "1", "0"):
            raise self.refusal(value, flag)
        return word in ("true", "yes", "on", "1")


SWITCH = Switch()


class File(Domain):
    metavar = "FILE"
    description = "a file name, or - for standard input"

    def parse(self, value: Any, flag: str) -> Any:
        return super().parse(os.fspath(value) if isinstance(value, os.PathLike) else value, flag)


FILE = File()


class Formula(Domain):
    metavar = "EXPR"

    def __init__(self, variable: str) -> None:
        self.variable, self.description = variable, f"a formula in {variable}"

    def parse(self, value: Any, flag: str) -> Expression:
        from varigen.language.binding import Expression

        return Expression(super().parse(value, flag), self.variable, flag)


class Numbers(Domain):
    metavar = "LIST"

    def __init__(self, each: Real = REAL) -> None:
        self.each = each
        self.description = f"a list, each {each.description}"

    def listed(self, value: Any, flag: str) -> list[float]:
        return [self.each.parse(item, f"each of {flag}") for item in items(value, flag)]

    def parse(self, value: Any, flag: str) -> Any:
        return np.array(self.listed(value, flag))


class PlainNumbers(Numbers):
    """In a plain buffer, so that a table can be set up without NumPy."""

    def parse(self, value: Any, flag: str) -> Any:
        return array("d", self.listed(value, flag))


class NumbersOrLabels(Domain):
    """Integers if all are written so, else floats if all are numbers, else labels. Numbers come in
    a plain buffer, and so do Python's booleans, with the type code b."""

    metavar = "LIST"
    description = "a list of numbers or labels"

    def parse(self, value: Any, flag: str) -> array[Any] | list[str]:
        entries = items(value, flag)
        if all(type(entry).__name__ == "bool" for entry in entries):  # NumPy's too
            return array("b", map(bool, entries))
        texts = list(map(str, entries))
        lines = "\n".join(texts)
        if "" in texts or "\r" in lines or lines.count("\n") >= len(texts):
            broken = next(text for text in texts if not text or "\n" in text or "\r" in text)
            raise ParameterError(f"{flag} {quoted(broken)}: a label is one line, and not empty")
        try:
            numbers = array("d", map(float, texts))
        except ValueError:
            return texts
        # 007 is a code, and would not come back as it was written.
        if re.search(r"(?m)^0\d|_|[^ -~\n]", lines):
            return texts
        if re.search(r"[^-+\d\n]", lines):
            for text in (text for text, x in zip(texts, numbers, strict=True) if x - x):
                raise REAL.refusal(text, f"each of {flag}")
            return array("d", [x + 0.0 for x in numbers])
        if max(map(abs, numbers)) < 1e15:
            return array("q", map(int, numbers))
        whole = Whole()
        return array("q", [whole.parse(text, f"each of {flag}") for text in texts])


class Several(Domain):
    """A list with commas between, of which each entry counts once."""

    metavar = "LIST"

    def __init__(self, each: Domain) -> None:
        self.each, self.choices = each, each.choices

    def parse(self, value: Any, flag: str) -> list[Any]:
        return list(dict.fromkeys(self.each.parse(item, flag) for item in items(value, flag)))


class Repeated(Domain):
    """An option that may be given several times."""

    def __init__(self, each: Domain) -> None:
        self.each, self.metavar, self.description = each, each.metavar, each.description

    def entries(self, value: Any, flag: str) -> list[Any]:
        if isinstance(value, dict):
            return list(value.items())
        return [value] if isinstance(value, str) else items(value, flag)

    def parse(self, value: Any, flag: str) -> list[Any]:
        return [self.each.parse(entry, flag) for entry in self.entries(value, flag)]


class Assignment(Domain):
    metavar = description = "NAME=VALUE"

    def parse(self, value: Any, flag: str) -> tuple[str, Any]:
        parts = value.split("=", 1) if isinstance(value, str) else value
        if not isinstance(parts, list | tuple) or len(parts) != 2 or not str(parts[0]).strip():
            raise self.refusal(value, flag)
        return str(parts[0]).strip(), parts[1]


def interval(value: Any, flag: str) -> tuple[float, float]:
    """LO:HI or a pair, with an empty end or None for no bound. Whole ends stay exact."""
    ends = value.split(":") if isinstance(value, str) else items(value, flag)
    if len(ends) != 2:
        raise ParameterError(f"{flag} must be LO:HI, LO: or :HI, not {quoted(value)}")

    def bound(end: Any, default: float) -> float:
        if end is None or not str(end).strip():
            return default
        whole = exact_whole(end)
        exact = whole is not None and abs(whole) <= INT64_MAX
        return whole if whole is not None and exact else EXTENDED_REAL.parse(end, flag)

    low, high = bound(ends[0], -math.inf), bound(ends[1], math.inf)
    if low > high:
        raise ParameterError(f"{flag} {quoted(value)}: the lower end is above the upper one")
    return low, high

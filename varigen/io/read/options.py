"""What the reader is asked: the source, what its user says of it, and the columns to read."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from varigen.errors import ParameterError, option, quoted
from varigen.io.formats import DTYPE, FORMAT
from varigen.language.values import Choice, Switch, Whole, items

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DATE_ORDER = Choice("day-first", "month-first")
INPUT_FORMAT = Choice(*dict.fromkeys([*FORMAT.choices, "xls", "ods"]))


class _YesOrNo(Switch):
    description = "yes or no"


def either(name: str, *values: str) -> str:
    """For a message: the option with each of these values."""
    return " or ".join(option(name, value) for value in values)


def _delimiter(value: Any, flag: str) -> str:
    mark = DELIMITERS.get(value, value) if isinstance(value, str) else "??"
    if len(mark) > 1 or mark in ('"', "\n", "\r") or mark.isalnum() or not mark.isascii():
        raise ParameterError(
            f"{flag} must be comma, semicolon, tab, space, none or one sign, not {quoted(value)}"
        )
    return str(mark)


def _encoding(value: Any, flag: str) -> str:
    try:
        b"a".decode(value, "ignore")
    except (LookupError, TypeError, ValueError):
        raise ParameterError(f"{flag} {quoted(value)} is unknown; try utf-8 or cp1252") from None
    return codecs.lookup(value).name


def _tokens(value: Any, flag: str) -> tuple[str, ...]:
    """One token, or a list of them."""
    if isinstance(value, tuple | list) and not value:
        return ()
    tokens = [value] if isinstance(value, str) else items(value, flag)
    return tuple(str(token).strip() for token in tokens)


_PARSERS: dict[str, Callable[[Any, str], Any]] = {
    "column": lambda value, _: str(value),
    "delimiter": _delimiter,
    "decimal": lambda value, flag: DECIMALS[Choice(*DECIMALS).parse(value, flag)],
    "encoding": _encoding,
    "skip": Whole(0).parse,
    "input_format": INPUT_FORMAT.parse,
    "input_dtype": DTYPE.parse,
    "header": _YesOrNo().parse,
    "sheet": lambda value, _: str(value),
    "na": _tokens,
    "dates": DATE_ORDER.parse,
    "differences": _YesOrNo().parse,
}


class ReadOptions(NamedTuple):
    column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int = 0
    input_format: str | None = None
    input_dtype: str | None = None
    header: bool | None = None
    sheet: str | None = None
    na: tuple[str, ...] = ()
    dates: str | None = None
    differences: bool = False

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> ReadOptions:
        present = {name: value for name in _PARSERS if (value := given.get(name)) is not None}
        return cls(**{name: _PARSERS[name](value, option(name)) for name, value in present.items()})

    def words(self) -> list[str]:
        """The flags that say the same on a command line."""
        delimiters = {mark: name for name, mark in reversed(DELIMITERS.items())}
        spellings: dict[str, Any] = {"delimiter": delimiters, "header": {True: "yes", False: "no"}}
        words = []
        for name, value in self._asdict().items():
            if name != "differences" and value != self._field_defaults[name]:
                for entry in value if name == "na" else [spellings.get(name, {}).get(value, value)]:
                    words += ["--" + name.replace("_", "-"), str(entry)]
        return [*words, "--differences"] if self.differences else words


class DataFile(NamedTuple):
    path: str  # - is standard input
    options: ReadOptions = ReadOptions()

    def __str__(self) -> str:
        return "stdin" if self.path == "-" else self.path

    @property
    def paths(self) -> list[str]:
        return [self.path]


class InMemory(NamedTuple):
    data: Any
    options: ReadOptions = ReadOptions()

    def __str__(self) -> str:
        return "data"


class ColumnRequest(NamedTuple):
    """A column to be read. With no `column`, it is the one that the options name, or the obvious.

    | kind | gives |
    | number | doubles, with timestamps as seconds |
    | measure | doubles, times or dates |
    | time | the same, and prefers a column of timestamps |
    | event | 1 where an event was seen, and otherwise 0 |
    | label | labels |
    | outcome | labels, among which may be NA |
    """

    column: Any = None  # a name, a position from 1, or for data in memory the values themselves
    option: str = "column"  # that named it, for messages
    kind: str = "number"
    labels: list[str] | None = None  # those that are known; others are appended to this very list
    censored: bool = False  # cells such as >900 are allowed
    optional: bool = False  # a row is kept even if this cell is missing
    finite: bool = False  # otherwise an optional cell may be infinite, as an open bound is

    @property
    def flag(self) -> str:
        return option(self.option.lstrip("-"))

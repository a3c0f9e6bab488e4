"""What the reader is asked: the source, what its user says of it, and the columns to read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from varigen.errors import flag, option
from varigen.options import checked
from varigen.options.reading import DELIMITERS, READING_INPUTS


def either(name: str, *values: str) -> str:
    """For a message: the option with each of these values."""
    return " or ".join(option(name, value) for value in values)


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
        return cls(**checked(READING_INPUTS, given))

    def words(self) -> list[str]:
        """The flags that say the same on a command line."""
        delimiters = {mark: name for name, mark in reversed(DELIMITERS.items())}
        spellings: dict[str, Any] = {"delimiter": delimiters, "header": {True: "yes", False: "no"}}
        words = []
        for name, value in self._asdict().items():
            if name != "differences" and value != self._field_defaults[name]:
                for entry in value if name == "na" else [spellings.get(name, {}).get(value, value)]:
                    words += [flag(name), str(entry)]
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

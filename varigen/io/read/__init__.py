"""Reading data. Here is what the reader is asked: the source, how to read it, and its columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from varigen.errors import flag, option
from varigen.options import checked
from varigen.options.files import DELIMITERS, READING_INPUTS

files_opened = 0  # so far; whoever keeps a result can tell by this whether it rests on a file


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
    pattern: str | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> ReadOptions:
        return cls(**checked(READING_INPUTS, given))

    def words(self) -> list[str]:
        """The flags that say the same on a command line."""
        words = []
        for name, value in self._asdict().items():
            if name == "differences" or value == self._field_defaults[name]:
                continue
            if name == "delimiter":
                value = next((word for word, mark in DELIMITERS.items() if mark == value), value)
            elif name == "header":
                value = "yes" if value else "no"
            for entry in value if name == "na" else [value]:
                words += [flag(name), str(entry)]
        return [*words, flag("differences")] if self.differences else words


class DataFile(NamedTuple):
    path: str  # of a file or a folder; - is standard input
    options: ReadOptions = ReadOptions()
    more: tuple[str, ...] = ()  # the paths of further parts
    # Not among the ReadOptions, since the commands that draw have other options of these names.
    where: str | None = None
    table: str | None = None

    @classmethod
    def parse(cls, paths: str | Sequence[str] | None, given: Mapping[str, Any]) -> DataFile:
        """With no path, it is standard input."""
        first, *more = [paths] if isinstance(paths, str) else paths or ["-"]
        options = ReadOptions.parse(given)
        return cls(first, options, tuple(more), given.get("where"), given.get("table"))

    def __str__(self) -> str:
        first = "stdin" if self.path == "-" else self.path
        return f"{first} and {len(self.more)} more" if self.more else first

    @property
    def paths(self) -> list[str]:
        return [self.path, *self.more]

    def flags(self) -> list[str]:
        """The words, after the paths, with which a command reads the same data."""
        words = self.options.words()
        for name, value in ("where", self.where), ("table", self.table):
            if value is not None:
                words += [flag(name), value]
        return words


class InMemory(NamedTuple):
    data: Any
    options: ReadOptions = ReadOptions()
    where: str | None = None

    def __str__(self) -> str:
        return "data"


class ColumnRequest(NamedTuple):
    """A column to be read. With no `column`, it is the one that the options name, or the obvious.

    | kind | gives |
    | number | doubles, with timestamps as seconds |
    | measure | doubles, times or dates |
    | time | the same, and prefers a column of timestamps |
    | event, censored | 1 where an event was seen, from a column that marks those, or the others |
    | typed | whichever type the cells have |
    | label | labels |
    | outcome, listing | labels, among which may be NA |
    """

    column: Any = None  # a name, a position from 1, or for data in memory the values themselves
    option: str = "column"  # that named it, for messages
    kind: str = "number"
    labels: list[str] | None = None  # those that are known; others are appended to this very list
    censored: bool = False  # cells such as >900 are allowed
    optional: bool = False  # a row is kept even if this cell is missing
    finite: bool = False  # otherwise an optional cell may be infinite, as an open bound is
    or_labels: bool = False  # a column of labels will do in place of numbers
    repeats: bool = False  # where there are very many labels, their list may have one twice

    @property
    def flag(self) -> str:
        return option(self.option)

    @property
    def holds_values(self) -> bool:
        return not isinstance(self.column, str | int | None)

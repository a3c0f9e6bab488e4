"""What a user can say about a file that cannot be told from the file itself."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from typing import Any, NamedTuple

from varigen.errors import ParameterError, quoted
from varigen.io.formats import DTYPE, FORMAT
from varigen.language.values import Choice, Whole

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _delimiter(value: Any) -> str:
    mark = DELIMITERS.get(value, value) if isinstance(value, str) else "??"
    if len(mark) > 1 or mark in ('"', "\n", "\r") or mark.isalnum() or not mark.isascii():
        raise ParameterError(
            "--delimiter must be comma, semicolon, tab, space, none or one sign, "
            f"not {quoted(value)}"
        )
    return str(mark)


def _encoding(value: Any) -> str:
    try:
        b"a".decode(value, "ignore")
    except (LookupError, TypeError, ValueError):
        raise ParameterError(
            f"--encoding {quoted(value)} is unknown; try utf-8 or cp1252"
        ) from None
    return codecs.lookup(value).name


class ReadOptions(NamedTuple):
    column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int = 0
    input_format: str | None = None
    input_dtype: str | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> ReadOptions:
        parsers: dict[str, Any] = {
            "column": str,
            "delimiter": _delimiter,
            "decimal": lambda value: DECIMALS[Choice(*DECIMALS).parse(value, "--decimal")],
            "encoding": _encoding,
            "skip": lambda value: Whole(0).parse(value, "--skip"),
            "input_format": lambda value: FORMAT.parse(value, "--input-format"),
            "input_dtype": lambda value: DTYPE.parse(value, "--input-dtype"),
        }
        present = {name: value for name in parsers if (value := given.get(name)) is not None}
        return cls(**{name: parsers[name](value) for name, value in present.items()})


class DataFile(NamedTuple):
    path: str  # - is standard input
    options: ReadOptions = ReadOptions()

    def __str__(self) -> str:
        return "stdin" if self.path == "-" else self.path

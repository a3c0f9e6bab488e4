"""What a user can say about a file that cannot be told from the file itself."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from varigen.errors import ParameterError, quoted
from varigen.io.formats import DTYPE, FORMAT
from varigen.language.values import Choice, Switch, Whole, items

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DATE_ORDER = Choice("day-first", "month-first")
INPUT_FORMAT = Choice(*dict.fromkeys([*FORMAT.choices, "xls", "ods"]))


class _YesOrNo(Switch):
    description = "yes or no"


_YES_OR_NO = _YesOrNo()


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


def _tokens(value: Any) -> tuple[str, ...]:
    """One token, or a list of them."""
    if isinstance(value, tuple | list) and not value:
        return ()
    tokens = [value] if isinstance(value, str) else items(value, "--na")
    return tuple(str(token).strip() for token in tokens)


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "column": str,
    "delimiter": _delimiter,
    "decimal": lambda value: DECIMALS[Choice(*DECIMALS).parse(value, "--decimal")],
    "encoding": _encoding,
    "skip": lambda value: Whole(0).parse(value, "--skip"),
    "input_format": lambda value: INPUT_FORMAT.parse(value, "--input-format"),
    "input_dtype": lambda value: DTYPE.parse(value, "--input-dtype"),
    "header": lambda value: _YES_OR_NO.parse(value, "--header"),
    "sheet": str,
    "na": _tokens,
    "dates": lambda value: DATE_ORDER.parse(value, "--dates"),
    "differences": lambda value: _YES_OR_NO.parse(value, "--differences"),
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
        return cls(**{name: _PARSERS[name](value) for name, value in present.items()})

    def words(self) -> list[str]:
        """The flags that say the same on a command line."""
        delimiters = {mark: name for name, mark in reversed(DELIMITERS.items())}
        spellings: dict[str, Any] = {"delimiter": delimiters, "header": {True: "yes", False: "no"}}
        words = []
        for name, value in self._asdict().items():
            if name != "differences" and value != self._field_defaults[name]:
                for entry in value if name == "na" else [spellings.get(name, {}).get(value, value)]:
                    words += ["--" + name.replace("_", "-"), str(entry)]
        return words + ["--differences"] * self.differences


class DataFile(NamedTuple):
    path: str  # - is standard input
    options: ReadOptions = ReadOptions()

    def __str__(self) -> str:
        return "stdin" if self.path == "-" else self.path

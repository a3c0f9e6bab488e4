"""varigen table"""

from __future__ import annotations

import re
from typing import Any

from varigen.catalogue.model import build_columns
from varigen.cli import options, reading, writing_options
from varigen.cli.command import Argument, Command
from varigen.errors import ParameterError, quoted


def _column(text: str) -> tuple[str, str]:
    """The name ends at the first = that a distribution's name follows."""
    match = re.fullmatch(r"(?s)(.+?)=(\s*[A-Za-z][\w-]*\s*(?:\(.*)?)", text)
    if not match or match[1].count("(") > match[1].count(")"):
        raise ParameterError(
            f"{quoted(text)} must be NAME=SPEC, such as 'wait=exponential(rate=2)'"
        )
    return match[1].strip(), match[2].strip()


def _table(**given: Any) -> None:
    from varigen.cli.output import emit

    emit(build_columns(map(_column, given["columns"])), given)


command = Command(
    "table",
    "Draw several named columns at once",
    _table,
    [
        Argument("columns", "NAME=SPEC...", nargs=-1),
        options.COUNT,
        *options.SAMPLING,
        *options.RANDOMNESS,
        *writing_options.OUTPUT,
        *reading.reading_options(writes=True, hidden=True),
    ],
    about="A SPEC is a distribution in one word, such as normal(sd=2,method=polar,truncate=0:). A "
    "column's values depend on the seed and its name alone. The default format is CSV.",
    examples=["varigen table 'wait=exponential(rate=2)' 'kind=discrete(values=[get,put])' -n 5"],
)

"""Users' text as varigen prints it: quoted so that the parser, a shell, SQL or a spreadsheet gives
it back."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

KEYWORDS = ("and", "or", "not")
NAME = r"[^\W\d]\w*"  # that needs no backticks
_TAKEN = {*KEYWORDS, "pi", "e", "tau", "inf", "row", "correlate", "copula"}


def quoted_name(name: str) -> str:
    plain = re.fullmatch(NAME, name) and name not in _TAKEN
    return name if plain else "`" + name.replace("`", "``") + "`"


def quoted_label(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'


def _cmd_part(part: str) -> str:
    if part in ("%", "\n"):  # quotes do not tame these two, so they stand outside with a caret
        return "^%" if part == "%" else "^\n\n"
    # A backslash is special only before a quote. A quote is doubled, since cmd.exe would take \"
    # for the end of the quoted part, and obey any & that follows.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') + '"'


def _cmd_word(word: str) -> str:
    if re.fullmatch(r"[\w+:./\\-]+", word, re.ASCII):
        return word
    return "".join(map(_cmd_part, re.findall(r"[%\n]|[^%\n]+", word))) or '""'


def for_cmd(words: Iterable[str]) -> str:
    return " ".join(map(_cmd_word, words))


def command_line(words: Iterable[str]) -> str:
    """For cmd.exe on Windows, and for a POSIX shell elsewhere and in Git Bash."""
    import shlex

    if os.name == "nt" and "MSYSTEM" not in os.environ:
        return for_cmd(words)
    return shlex.join(words)


_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A sign before a number starts no formula. This decides bytes that are written, so it stays as it
# is whatever else the reader learns to take for a number.
_GROUPED = r"[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+)|[1-9]\d?(?:,\d\d)+,\d{3}"
_SIGNED_NUMBER = rf"[-+](?:(?:{_GROUPED}|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def in_quotes(text: str) -> str:
    """As a cell of CSV, or a name in SQL."""
    return '"' + text.replace('"', '""') + '"'


def guarded(text: str) -> str:
    """With a ' in front if a spreadsheet would run it as a formula.

    Text that looks guarded already gets one more, so that no two labels are written alike.
    """
    bare = text.lstrip("'")
    runs = bare.lstrip(" ").startswith(_FORMULA_STARTS) and not re.fullmatch(_SIGNED_NUMBER, bare)
    return "'" + text if runs else text


def unguarded(cell: str) -> str:
    """The label that `guarded` turned into this cell."""
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell

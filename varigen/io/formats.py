"""What reading and writing share: quotes, and the guard on labels that a spreadsheet would run."""

import re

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

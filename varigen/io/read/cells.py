"""What the text of one cell means: a number as people write it, a label, or nothing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "#na", "<na>", "null", "\\n", "none", "-", "\u2014", ".", "?"}
)
SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!")
_LOOK_ALIKES = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # fullwidth forms
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u202f\u2009'\u2019"), ord(" ")),  # all group thousands
}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+"
    if grouping == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    digits = rf"(?:(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_PLAIN = re.compile(r"-?\d++\.?\d*+")  # most are, and this is quicker
_IN_FULL = re.compile(r"-?(?=[\d.]{16})\d+\.\d+(?:e[-+]\d+)?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)


def to_number(cell: str, decimal: str) -> float | None:
    """None for a cell that is no number. NaN and infinities come back as they are."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if not _NUMBER[decimal].fullmatch(cell):
        cell = cell.translate(_LOOK_ALIKES).strip()
        if cell[:1] + cell[-1:] == "()":  # as accountants write a negative
            cell = "-" + cell[1:-1]
        elif cell.endswith("-"):
            cell = "-" + cell[:-1]
        if not _NUMBER[decimal].fullmatch(cell) and not _NOT_FINITE.fullmatch(cell):
            return None
    if decimal == ",":
        cell = cell.replace(".", "").replace(",", ".")
    return float(cell.replace(",", "").replace(" ", ""))


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def any_number(cell: str) -> float:
    """Roughly, for judging a layout: with either decimal mark, and 0 if it is no number."""
    return to_number(cell, ".") or to_number(cell, ",") or 0.0


def are_in_full(cells: Sequence[str]) -> bool:
    """Whether most have all the digits of a double, as no one would type them."""
    return sum(bool(_IN_FULL.fullmatch(cell)) for cell in cells) * 2 > len(cells)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these numbers need; None if each would do."""
    lead = sum((to_number(c, ".") is not None) - (to_number(c, ",") is not None) for c in cells)
    return "." if lead > 0 else "," if lead < 0 else None


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def censoring(cell: str) -> tuple[str, int]:
    """The cell without its mark, and the side of it on which the true value lies: 1, -1 or 0."""
    if cell.startswith((">", "<", "\u2265", "\u2264")):
        return cell[1:].lstrip("= "), 1 if cell[0] in ">\u2265" else -1
    return (cell[:-1].rstrip(), 1) if cell.endswith("+") else (cell, 0)


class MissingValues:
    """The usual spellings of a missing value, and those of --na."""

    def __init__(self, tokens: Iterable[str]) -> None:
        self._spellings = MISSING | {token.lower() for token in tokens}
        numbers = (to_number(token, decimal_mark([token]) or ".") for token in tokens)
        self.numbers = [number for number in numbers if number is not None]

    def __contains__(self, cell: str) -> bool:
        return cell.lower() in self._spellings

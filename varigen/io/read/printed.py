"""What other programs print, made into plain lines: lists in brackets, and tables with rules."""

from __future__ import annotations

import re
from collections.abc import Iterator

from varigen.errors import InputError
from varigen.io.read.options import DataFile

_HEAD = 1 << 14
_NUMBER = rb"(?:[-+]?(?:\.?\d[\d.]*(?:e[-+]?\d+)?L?|inf\w*)|nan?|null|none|np\.\w+\([^()]*\))"
_PROMPTS = rb"\s*(?:(?:#(?![#>] +\[)|>|In \[\d+\]:).*\n\s*)*?(?:>>> |> |Out\[\d+\]: *)?"
_LIST = re.compile(
    _PROMPTS + rb"(?:(?:\w+ )?[\w.$]+\s*(?:<-|:?=)\s*)?"
    rb"(?:c(?=\()|[\w.]+(?=\(\s*[\[(])|(?=[\[{]|\([^()\n]*, ))"
    rb"(?=[\[({\s]+(?:" + _NUMBER + rb"[\s,;\])}]|\]))",
    re.IGNORECASE,
)
_BRACKET = re.compile(rb"[\[({]|[\])}]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[](){}"))
_ABOUT_THE_ARRAY = re.compile(rb"dtype=[\w.']+|shape=\([\d, ]*\)|device='[\w:]+'")
_WRAPPED = re.compile(rb"np\.\w+\(([^()]*)\)|(?<=\d)L\b")
_R_INDEX = rb"(?:#[#>] )? *\[%s\] "
_R_TITLE = rb"(?:\$\w+\n|Time Series:\n(?:\w+ = .*\n){3}|Time differences in \w+\n)?"
_R_VECTOR = re.compile(
    _PROMPTS + _R_TITLE + rb"(?=" + _R_INDEX % b"1" + rb" *" + _NUMBER + rb"\s)", re.IGNORECASE
)
_R_MATRIX = re.compile(_PROMPTS + rb"(?= *\[,1\])")


def _without_wrappers(text: bytes) -> bytes:
    if b"=" in text:
        text = _ABOUT_THE_ARRAY.sub(b"", text)
    return _WRAPPED.sub(lambda m: m[1] or b"", text) if b"np." in text or b"L" in text else text


def list_start(text: bytes) -> int | None:
    """Where the first bracket is, if this is a list of numbers as Python, R or JSON writes one."""
    if not (found := _LIST.match(text, 0, _HEAD)):
        return None
    body = _without_wrappers(text[found.end() : _HEAD]).partition(b"\n```")[0]
    depth = closed = 0
    for bracket in _BRACKET.finditer(body):
        if not depth and body[closed : bracket.start()].strip(b" \t\n,;"):
            return None  # the brackets were part of a cell, as in [0, 10) 5
        depth, closed = depth + (1 if bracket[0] in b"[({" else -1), bracket.end()
    goes_on = not depth and body[closed:].strip(b" \t\n,;")
    return None if goes_on or b'"' in body or b": " in body else found.end()


def has_rows(text: bytes) -> bool:
    """Whether a list is made of lists."""
    body = _without_wrappers(text[:_HEAD]).lstrip(b"[({ \n")
    return bool(re.search(rb"[\[({]|;\s*\S", body))


def list_lines(chunks: Iterator[bytes], in_rows: bool, file: DataFile) -> Iterator[bytes]:
    """A line for each value, or for each inner list, with tabs between its values."""
    between = b"\t" if in_rows else b"\n"
    plain = bytes.maketrans(b"[({, \t\n])};", between * 7 + b"\n" * 4)
    pending, depth, more = b"", 0, True
    while more:
        more = bool(text := next(chunks, b""))
        text = pending + text
        cut = max(text.rfind(end) for end in (b"]" if in_rows else b", \n")) + 1
        text, pending = (text[:cut], text[cut:]) if more else (text, b"")
        if len(pending) > 1 << 24:
            raise InputError(f"{file}: an entry of the list is over 16 MB long")
        text = _without_wrappers(text)
        if b"..." in text:
            raise InputError(f"{file}: the list was printed with '...' for some of its values")
        brackets = text.translate(None, _NOT_BRACKETS)
        depth += 2 * sum(map(brackets.count, b"[({")) - len(brackets)
        text = text.replace(b", ", b",").translate(plain)
        if in_rows:
            text = b"\n".join(b"\t".join(row.split()) for row in text.split(b"\n"))
        while b"\n\n" in text:
            text = text.replace(b"\n\n", b"\n")
        if depth and not more:
            raise InputError(f"{file}: the list is cut off, or its brackets do not match")
        if text := text.strip(b"\n"):
            yield text + b"\n"


def r_start(text: bytes) -> int | None:
    """Where a vector or a matrix begins, if R printed it."""
    found = _R_VECTOR.match(text, 0, _HEAD) or _R_MATRIX.match(text, 0, _HEAD)
    return found.end() if found else None


def r_lines(chunks: Iterator[bytes], file: DataFile) -> Iterator[bytes]:
    """Without the indices that R prints beside and above the values."""
    is_matrix = None
    for text in chunks:
        is_matrix = text.lstrip().startswith(b"[,") if is_matrix is None else is_matrix
        if re.search(rb"(?m)^ *\[,(?!1\])", text):
            raise InputError(f"{file}: R printed this matrix in parts; save it with write.csv")
        text = re.sub(rb"(?m)^(?:" + _R_INDEX % rb"\d+,?" + rb"| *\[,1\].*|>.*)", b"", text)
        yield text if is_matrix else b"\n".join([*text.split(), b""])

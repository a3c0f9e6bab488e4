"""The tokenizer. It reads on demand, since a label or a file name needs no quotes in a SPEC."""

from __future__ import annotations

import re
from typing import Literal, cast

from varigen.errors import ParameterError
from varigen.lazy import NamedTuple

DEEPEST_TEXT = 16  # brackets within a value that is taken as text
KEYWORDS = ("and", "or", "not")
NAME = r"[^\W\d]\w*"

Kind = Literal["number", "name", "label", "column", "mark", "end"]
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"""|(?P<label>["'])|(?P<column>`)|(?P<mark>\*\*|[<>=!]=|\S)|(?P<end>))"""
)


class Span(NamedTuple):
    """A piece of the user's text that knows where it came from, so that errors can point at it."""

    text: str
    where: str  # an option, a column or a file
    line: int = 0  # of the file, from 1, on which it starts
    start: int = 0  # where its formula begins

    def error(self, at: int, problem: str) -> ParameterError:
        """The second line shows the text with an arrow at the place."""
        before, after = self.text[max(at - 30, 0) : at], self.text[at : at + 30]
        if self.line:
            before, after = before.rpartition("\n")[2], after.partition("\n")[0]
        shown = "".join(c if c.isprintable() else "?" for c in f"{before} --> {after}").strip()
        if self.line:
            return ParameterError(f"{self.place(at)}: {problem}\n  {shown}")
        return ParameterError(f"{self.where}: {problem} at character {at + 1}\n  {shown}")

    def place(self, at: int) -> str:
        if not self.line:
            return self.where
        line, column = self.line + self.text.count("\n", 0, at), at - self.text.rfind("\n", 0, at)
        return f"{self.where}, line {line}, column {column}"


class Token(NamedTuple):
    kind: Kind
    text: str  # of a label or a column in backticks, only the opening quote
    at: int

    def __str__(self) -> str:
        return repr(self.text) if self.text else "the end"


class Tokens:
    def __init__(self, span: Span) -> None:
        self.span, self.text = span, span.text
        self.seek(span.start)

    def seek(self, at: int) -> None:
        match = _TOKEN.match(self.text, at)
        assert match
        assert match.lastgroup
        kind, text = match.lastgroup, match[match.lastgroup]
        self.next = Token(
            "mark" if text in KEYWORDS else cast(Kind, kind), text, match.end() - len(text)
        )

    def error(self, problem: str) -> ParameterError:
        return self.span.error(self.next.at, problem)

    def take(self) -> Token:
        token = self.next
        self.seek(token.at + len(token.text))
        return token

    def accept(self, *marks: str) -> str:
        return self.take().text if self.next.text in marks else ""

    def expect(self, mark: str, wanted: str = "") -> None:
        if self.next.text != mark:
            hints = {"=": " (write == to compare)", "&": " (write and)", "|": " (write or)"}
            follows = self.next.kind in ("number", "name", "column") or self.next.text == "("
            hint = " (write * to multiply)" if follows else hints.get(self.next.text, "")
            raise self.error(f"expected {wanted or repr(mark)}, found {self.next}{hint}")
        self.take()

    def ahead(self, pattern: str) -> re.Match[str] | None:
        return re.compile(pattern).match(self.text, self.next.at)

    def since(self, start: int) -> str:
        return self.text[start : self.next.at].strip()

    def _closing(self, at: int) -> int:
        """Just past the quote that closes the one at `at`. A doubled quote stands for itself."""
        quote = self.text[at]
        match = re.compile(f"{quote}(?:[^{quote}]|{quote * 2})*+{quote}").match(self.text, at)
        if not match:
            raise self.span.error(at, "this quote is never closed")
        return match.end()

    def take_quoted(self) -> str:
        quote, start = self.next.text, self.next.at
        self.seek(end := self._closing(start))
        return self.text[start + 1 : end - 1].replace(quote * 2, quote)

    def take_text(self) -> str:
        """Quoted text, or bare text with balanced brackets up to a comma or a closing bracket."""
        if self.next.kind == "label":
            return self.take_quoted()
        start = at = self.next.at
        closers: list[str] = []
        previous = ""
        while (mark := self.text[at : at + 1]) and (closers or mark not in ",)]"):
            if mark in "([":
                closers.append(")" if mark == "(" else "]")
                if len(closers) >= DEEPEST_TEXT:
                    raise self.span.error(at, f"brackets nest more than {DEEPEST_TEXT} deep")
            elif mark in ")]" and mark != (closer := closers.pop()):
                raise self.span.error(at, f"expected {closer}")
            opens_quote = mark in "'\"" and closers and previous in "=[,"
            at = self._closing(at) if opens_quote else at + 1
            previous = previous if mark.isspace() else mark
        if closers or at == start:
            raise self.span.error(at, f"expected {closers[-1] if closers else 'a value'}")
        self.seek(at)
        return self.since(start)

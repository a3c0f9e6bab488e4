"""A SPEC is a distribution in one word: weibull(alpha=2,beta=1.5).

A value is a [list], quoted text, or bare text with balanced brackets, so that expressions and
further SPECs need no quotes. What a value means is for its parameter's domain to say.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from varigen.errors import ParameterError
from varigen.language.values import pointing

LONGEST = 100_000
DEEPEST = 16


class Spec(NamedTuple):
    name: str
    arguments: list[tuple[str, str | list[str]]]


class _Parser:
    def __init__(self, text: str, flag: str) -> None:
        self.text, self.flag, self.at = text, flag, 0

    def error(self, problem: str) -> ParameterError:
        return pointing(self.flag, self.text, self.at, problem)

    def peek(self) -> str:
        while self.text[self.at : self.at + 1].isspace():
            self.at += 1
        return self.text[self.at : self.at + 1]

    def accept(self, mark: str) -> bool:
        found = self.peek() == mark
        self.at += found
        return found

    def expect(self, mark: str, wanted: str) -> None:
        if not self.accept(mark):
            raise self.error(f"expected {wanted}")

    def word(self, wanted: str) -> str:
        self.peek()
        match = re.compile(r"[A-Za-z][\w-]*", re.ASCII).match(self.text, self.at)
        if not match:
            raise self.error(f"expected {wanted}")
        self.at = match.end()
        return match.group()

    def quoted(self) -> str:
        """A doubled quote inside stands for itself."""
        quote = self.text[self.at]
        pattern = re.compile(f"{quote}((?:[^{quote}]|{quote * 2})*+){quote}")
        match = pattern.match(self.text, self.at)
        if not match:
            raise self.error("this quote is never closed")
        self.at = match.end()
        return match.group(1).replace(quote * 2, quote)

    def bare(self) -> str:
        start, previous = self.at, ""
        closers: list[str] = []
        while (mark := self.peek()) and (closers or mark not in ",)]"):
            if mark in "'\"" and closers and previous in "=[,":
                self.quoted()
            else:
                if mark in "([":
                    closers.append(")" if mark == "(" else "]")
                    if len(closers) >= DEEPEST:
                        raise self.error(f"brackets nest more than {DEEPEST} deep")
                elif mark in ")]" and mark != (closer := closers.pop()):
                    raise self.error(f"expected {closer}")
                self.at += 1
            previous = mark
        if closers or start == self.at:
            raise self.error(f"expected {closers[-1] if closers else 'a value'}")
        return self.text[start : self.at].strip()

    def item(self) -> str:
        return self.quoted() if self.peek() in ("'", '"') else self.bare()

    def value(self) -> str | list[str]:
        if not self.accept("["):
            return self.item()
        entries = [self.item()]
        while self.accept(","):
            entries.append(self.item())
        self.expect("]", "a comma or ]")
        return entries

    def spec(self) -> Spec:
        spec = Spec(self.word("the name of a distribution"), [])
        if self.accept("(") and not self.accept(")"):
            while not spec.arguments or self.accept(","):
                key = self.word("name=value")
                self.expect("=", f"= after {key} (lists go in [brackets])")
                spec.arguments.append((key, self.value()))
            self.expect(")", "a comma or )")
        if self.peek():
            raise self.error("unexpected text")
        return spec


def parse_spec(text: str, flag: str) -> Spec:
    if len(text) > LONGEST:
        raise ParameterError(f"{flag}: a SPEC may have at most {LONGEST} characters")
    return _Parser(text, flag).spec()

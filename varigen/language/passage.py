"""A piece of the user's text that knows where it came from, so that errors can point into it."""

from __future__ import annotations

from typing import NamedTuple

from varigen.errors import ParameterError


class Passage(NamedTuple):
    text: str
    where: str  # a flag, a column or a file
    line: int = 0  # from 1, if it is a line of a file
    start: int = 0  # where its formula begins

    def error(self, at: int, problem: str) -> ParameterError:
        """The second line shows the text with an arrow at the place."""
        before, after = self.text[max(at - 30, 0) : at], self.text[at : at + 30]
        shown = "".join(c if c.isprintable() else "?" for c in f"{before} --> {after}").strip()
        if self.line:
            return ParameterError(f"{self.place(at)}: {problem}\n  {shown}")
        return ParameterError(f"{self.where}: {problem} at character {at + 1}\n  {shown}")

    def place(self, at: int) -> str:
        return f"{self.where}, line {self.line}, column {at + 1}" if self.line else self.where

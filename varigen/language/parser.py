"""The one parser, for numbers, SPECs and formulas: its tokenizer, and the tree that it gives.

Each node knows the character at which it starts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias, cast

from varigen.errors import ParameterError
from varigen.language.quoting import KEYWORDS, NAME
from varigen.lazy import NamedTuple

DEEPEST_TEXT = 16  # brackets within a value that is taken as text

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


LONGEST = 100_000
DEEPEST = 40
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

# From the loosest to the tightest. `not` comes before the comparisons, and signs after them all.
_LEVELS = ("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/", "%")
_KEYWORD = r"([A-Za-z][A-Za-z0-9_.-]*|`(?:[^`]|``)+`)\s*=(=?)"


class Number(NamedTuple):
    at: int
    text: str


class Label(NamedTuple):
    at: int
    text: str


class Name(NamedTuple):
    at: int
    text: str
    in_backticks: bool = False


class Prefixed(NamedTuple):
    at: int
    mark: str  # - or not
    operand: Node


class Chain(NamedTuple):
    """Operands with marks of one precedence between them, so that a long sum is not deep."""

    at: int
    operands: list[Node]
    marks: list[str]


class Value(NamedTuple):
    """An argument, or an entry of a list. What it means is for its parameter to say."""

    at: int
    text: str
    formula: Node | None = None  # if a number is wanted, and the text reads as a formula
    mistake: ParameterError | None = None  # why it does not


class Argument(NamedTuple):
    at: int
    name: str | None
    value: Value | list[Value]
    source: str

    @property
    def entries(self) -> list[Value]:
        return self.value if isinstance(self.value, list) else [self.value]

    @property
    def text(self) -> str | list[str]:
        return [v.text for v in self.value] if isinstance(self.value, list) else self.value.text


class Call(NamedTuple):
    """Of a function or a distribution."""

    at: int
    name: str
    arguments: list[Argument]
    source: str

    @property
    def operands(self) -> list[Node]:
        values = (value for argument in self.arguments for value in argument.entries)
        return [value.formula for value in values if value.formula is not None]


Node: TypeAlias = Number | Label | Name | Prefixed | Chain | Call


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in the order of the text."""
    yield node
    if isinstance(node, Prefixed):
        yield from walk(node.operand)
    elif isinstance(node, Chain | Call):
        for operand in node.operands:
            yield from walk(operand)


def gates(chain: Chain) -> list[int]:
    """Which factors of a product are comparisons. If one is false the product is 0, even where
    another factor is undefined."""
    if not set(chain.marks) <= {"*", "/"}:
        return []
    factors = zip(["*", *chain.marks], chain.operands, strict=True)
    return [
        place
        for place, (mark, node) in enumerate(factors)
        if mark == "*" and isinstance(node, Chain) and node.marks[0] in COMPARISONS
    ]


class Vocabulary:
    """What the parser must know of the distributions. This one has none."""

    def is_distribution(self, name: str) -> bool:
        return False

    def takes_formula(self, distribution: str, parameter: str | None) -> bool:
        """Whether the parameter is numeric; for None, whether any may go by position."""
        return True


class Parser:
    def __init__(self, span: Span, vocabulary: Vocabulary) -> None:
        if len(span.text) > LONGEST:
            raise span.error(LONGEST, f"a SPEC or formula may have at most {LONGEST} characters")
        self.tokens, self.vocabulary, self.depth = Tokens(span), vocabulary, 0

    @contextmanager
    def deeper(self) -> Iterator[None]:
        if self.depth >= DEEPEST:
            raise self.tokens.error(f"the expression nests more than {DEEPEST} deep")
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1

    def formula(self, level: int = 0) -> Node:
        if level == len(_LEVELS):
            return self.signed()
        at = self.tokens.next.at
        if _LEVELS[level] is COMPARISONS and self.tokens.accept("not"):
            with self.deeper():
                return Prefixed(at, "not", self.formula(level))
        operands = [self.formula(level + 1)]
        marks: list[str] = []
        if _LEVELS[level] is COMPARISONS and (listed := self.tokens.ahead(r"in\s*\[")):
            self.tokens.seek(listed.end())
            while not marks or self.tokens.accept(","):
                marks.append("in")
                operands.append(self.formula(level + 1))
            self.tokens.expect("]", "a comma or ]")
            return Chain(at, operands, marks)
        while mark := self.tokens.accept(*_LEVELS[level]):
            marks.append(mark)
            operands.append(self.formula(level + 1))
        return Chain(at, operands, marks) if marks else operands[0]

    def signed(self) -> Node:
        at = self.tokens.next.at
        with self.deeper():
            if sign := self.tokens.accept("-", "+"):
                return Prefixed(at, "-", self.signed()) if sign == "-" else self.signed()
            base = self.atom()
            return (
                Chain(at, [base, self.signed()], ["^"]) if self.tokens.accept("^", "**") else base
            )

    def atom(self) -> Node:
        tokens = self.tokens
        kind, text, at = tokens.next
        if kind == "number":
            return Number(at, tokens.take().text)
        if kind == "label":
            return Label(at, tokens.take_quoted())
        if kind == "column":
            return Name(at, tokens.take_quoted(), in_backticks=True)
        if kind == "name":
            name = self.hyphenated() or text
            tokens.seek(at + len(name))
            if tokens.accept("("):
                return Call(at, name, self.arguments(name), tokens.since(at))
            return Name(at, name)
        if not tokens.accept("("):
            raise tokens.error(f"expected a value, found {tokens.next}")
        inner = self.formula()
        tokens.expect(")")
        return inner

    def hyphenated(self) -> str:
        """A hyphen is a minus, except within the name of a distribution."""
        match = self.tokens.ahead(r"\w+(?:-[A-Za-z]\w*){1,2}")
        name = match[0] if match else ""
        while "-" in name and not self.vocabulary.is_distribution(name):
            name = name.rpartition("-")[0]
        return name

    def arguments(self, callee: str) -> list[Argument]:
        tokens = self.tokens
        found: list[Argument] = []
        if tokens.accept(")"):
            return found
        while not found or tokens.accept(","):
            found.append(self.argument(callee, may_be_unnamed=not (found and found[-1].name)))
        tokens.expect(")", "a comma or )")
        return found

    def argument(self, callee: str, may_be_unnamed: bool) -> Argument:
        tokens, name = self.tokens, None
        at, keyword = tokens.next.at, tokens.ahead(_KEYWORD)
        # `key==` is a comparison wherever one could stand; elsewhere the value starts with =.
        if keyword and not (keyword[2] and self.vocabulary.takes_formula(callee, None)):
            tokens.seek(keyword.start(2))
            name = keyword[1][1:-1].replace("``", "`") if "`" in keyword[1] else keyword[1]
            value = self.value_or_list(self.vocabulary.takes_formula(callee, name))
        elif not may_be_unnamed:
            raise tokens.error("expected name=value (lists go in [brackets])")
        elif tokens.next.text == "[":
            value = self.value_or_list(numeric=False)
        else:
            formula = self.formula()
            value = Value(at, tokens.since(at), formula)
        return Argument(at, name, value, tokens.since(at))

    def value_or_list(self, numeric: bool) -> Value | list[Value]:
        if not self.tokens.accept("["):
            return self.value(numeric)
        entries = [self.value(numeric)]
        while self.tokens.accept(","):
            entries.append(self.value(numeric))
        self.tokens.expect("]", "a comma or ]")
        return entries

    def value(self, numeric: bool) -> Value:
        """Where a formula fails, the text may still be a number in some other spelling."""
        tokens, at = self.tokens, self.tokens.next.at
        if not numeric:
            return Value(at, tokens.take_text())
        try:
            formula = self.formula()
            if tokens.next.text not in (",", "]", ")"):
                tokens.expect(")", "an operator, a comma or )")
        except ParameterError as mistake:
            tokens.seek(at)
            try:
                return Value(at, tokens.take_text(), None, mistake)
            except ParameterError:
                raise mistake from None
        return Value(at, formula.text if isinstance(formula, Label) else tokens.since(at), formula)

    def finish(self) -> None:
        """A line of a file may end in a comment."""
        if not (self.tokens.span.line and self.tokens.next.text == "#"):
            self.tokens.expect("", "an operator")


def parse(span: Span, vocabulary: Vocabulary | None = None) -> Node:
    parser = Parser(span, vocabulary or Vocabulary())
    tree = parser.formula()
    parser.finish()
    return tree

"""What the parser gives. Each node knows the character at which it starts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from varigen.errors import ParameterError

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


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

"""The two parsers of release 1.0, as an oracle: whatever they accept must mean the same today."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from varigen import ParameterError, kernel

Array = np.ndarray


def raised(base: Array, exponent: Array) -> Array:
    if exponent.size == 1 and (whole := float(exponent[0])) in (2, 3, 4):
        return base * base if whole == 2 else base * raised(base, exponent - 1)
    size = kernel.power(np.abs(base), float(exponent[0]) if exponent.size == 1 else exponent)
    sign = np.where(exponent != np.floor(exponent), np.nan, 1 - 2 * np.mod(exponent, 2))
    return np.where(base < 0, sign * size, size)


CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
FUNCTIONS = {
    "abs": (1, np.abs),
    "floor": (1, np.floor),
    "exp": (1, kernel.exp),
    "log": (1, kernel.log),
    "sqrt": (1, np.sqrt),
    "min": (2, np.minimum),
    "mod": (2, np.mod),
    "pow": (2, raised),
    "if": (3, lambda test, then, otherwise: np.where(test != 0, then, otherwise)),
}


class Spec(NamedTuple):
    name: str
    arguments: list[tuple[str, str | list[str]]]


class SpecParser:
    def __init__(self, text: str, flag: str) -> None:
        self.text, self.flag, self.at = text, flag, 0

    def error(self, problem: str) -> ParameterError:
        return ParameterError(problem)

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
                    if len(closers) >= 16:
                        raise self.error("brackets nest more than 16 deep")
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


_TOKEN = r"(?a)(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z_]\w*|\*\*|[<>=!]=|\S"
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}


class _Node(NamedTuple):
    at: Callable[[Array], Array]
    is_test: bool = False


class ExpressionParser:
    def __init__(self, text: str, variable: str, flag: str) -> None:
        self.text, self.variable, self.flag = text, variable, flag
        self.tokens = [(m.group(), m.start()) for m in re.finditer(_TOKEN, text)]
        self.tokens.append(("", len(text)))
        self.next = self.depth = 0
        self.numbers: list[float] = []

    @property
    def token(self) -> str:
        return self.tokens[self.next][0]

    def error(self, problem: str) -> ParameterError:
        return ParameterError(problem)

    def accept(self, *marks: str) -> str:
        found = self.token if self.token in marks else ""
        self.next += bool(found)
        return found

    def expect(self, mark: str) -> None:
        if self.token != mark:
            hint = " (write * to multiply)" if self.token.isalnum() or self.token == "(" else ""
            wanted = repr(mark) if mark else "an operator"
            raise self.error(f"expected {wanted}, found {self.found}{hint}")
        self.next += 1

    @property
    def found(self) -> str:
        return repr(self.token) if self.token else "the end"

    def chain(self, operand: Callable[[], _Node], *marks: str) -> tuple[list[_Node], list[str]]:
        nodes, joints = [operand()], []
        while mark := self.accept(*marks):
            joints.append(mark)
            nodes.append(operand())
        return nodes, joints

    def comparison(self) -> _Node:
        nodes, joints = self.chain(self.sum, *_COMPARISONS)

        def at(x: Array) -> Array:
            pairs = zip(joints, pairwise(node.at(x) for node in nodes), strict=True)
            holds = reduce(operator.and_, (_COMPARISONS[joint](*pair) for joint, pair in pairs))
            return np.asarray(holds, dtype=np.float64)

        return _Node(at, is_test=True) if joints else nodes[0]

    def sum(self) -> _Node:
        return self.folded(*self.chain(self.product, "+", "-"))

    def product(self) -> _Node:
        return self.folded(*self.chain(self.signed, "*", "/", "%"))

    @staticmethod
    def folded(nodes: list[_Node], joints: list[str]) -> _Node:
        is_product = set(joints) <= {"*", "/"}

        def at(x: Array) -> Array:
            total: Any = None
            switched_off = False
            for joint, node in zip(["*", *joints], nodes, strict=True):
                value = node.at(x)
                total = value if total is None else _ARITHMETIC[joint](total, value)
                if is_product and node.is_test and joint == "*":
                    switched_off = switched_off | (value == 0)
            # A false test makes its product 0 even where another factor is undefined.
            return np.asarray(total if switched_off is False else np.where(switched_off, 0, total))

        return _Node(at) if joints else nodes[0]

    def signed(self) -> _Node:
        self.depth += 1
        if self.depth > 40:
            raise self.error("the expression nests more than 40 deep")
        if sign := self.accept("-", "+"):
            inner = self.signed()
            node = _Node(lambda x: -inner.at(x)) if sign == "-" else inner
        else:
            node = base = self.atom()
            if self.accept("^", "**"):
                exponent = self.signed()
                node = _Node(lambda x: raised(base.at(x), exponent.at(x)))
        self.depth -= 1
        return node

    def atom(self) -> _Node:
        token = self.token
        if self.accept("("):
            inner = self.comparison()
            self.expect(")")
            return inner
        if self.variable and self.accept(self.variable):
            return _Node(lambda x: x)
        if token in FUNCTIONS:
            return self.call()
        if token in CONSTANTS or re.match(r"\.?[0-9]", token):
            self.next += 1
            self.numbers.append(number := CONSTANTS.get(token) or float(token))
            return _Node(lambda x: np.array([number]))
        if token.isidentifier():
            raise self.error(f"unknown name {token!r}")
        raise self.error(f"expected a value, found {self.found}")

    def call(self) -> _Node:
        count, function = FUNCTIONS[self.accept(self.token)]
        arguments = []
        for opener in "(" + "," * (count - 1):
            self.expect(opener)
            arguments.append(self.comparison())
        self.expect(")")
        return _Node(lambda x: function(*(argument.at(x) for argument in arguments)))

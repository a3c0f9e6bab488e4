"""Arithmetic in one variable, parsed into a tree of array operations."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from varigen.errors import ParameterError, suggestion
from varigen.language.functions import CONSTANTS, FUNCTIONS, NOT_PORTABLE, raised
from varigen.language.values import Domain, pointing
from varigen.lazy import Array, np

LONGEST = 2000
DEEPEST = 40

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


class _Parser:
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
        return pointing(self.flag, self.text, self.tokens[self.next][1], problem)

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
        if self.depth > DEEPEST:
            raise self.error(f"the expression nests more than {DEEPEST} deep")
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
            hint = suggestion(token, [*FUNCTIONS, *CONSTANTS]) or f" (use {self.variable})"
            raise self.error(f"unknown name {token!r}{hint}")
        raise self.error(f"expected a value, found {self.found}")

    def call(self) -> _Node:
        count, function = FUNCTIONS[self.accept(self.token)]
        arguments = []
        for opener in "(" + "," * (count - 1):
            self.expect(opener)
            arguments.append(self.comparison())
        self.expect(")")
        return _Node(lambda x: function(*(argument.at(x) for argument in arguments)))


class Expression:
    def __init__(self, text: str, variable: str, flag: str) -> None:
        if len(text) > LONGEST:
            raise ParameterError(f"{flag}: an expression may have at most {LONGEST} characters")
        parser = _Parser(text, variable, flag)
        self._root = parser.comparison()
        parser.expect("")
        self.text, self.variable, self.flag = text, variable, flag
        self.numbers = parser.numbers  # where peaks and steps are likely to be
        self.portable = not any(token in NOT_PORTABLE for token, _ in parser.tokens)

    def __str__(self) -> str:
        return self.text

    def __call__(self, x: Array) -> Array:
        # Constants are the only arrays of one element, so a lone x takes the path of a long block.
        points = np.repeat(x.ravel(), 2) if x.size == 1 else x.ravel()
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._root.at(points), points.shape)
        return values[: x.size].reshape(x.shape).astype(np.float64)


class Formula(Domain):
    metavar = "EXPR"

    def __init__(self, variable: str) -> None:
        self.variable, self.description = variable, f"a formula in {variable}"

    def parse(self, value: Any, flag: str) -> Expression:
        return Expression(super().parse(value, flag), self.variable, flag)

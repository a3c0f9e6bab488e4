"""Arithmetic on doubles in one variable: a density, a rate, or with no variable a number."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

from varigen.errors import ParameterError, suggestion
from varigen.language.functions import (
    CONSTANTS,
    FUNCTIONS,
    NOT_PORTABLE,
    OPERATORS,
    counted_operands,
    raised,
)
from varigen.language.parser import parse
from varigen.language.passage import Passage
from varigen.language.tree import (
    COMPARISONS,
    Call,
    Chain,
    Label,
    Name,
    Node,
    Number,
    Prefixed,
    gates,
    walk,
)
from varigen.lazy import Array, np

LONGEST = 2000

_Compiled = Callable[["Array"], "Array"]


def _power(base: Array, exponent: Array) -> Array:
    return raised(base, float(exponent[0]) if exponent.size == 1 else exponent)


def _joined(chain: Chain, values: list[Array], switches: list[int]) -> Array:
    if chain.marks[0] == "^":
        return _power(*values)
    if chain.marks[0] in COMPARISONS:
        pairs = zip(chain.marks, pairwise(values), strict=True)
        return reduce(operator.and_, (OPERATORS[mark](*pair) for mark, pair in pairs)) + 0.0
    total = values[0]
    for mark, value in zip(chain.marks, values[1:], strict=True):
        total = OPERATORS[mark](total, value)
    for place in switches:
        total = np.where(values[place] == 0, 0, total)
    return total.astype(np.float64, copy=False)


class Expression:
    def __init__(self, text: str, variable: str, flag: str) -> None:
        if len(text) > LONGEST:
            raise ParameterError(f"{flag}: an expression may have at most {LONGEST} characters")
        self.text, self.variable, self.flag = text, variable, flag
        self._passage = Passage(text, flag)
        self.numbers: list[float] = []  # where peaks and steps are likely to be
        tree = parse(self._passage)
        self._at = self._compiled(tree)
        self.portable = not any(isinstance(n, Call) and n.name in NOT_PORTABLE for n in walk(tree))

    def _unknown(self, at: int, name: str) -> ParameterError:
        hint = suggestion(name, [*FUNCTIONS, *CONSTANTS]) or f" (use {self.variable})"
        if name in FUNCTIONS:
            hint = f" (write {name}(...))"
        return self._passage.error(at, f"unknown name {name!r}{hint}")

    def _compiled(self, node: Node) -> _Compiled:
        if isinstance(node, Label):
            raise self._passage.error(node.at, "expected a number, found a label")
        if isinstance(node, Name) and node.text == self.variable != "":
            return lambda x: x
        if isinstance(node, Name | Number):
            if isinstance(node, Name) and (node.in_backticks or node.text not in CONSTANTS):
                raise self._unknown(node.at, node.text)
            self.numbers.append(number := CONSTANTS.get(node.text) or float(node.text))
            return lambda _: np.array([number])
        if isinstance(node, Prefixed):
            inner, negated = self._compiled(node.operand), node.mark == "-"
            return lambda x: -inner(x) if negated else (inner(x) == 0) + 0.0
        if isinstance(node, Chain):
            parts, switches = [self._compiled(part) for part in node.operands], gates(node)
            return lambda x: _joined(node, [part(x) for part in parts], switches)
        if node.name not in FUNCTIONS:
            raise self._unknown(node.at, node.name)
        function = _power if node.name == "pow" else FUNCTIONS[node.name].apply
        operands = counted_operands(node, FUNCTIONS[node.name].counts, self._passage)
        parts = [self._compiled(operand) for operand in operands]
        return lambda x: function(*(part(x) for part in parts))

    def __str__(self) -> str:
        return self.text

    def __call__(self, x: Array) -> Array:
        # Constants are the only arrays of one element, so a lone x takes the path of a long block.
        points = np.repeat(x.ravel(), 2) if x.size == 1 else x.ravel()
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._at(points), points.shape)
        return values[: x.size].reshape(x.shape).astype(np.float64)

"""Formulas that draw nothing: the number in an option, a density or a rate, and a formula over
the columns of a file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

from varigen.column import DOUBLE, MICROSECONDS, TEXT, Column, Type
from varigen.errors import InputError, ParameterError
from varigen.kernel.machine import Machine
from varigen.kernel.program import BOOL, Symbol, argument, compiled, constant
from varigen.language.binding import PlainScope, RowScope
from varigen.language.functions import CONSTANTS, NOT_PORTABLE
from varigen.language.parser import Call, Name, Node, Number, Span, parse, walk
from varigen.language.scope import CLOCK
from varigen.language.terms import Cells, Constant, Term, mentioned, numbered_rows
from varigen.lazy import Array, np

LONGEST = 2000


class _Given(Term):
    def __init__(self, type: Type, nullable: bool) -> None:
        self.type, self.nullable = type, nullable


def _parsed(text: str, where: str) -> tuple[Span, Node]:
    if len(text) > LONGEST:
        raise ParameterError(f"{where}: an expression may have at most {LONGEST} characters")
    span = Span(text, where)
    return span, parse(span)


def number_of(text: str, whole: bool = False) -> float:
    """The value that this arithmetic has in any formula. Where doubles throughout give the same
    but for rounding, or alone give a value, theirs stands: unless it is to be `whole`."""
    span, tree = _parsed(text, "")
    rough = PlainScope(span, {}, in_doubles=True).number(tree)
    assert isinstance(rough, Constant)
    with suppress(ParameterError):
        exact = PlainScope(span, {}).number(tree)
        value: float = (
            exact if isinstance(exact, Constant) and not exact.type.places else rough
        ).value
        if whole or not math.isclose(value, rough.value, rel_tol=1e-12):
            return value
    return cast("float", rough.value)


class Expression:
    """A function of one variable, in doubles. It takes an array or a symbol."""

    def __init__(self, text: str, variable: str, flag: str) -> None:
        self.text, self.variable, self.flag = text, variable, flag
        span, tree = _parsed(text, flag)
        scope = PlainScope(span, {variable: _Given(DOUBLE, False)}, in_doubles=True)
        self._term, nodes = scope.number(tree), list(walk(tree))
        self._program = compiled([self._traced(argument(0, DOUBLE.dtype))])
        self.portable = not any(isinstance(n, Call) and n.name in NOT_PORTABLE for n in nodes)
        self.numbers = [  # where peaks and steps are likely to be
            CONSTANTS.get(node.text) or float(node.text)
            for node in nodes
            if isinstance(node, Number) or (isinstance(node, Name) and node.text != variable)
        ]

    def _traced(self, x: Symbol) -> Symbol:
        return self._term.trace(numbered_rows({self.variable: Cells(x)})).values

    def __str__(self) -> str:
        return self.text

    def __call__(self, x: Any) -> Any:
        if isinstance(x, Symbol):
            return self._traced(x)
        values = np.empty(x.size)
        Machine(self._program).run(x.size, [np.ascontiguousarray(x, np.float64).ravel()], [values])
        return values.reshape(x.shape)


class ColumnFormula:
    """A formula over blocks of columns. It keeps its place, so row, lag and cumsum span blocks."""

    def __init__(
        self,
        span: Span,
        columns: Sequence[Column],
        tree: Node | None = None,
        *,
        open_labels: bool = False,
        in_doubles: bool = False,
    ) -> None:
        """With `open_labels`, a later block may list more labels than these columns do."""
        types = {c.name: TEXT if open_labels and c.type.is_label else c.type for c in columns}
        given = {name: _Given(type, True) for name, type in types.items()}
        zoned = [c for c in columns if c.offsets is not None and c.type.offset is not None]
        types |= {c.name + CLOCK: c.type._replace(offset=None) for c in zoned}
        clocks = {name: _Given(type, True) for name, type in types.items() if name not in given}
        scope = RowScope(span, given, clocks=clocks, in_doubles=in_doubles)
        self._tree = parse(span) if tree is None else tree
        self._scope, term = scope, scope.bind(self._tree)
        used = mentioned(term)
        self._types = {name: type for name, type in types.items() if name in used}
        self.type, self.names = term.type, [x for x in given if {x, x + CLOCK} & used]
        cells = {
            name: Cells(argument(2 * place, types[name].dtype), argument(2 * place + 1, BOOL))
            for place, name in enumerate(self._types)
        }
        rows = numbered_rows(cells, place=span.where)
        values, missing = term.trace(rows)
        outputs = [values, constant(False) if missing is None else missing]
        self._machine = Machine(compiled(outputs, [] if in_doubles else rows.checks))

    def __call__(self, block: Sequence[Column]) -> Column:
        by_name, size = {column.name: column for column in block}, block[0].size
        arguments: list[Array] = []
        for name, type in self._types.items():
            column = by_name[name.removesuffix(CLOCK)]
            values = column.values
            if name not in by_name and column.offsets is not None:
                values = values + column.offsets.astype(np.int64) * MICROSECONDS
            elif type == TEXT and column.type != TEXT:
                values = np.strings.encode(column.texts(), "utf-8", "surrogateescape")
            elif type != TEXT:
                values = column.numbers() if type == DOUBLE else values.astype(np.int64, copy=False)
            missing = np.zeros(size, bool) if column.missing is None else column.missing
            arguments += map(np.ascontiguousarray, (values, missing))
        (values, missing), _, fault = self._machine.run(size, arguments)
        if fault:
            raise InputError(fault.problem)
        missing = np.asarray(missing)
        return Column("", self.type, np.asarray(values), missing if missing.any() else None)

    def holds(self, block: Sequence[Column]) -> Array:
        """In which rows it is true. A null is not."""
        self._scope.number(self._tree)
        numbers = (column := self(block)).numbers()
        present = True if column.missing is None else ~column.missing
        if (np.isnan(numbers) & present).any():
            raise InputError(f"{self._scope.span.where}: the test is nan, an undefined value")
        return (numbers != 0) & present

"""The functions of the language, and the formulas that draw nothing: the number in an option, a
density or a rate, and a formula over the columns of a file."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, cast

from varigen.column import BOOLEAN, DATE, DOUBLE, MICROSECONDS, TEXT, WHOLE, Column, Type
from varigen.errors import InputError, ParameterError
from varigen.kernel.machine import Machine
from varigen.kernel.program import BOOL, Symbol, argument, call, compiled, constant, operate, take
from varigen.language import calendar, operations, state
from varigen.language.operations import (
    CONSTANTS,
    FUNCTIONS,
    MOST_DECIMALS,
    NOT_PORTABLE,
    WrongType,
    rounded,
)
from varigen.language.parser import (
    Call,
    Name,
    Node,
    Number,
    Span,
    parse,
    walk,
)
from varigen.language.scope import CLOCK, Form, Scope
from varigen.language.terms import (
    Cells,
    Choice,
    Coalesce,
    Constant,
    IsNull,
    Null,
    Operation,
    Term,
    defined,
    mentioned,
    numbered_rows,
)
from varigen.lazy import Array, np


def _function(scope: Scope, call: Call, *nodes: Node) -> Term:
    terms, name = [scope.bind(node) for node in nodes], call.name
    if name in ("floor", "ceil") and scope.in_doubles and terms[0].type == DOUBLE:
        return scope.applied(lambda _: Operation(DOUBLE, lambda _, x: operate(name, x)), terms)
    times = name in ("floor", "ceil") and terms[0].times
    return scope.applied(partial(operations.function, name), terms, times)


def _round(scope: Scope, _: Call, node: Node, decimals: Node = Number(0, "0")) -> Term:  # noqa: B008
    term = scope.number(node)
    if scope.in_doubles:
        operation = Operation(DOUBLE, lambda _, x, places: rounded(x, places))
        return scope.applied(lambda _: operation, [term, scope.number(decimals)])
    problem = f"the decimals must be a fixed whole number, at most {MOST_DECIMALS} either way,"
    places = int(scope.fixed(decimals, lambda x: abs(x) in range(MOST_DECIMALS + 1), problem))
    return scope.applied(lambda types: operations.rounding(types[0], places), [term], term.times)


def _decimal(scope: Scope, _: Call, node: Node, decimals: Node) -> Term:
    problem = f"the places must be a fixed whole number from 0 to {MOST_DECIMALS}"
    places = int(scope.fixed(decimals, lambda x: x in range(MOST_DECIMALS + 1), problem))
    return scope.applied(
        lambda types: operations.to_decimal(types[0], places), [scope.number(node)]
    )


def _if(scope: Scope, call: Call, *nodes: Node) -> Term:
    """A fixed test may guard a draw's fixed parameters, as in if(k > 0, poisson(1/k), 0)."""
    if len(nodes) % 2 == 0:
        raise scope.error(call.at, "if takes pairs of a test and a value, and then one more value,")
    tests, branches = [], []
    for test_node, node in zip(nodes[:-1:2], nodes[1::2], strict=True):
        tests.append(test := scope.number(test_node))
        fixed = bool(test.value) if isinstance(test, Constant) else None
        branches.append((scope.but(idle=True) if fixed is False else scope).bind(node))
        scope = scope.but(idle=True) if fixed else scope
    return scope.folded(Choice(tests, scope.unified([*branches, scope.bind(nodes[-1])])))


def _coalesce(scope: Scope, _: Call, *nodes: Node) -> Term:
    return scope.folded(Coalesce(scope.unified([scope.bind(node) for node in nodes])))


def _bool(scope: Scope, _: Call, node: Node) -> Term:
    operation = Operation(BOOLEAN, lambda rows, x: defined(rows, x) != 0)
    return scope.applied(lambda _: operation, [scope.number(node)])


def _date_or_time(scope: Scope, call: Call, node: Node) -> Term:
    term = scope.on_its_clock(node) if call.name == "date" else scope.bind(node)
    if term.type.labels:
        moments = [scope.moment(node, label) for label in term.type.labels]
        type = operations.common_type([moment.type for moment in moments])
        table = array("q", [calendar.in_type(x.value, x.type, type) for x in moments])
        read = Operation(type, lambda _, x: take(table, x, WHOLE.dtype))
        term = scope.applied(lambda _: read, [term])
    old, new = term.type, Type("time", places=0 if term.type == WHOLE else 6)
    if old.kind in ("date", "time") and call.name == "date":
        day = Operation(DATE, lambda _, x: calendar.days_of(x, old))
        return scope.applied(lambda _: day, [term])
    if old.kind in ("date", "time"):
        return scope.converted(term, old if old.kind == "time" else Type("time"))
    if old == TEXT or (call.name == "date" and not isinstance(term, Null)):
        wanted = "a time" if call.name == "date" else "seconds since 1970"
        raise scope.error(node.at, f'{call.name} takes text such as "2026-03-01", or {wanted},')
    return scope.applied(
        partial(operations.chained, "+"), [Constant(0, new._replace(places=0)), term]
    )


def _part(scope: Scope, call: Call, node: Node) -> Term:
    def operation(types: list[Type]) -> Operation:
        if types[0].kind not in ("date", "time"):
            raise WrongType(f"{call.name} takes a date or a time, not {operations.noun(types[0])},")
        return Operation(WHOLE, lambda _, x: calendar.PARTS[call.name](x, types[0]))

    return scope.applied(operation, [scope.on_its_clock(node)])


def _format(scope: Scope, _: Call, template: Node, *nodes: Node) -> Term:
    from varigen.kernel.templates import Template

    text = scope.text(template, "the template")

    def operation(types: list[Type]) -> Operation:
        try:
            fill = Template(text, types)
        except ParameterError as error:
            raise scope.error(template.at, str(error)) from None

        def filled(*arrays: Any) -> Any:
            columns = [Column("", *pair) for pair in zip(types, arrays, strict=True)]
            return fill(columns, len(arrays[0])).values

        return Operation(TEXT, lambda _, *values: call(filled, "S", *values))

    return scope.applied(operation, [scope.bind(node) for node in nodes])


_TWO, _SEVERAL = range(2, 3), range(2, 1001)


class PlainScope(Scope):
    """For arithmetic that knows of no rows."""

    forms: ClassVar = {
        **dict.fromkeys([*FUNCTIONS, "abs", "sign", "floor", "ceil"], Form(_function)),
        **dict.fromkeys(["min", "max"], Form(_function, _SEVERAL)),
        **dict.fromkeys(["date", "time"], Form(_date_or_time)),
        **dict.fromkeys(calendar.PARTS, Form(_part)),
        "clip": Form(_function, range(3, 4)),
        "mod": Form(_function, _TWO),
        "pow": Form(Scope.power, _TWO),
        "round": Form(_round, range(1, 3)),
        "if": Form(_if, range(3, 1002)),
        "bool": Form(_bool),
        "decimal": Form(_decimal, _TWO),
        "isnull": Form(lambda scope, _, node: scope.folded(IsNull(scope.bind(node)))),
        "coalesce": Form(_coalesce, _SEVERAL),
        "format": Form(_format, _SEVERAL),
    }


def _outside_totals(scope: Scope, call: Call) -> None:
    if scope.in_total:
        raise scope.error(call.at, f"{call.name} cannot stand in a total (make it a column)")


def summable(scope: Scope, node: Node) -> Term:
    term = scope.number(node)
    return scope.converted(term, WHOLE) if term.type == BOOLEAN else term


def _cumsum(scope: Scope, call: Call, node: Node) -> Term:
    _outside_totals(scope, call)
    return state.CumulativeSum(summable(scope, node))


def _lag(scope: Scope, call: Call, node: Node, first: Node) -> Term:
    _outside_totals(scope, call)
    terms = scope.unified([scope.but(in_lag=True).bind(node), scope.bind(first)])
    looks_ahead = any(isinstance(x, Name) and x.text in scope.later for x in walk(node))
    return state.Lagged(terms[0], terms[1], looks_ahead)


def _once(scope: Scope, call: Call, node: Node) -> Term:
    _outside_totals(scope, call)
    term = scope.bind(node)
    return term if isinstance(term, Constant | Null) else state.Once(term)


def _queue(scope: Scope, call: Call, /, *ordered: Node, **named: Node) -> Term:
    _outside_totals(scope, call)
    names = "at", "service", "servers", "patience"
    if wrong := [node for name, node in named.items() if name not in names[len(ordered) :]]:
        raise scope.error(wrong[0].at, f"queue takes {', '.join(names)}, each once,")
    nodes = dict(zip(names, ordered, strict=False)) | named
    if not {"at", "service"} <= nodes.keys():
        raise scope.error(call.at, "queue needs the time of arrival and the length of service")
    at = scope.bind(nodes["at"])
    terms = [
        at if at.type.kind == "time" else scope.converted(scope.number(nodes["at"]), DOUBLE),
        scope.converted(scope.number(nodes["service"]), DOUBLE),
        scope.converted(scope.number(nodes.get("patience", Number(0, "1e999"))), DOUBLE),
    ]
    servers = scope.fixed(
        nodes.get("servers", Number(0, "1")),
        lambda x: x == math.inf or (x.is_integer() and 1 <= x <= state.MOST_SERVERS),
        "servers must be a fixed whole number from 1 to 1e6, or inf,",
    )
    return state.Queue(terms, servers)


class RowScope(PlainScope):
    """For a formula that has rows."""

    forms: ClassVar = {
        **PlainScope.forms,
        "cumsum": Form(_cumsum),
        "lag": Form(_lag, _TWO),
        "once": Form(_once),
        "queue": Form(_queue, range(5), takes_names=True),
    }
    keywords: ClassVar = {
        "row": state.RowNumber(),
        "null": Null(),
        "true": Constant(1, BOOLEAN),
        "false": Constant(0, BOOLEAN),
    }

    def built_in(self, node: Name) -> Term | None:
        return self.keywords["row"] if node.text == "row" else super().built_in(node)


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

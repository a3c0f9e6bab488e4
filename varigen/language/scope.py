"""From the tree of a formula to its terms: the one evaluator of options, constants and rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self, cast

from varigen.column import BOOLEAN, DOUBLE, TEXT, WHOLE, Type
from varigen.errors import ParameterError, quoted, suggestion, warn
from varigen.kernel.machine import Machine
from varigen.kernel.program import compiled
from varigen.language import calendar, operations
from varigen.language.operations import CONSTANTS, WrongType
from varigen.language.parser import (
    COMPARISONS,
    Call,
    Chain,
    Label,
    Name,
    Node,
    Number,
    Prefixed,
    Span,
    gates,
    walk,
)
from varigen.language.quoting import quoted_name
from varigen.language.terms import (
    Applied,
    Choice,
    ColumnValue,
    Constant,
    Logic,
    Null,
    Operation,
    Term,
    defined,
    numbered_rows,
)
from varigen.lazy import NamedTuple

CLOCK = "\0clock"
_WHOLE_RANGE = range(-(2**63), 2**63)
_DATE_LIKE = (
    r"(19|20)\d\d([-/])((0[1-9]|1[0-2])\2[0-3]\d|0[1-9])|(?=(\d\d/)?0)\d\d/\d\d/(19|20)\d\d"
)


class Form(NamedTuple):
    """A function of the language. It is given the scope, its call, and a tree for each argument."""

    bind: Callable[..., Term]
    counts: range = range(1, 2)  # how many arguments may go by position
    takes_names: bool = False  # the arguments with names come to it as keywords


def _as_written(terms: Sequence[Term]) -> Sequence[Term]:
    """Beside a decimal, a constant such as 0.07 is a decimal too, and so price * 0.07 is exact."""

    def written(term: Term) -> Term:
        text = repr(term.value) if isinstance(term, Constant) and term.type == DOUBLE else ""
        if not (match := re.fullmatch(r"(-?\d{1,9})\.(\d{1,9})", text)):
            return term
        fraction = match[2].rstrip("0")
        return Constant(int(match[1] + fraction), Type("decimal", places=len(fraction)))

    return list(map(written, terms)) if any(x.type.kind == "decimal" for x in terms) else terms


class Scope:
    """What the names in one formula refer to."""

    forms: ClassVar[Mapping[str, Form]] = {}
    keywords: ClassVar[Mapping[str, Term]] = {}

    later: Mapping[str, Node] = {}  # this column and those after it
    assumed: Mapping[str, Term] = {}  # terms with the types of those, as far as they are known
    clocks: Mapping[str, Term] = {}  # what the clocks of times show, by name and CLOCK
    open_labels = False  # a column may have labels that its type does not list yet
    in_doubles = False  # every number is a double, and nothing is a fault
    in_lag = in_total = False
    idle = False  # within a branch that no row takes

    def __init__(self, span: Span, columns: Mapping[str, Term], **settings: Any) -> None:
        self.span, self.columns = span, columns
        vars(self).update(settings)

    def but(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def error(self, at: int, problem: str) -> ParameterError:
        return self.span.error(at, problem)

    def bind(self, node: Node) -> Term:
        try:
            term = self._bound(node)
        except WrongType as wrong:
            raise self.error(node.at, str(wrong)) from None
        if self.in_doubles and term.type.kind in ("whole", "boolean", "decimal"):
            return self.converted(term, DOUBLE)
        return term

    def number(self, node: Node) -> Term:
        term = self.bind(node)
        try:
            operations.require_numbers(term.type)
        except WrongType as wrong:
            raise self.error(node.at, str(wrong)) from None
        return term

    def fixed(self, node: Node, allowed: Callable[[float], bool], problem: str) -> Any:
        term = self.converted(self.number(node), DOUBLE)
        if not isinstance(term, Constant) or not allowed(term.value):
            raise self.error(node.at, problem)
        return term.value

    def text(self, node: Node, what: str) -> str:
        if isinstance(term := self.bind(node), Constant) and term.type.labels:
            return cast("str", term.type.labels[term.value])
        raise self.error(node.at, f"{what} must be fixed text, in quotes,")

    def on_its_clock(self, node: Node) -> Term:
        """A time that was read from a file may have another offset in each row."""
        term = self.bind(node)
        clock = f"{term.name}{CLOCK}" if isinstance(term, ColumnValue) else ""
        return ColumnValue(clock, self.clocks[clock]) if clock in self.clocks else term

    def folded(self, term: Term) -> Term:
        """A constant, if its operands are. One with a fault is left for the rows that take it."""
        if term.nullable or not all(isinstance(operand, Constant) for operand in term.operands):
            return term
        rows = numbered_rows({})
        values = term.trace(rows).values
        if values.op == "constant" and not rows.checks:
            value = values.data
        else:
            result = Machine(compiled([values], [] if self.in_doubles else rows.checks)).run(1)
            if result.fault:
                return term
            (value,) = result.outputs[0].tolist()
        if term.type.is_label:
            labels = term.type.labels
            return Constant(labels[value] if labels else value.decode("utf-8", "surrogateescape"))
        return Constant(value, term.type)

    def applied(
        self,
        operation: Callable[[list[Type]], Operation],
        terms: Sequence[Term],
        times: Any = False,
    ) -> Term:
        """`operation` is given the types of the terms."""
        if nulls := [term for term in terms if isinstance(term, Null)]:
            return Null(nullable=any(term.nullable for term in nulls))
        terms = _as_written(terms)
        return self.folded(Applied(operation([term.type for term in terms]), terms, bool(times)))

    def converted(self, term: Term, type: Type) -> Term:
        if isinstance(term, Null):
            return Null(type, term.nullable)
        if term.type == type:
            return term
        if isinstance(term, Constant) and term.type.labels and type.labels:
            return Constant(type.labels.index(term.type.labels[term.value]), type)
        changed = Applied(operations.conversion(term.type, type), [term], term.times)
        return changed if type.is_label else self.folded(changed)

    def unified(self, terms: Sequence[Term]) -> list[Term]:
        """Of one type."""
        terms = _as_written(terms)
        types = [term.type for term in terms if not isinstance(term, Null)]
        type = operations.common_type(types or [WHOLE])
        return [self.converted(term, type) for term in terms]

    def _bound(self, node: Node) -> Term:
        if isinstance(node, Number):
            return self._literal(node, 1)
        if isinstance(node, Label):
            if "\n" in node.text or "\r" in node.text:
                raise self.error(node.at, "a label is one line")
            return Constant(node.text)
        if isinstance(node, Name):
            return self.name(node)
        if isinstance(node, Call):
            return self.call(node)
        if isinstance(node, Prefixed):
            return self._prefixed(node)
        if node.marks[0] in (*COMPARISONS, "in"):
            return self._comparison(node)
        if node.marks[0] in ("and", "or"):
            return self.folded(Logic(node.marks[0], [self.number(x) for x in node.operands]))
        return self.power(node, *node.operands) if node.marks == ["^"] else self._chain(node)

    def _literal(self, node: Number, sign: int) -> Term:
        """Whole unless it has a point, or an exponent that takes it out of 64 bits."""
        digits, _, exponent = node.text.replace("_", "").lower().partition("e")
        if not (self.in_doubles or "." in digits) and len(digits) <= 400 and len(exponent) < 5:
            shift = int(exponent or 0)
            whole, rest = divmod(sign * int(digits) * 10 ** max(shift, 0), 10 ** max(-shift, 0))
            if not rest and whole in _WHOLE_RANGE:
                return Constant(whole)
        if not (self.in_doubles or exponent) and digits.isdigit():
            raise self.error(node.at, "a whole number must fit 64 bits (add .0 to make a double)")
        return Constant(sign * float(node.text))

    def _prefixed(self, node: Prefixed) -> Term:
        if node.mark == "-" and isinstance(node.operand, Number):
            return self._literal(node.operand, -1)
        term = self.number(node.operand)
        if node.mark == "-":
            return self.applied(partial(operations.function, "negative"), [term])
        type = BOOLEAN if term.type == BOOLEAN else WHOLE
        return self.applied(lambda _: Operation(type, lambda rows, x: ~defined(rows, x)), [term])

    def _chain(self, chain: Chain) -> Term:
        dated = re.compile(rf"(?:{_DATE_LIKE})(?![\w.])").match(self.span.text, chain.at)
        if dated:
            remedy = 'write date("2026-03-01"), or put spaces around the signs'
            raise self.error(chain.at, f"{dated[0]} looks like a date; {remedy},")
        terms = [self.bind(node) for node in chain.operands]
        tests = [terms[place] for place in gates(chain)]
        for place in gates(chain):
            terms[place] = Constant(1)
        timed = {mark for mark, term in zip(["+", *chain.marks], terms, strict=True) if term.times}
        times = timed and timed <= {"+", "*"} and "%" not in chain.marks
        product = self.applied(partial(operations.chained, chain.marks), terms, times)
        if not tests:
            return product
        gate = self.folded(Logic("and", tests))
        gated = self.folded(Choice([gate], self.unified([product, Constant(0)])))
        if not any(term.nullable for term in (*tests, *terms)):
            return gated
        return self.applied(lambda types: Operation(types[0], lambda _, x, *__: x), [gated, *tests])

    def _comparison(self, chain: Chain) -> Term:
        texts = [node.text for node in chain.operands if isinstance(node, Label)]
        local = any(
            (found := calendar.parsed(x)) and found[1].offset is None for x in texts if self.clocks
        )
        terms = list(map(self.on_its_clock if local else self.bind, chain.operands))
        varying = [term.type for term in terms if not isinstance(term, Constant | Null)]
        moment = next((term.type for term in terms if term.type.kind in ("date", "time")), None)
        known = [label for type in varying for label in type.labels or ()]
        for place, node in enumerate(chain.operands):
            if isinstance(node, Label) and moment:
                terms[place] = self.moment(node, node.text, moment.offset)
            elif isinstance(node, Label) and known and not (self.open_labels or TEXT in varying):
                self._require_label(node, known)
        return self.applied(partial(operations.comparison, chain.marks), terms)

    def moment(self, node: Node, text: str, offset: int | None = None) -> Constant:
        """A time that names no offset gets this one."""
        if not (found := calendar.parsed(text)):
            problem = "is not a date or a time such as 2026-03-01 or 2026-03-01T08:00:00+01:00"
            raise self.error(node.at, f"{quoted(text)} {problem}")
        value, type = found
        if type.kind == "time" and type.offset is None and offset is not None:
            type = type._replace(offset=offset)
            value += calendar.midnight(0, type)
        return Constant(value, type)

    def power(self, _: Node, *nodes: Node) -> Term:
        base, exponent = map(self.number, nodes)
        as_double = self.converted(exponent, DOUBLE)
        fixed = as_double.value if isinstance(as_double, Constant) else None
        if isinstance(base, Constant) and isinstance(exponent, Constant):
            is_small = base.type == exponent.type == WHOLE and 0 <= exponent.value < 64
            if is_small and abs(exact := base.value**exponent.value) < 2**63:
                return Constant(exact)
        return self.applied(
            lambda types: operations.power(types[0], types[1], fixed), [base, exponent]
        )

    def _require_label(self, node: Label, known: list[str]) -> None:
        """A slip would give all zeros."""
        if node.text not in known:
            hint = suggestion(node.text, known[:1000]) or f" (there is {quoted(known[0], 20)})"
            raise self.error(node.at, f"no row can have the label {quoted(node.text)}{hint}")

    def built_in(self, node: Name) -> Term | None:
        """The meanings that a later column does not hide, even in a lag."""
        return Constant(CONSTANTS[node.text]) if node.text in CONSTANTS else None

    def name(self, node: Name) -> Term:
        name, looks_ahead = node.text, self.in_lag and node.text in self.later
        if term := self.columns.get(name):
            return term if isinstance(term, Constant | Null) else ColumnValue(name, term)
        if not node.in_backticks and (term := self.built_in(node)):
            if looks_ahead:
                place = self.span.place(node.at)
                warn(f"{place}: {name} in this lag is not the column; write `{name}` for that")
            return term
        if looks_ahead:
            term = self.assumed.get(name, Null(nullable=False))
            return term if isinstance(term, Constant | Null) else ColumnValue(name, term)
        if name in self.keywords and not node.in_backticks:
            return self.keywords[name]
        raise self.unknown_name(node)

    def call(self, node: Call) -> Term:
        if not (form := self.forms.get(node.name)):
            raise self.unknown_call(node)
        ordered, named = [], {}
        for argument in node.arguments:
            value = argument.value
            if isinstance(value, list) or (argument.name and not form.takes_names):
                raise self.error(argument.at, f"{node.name} takes values without names or brackets")
            if value.formula is None:
                raise value.mistake or self.error(value.at, "expected a formula")
            if argument.name in named:
                raise self.error(argument.at, f"{argument.name} is given twice")
            if argument.name:
                named[argument.name] = value.formula
            else:
                ordered.append(value.formula)
        if len(ordered) not in form.counts:
            least, most = form.counts[0], form.counts[-1]
            wanted = f"from {least} to {most}" if least < most else str(least)
            raise self.error(
                node.at, f"{node.name} takes {wanted} argument{'s' if most != 1 else ''}"
            )
        return form.bind(self, node, *ordered, **named)

    def other_names(self) -> Iterable[str]:
        """That could stand alone, or be called."""
        return ()

    def unknown_name(self, node: Name) -> ParameterError:
        name = node.text
        if name in self.later:
            return self.error(node.at, self._too_early(name))
        if name in self.forms:
            return self.error(node.at, f"{name} is a function, to be written {name}(...),")
        for column, term in self.columns.items():
            if name in (term.type.labels or ()):
                problem = f'a label of {quoted(column)} needs quotes, as in "{name}",'
                return self.error(node.at, problem)
        spelt = {word: word for word in (*CONSTANTS, *self.keywords, *self.other_names())}
        spelt |= {column.lower(): quoted_name(column) for column in self.columns}
        hint = suggestion(name, spelt).removeprefix(" (did you mean ").removesuffix("?)")
        if hint:
            hint = f" (did you mean {spelt[hint]}?)"
        elif len(self.columns) == 1:
            hint = f" (there is only {quoted_name(*self.columns)})"
        return self.error(node.at, f"unknown name {quoted(name)}{hint}")

    def _too_early(self, name: str) -> str:
        problem = f"a formula can use only earlier columns, and {quoted(name)} is not yet defined"
        own, paths = next(iter(self.later)), {name: [name]}
        waiting = [name]
        while waiting and own not in paths:
            for node in walk(self.later[last := waiting.pop()]):
                if isinstance(node, Name) and node.text in self.later and node.text not in paths:
                    paths[node.text] = [*paths[last], node.text]
                    waiting.append(node.text)
        if own not in paths:
            return problem
        circle = " -> ".join(map(quoted_name, [own, *paths[own]]))
        return f"{problem}; {circle} is a circle, so write lag({quoted_name(name)}, first)"

    def unknown_call(self, node: Call) -> ParameterError:
        hint = suggestion(node.name, [*self.other_names(), *self.forms])
        if node.name in self.columns:
            hint = " (write * to multiply)"
        kind = "distribution or function" if any(self.other_names()) else "function"
        return self.error(node.at, f"unknown {kind} {quoted(node.name)}{hint}")

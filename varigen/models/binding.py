"""From the tree of a formula to its terms."""

from __future__ import annotations

import math

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import lookup
from varigen.catalogue.specs import named_arguments
from varigen.errors import ParameterError, quoted, suggestion, warn
from varigen.language.functions import CONSTANTS, FUNCTIONS, MOST_DECIMALS, counted_operands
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
)
from varigen.language.values import INT64_MAX, exact_whole
from varigen.lazy import np
from varigen.models import operations, terms
from varigen.models.binding_draws import bind_draw
from varigen.models.rows import Block, Rows
from varigen.models.scope import SPECIAL_FORMS, Scope
from varigen.models.term import WHOLE, ColumnValue, Term
from varigen.models.terms import Applied, Choice, Compared, Constant, Logic
from varigen.models.total import Total


def called_distribution(call: Call) -> Distribution | None:
    """gamma(x) and exp(x) are the functions."""
    by_position = bool(call.arguments) and not call.arguments[0].name
    return None if call.name in FUNCTIONS and by_position else lookup(call.name)


def _simplified(term: Term) -> Term:
    """A constant, if its operands are. One with a fault is left for the rows that take it."""
    if not all(isinstance(operand, Constant) for operand in term.operands):
        return term
    block = Block(1, {})
    with np.errstate(all="ignore"):
        value = term.values(Rows(block, 1))[0].item()
    return term if block.fault else Constant(term.labels[value] if term.labels else value)


def _number(node: Number, scope: Scope, sign: int = 1) -> Term:
    """Whole unless it has a point, or an exponent that takes it out of 64 bits."""
    whole = None if "." in node.text else exact_whole(node.text)
    if whole is not None and -INT64_MAX - 1 <= sign * whole <= INT64_MAX:
        return Constant(sign * whole)
    if node.text.replace("_", "").isdigit():
        raise scope.error(node.at, "a whole number must fit 64 bits (add .0 to make a double)")
    return Constant(sign * float(node.text))


def _note_hyphen(name: str, at: int, scope: Scope) -> None:
    if "-" in name and (first := name.partition("-")[0]) in scope.columns:
        place = scope.passage.place(at)
        warn(f"{place}: {name} is the distribution; write {first} - ... to subtract")


def _name(node: Name, scope: Scope) -> Term:
    name = node.text
    if term := scope.columns.get(name):
        return term if isinstance(term, Constant) else ColumnValue(name, term)
    if not node.in_backticks:
        if name == "row":
            return terms.RowNumber()
        if name in CONSTANTS:
            return Constant(CONSTANTS[name])
        if distribution := lookup(name):
            _note_hyphen(name, node.at, scope)
            try:
                return bind_draw(distribution, node, scope, bind)
            except ParameterError:
                if name not in scope.later:
                    raise
    raise scope.unknown_name(node.at, name)


def numeric(node: Node, scope: Scope) -> Term:
    if (term := bind(node, scope)).labels:
        raise scope.error(node.at, 'labels are not numbers (compare them, as in kind == "a")')
    return term


def _of_one_kind(nodes: list[Node], scope: Scope, idle: Node | None = None) -> list[Term]:
    """All numbers, or all labels that index one list."""
    found = [bind(node, scope._replace(idle=True) if node is idle else scope) for node in nodes]
    for node, term in zip(nodes, found, strict=True):
        if bool(term.labels) != bool(found[0].labels):
            raise scope.error(node.at, "numbers and labels cannot be mixed")
    labels = list(dict.fromkeys(label for term in found for label in term.labels or ()))
    return [terms.Relabelled(term, labels) for term in found] if labels else found


def _comparison(chain: Chain, scope: Scope) -> Term:
    operands = _of_one_kind(chain.operands, scope)
    if operands[0].labels:
        if not set(chain.marks) <= {"==", "!="}:
            raise scope.error(chain.at, "labels can be compared only by == and !=")
        sides = [term.operands[0] for term in operands]
        known = [x for side in sides if not isinstance(side, Constant) for x in side.labels or ()]
        for node in chain.operands if known else ():
            if isinstance(node, Label) and node.text not in known:  # a slip would give all zeros
                hint = suggestion(node.text, known) or f" (there is {quoted(known[0], 20)})"
                raise scope.error(node.at, f"no row can have the label {quoted(node.text)}{hint}")
    return _simplified(Compared(chain.marks, operands))


def _power(base: Term, exponent: Term) -> Term:
    fixed = exponent.value if isinstance(exponent, Constant) else None
    if isinstance(base, Constant) and isinstance(fixed, int) and 0 <= fixed < 64:
        exact = base.value**fixed if base.dtype == WHOLE else math.inf
        if abs(exact) <= INT64_MAX:
            return Constant(exact)
    operation = operations.power(
        [base.dtype, exponent.dtype], None if fixed is None else 1.0 * fixed
    )
    return _simplified(Applied(operation, [base, exponent]))


def _chain(chain: Chain, scope: Scope) -> Term:
    mark = chain.marks[0]
    if mark in COMPARISONS:
        return _comparison(chain, scope)
    operands = [numeric(node, scope) for node in chain.operands]
    if mark == "^":
        return _power(*operands)
    if mark in ("and", "or"):
        return _simplified(Logic(mark, operands))
    tests = [operands[place] for place in gates(chain)]
    for place in gates(chain):
        operands[place] = Constant(1)
    steps, dtype = [], operands[0].dtype
    for mark, operand in zip(chain.marks, operands[1:], strict=True):
        steps.append(operations.operation(mark, [dtype, operand.dtype]))
        dtype = steps[-1].dtype
    folded = _simplified(terms.Folded(steps, operands))
    if not tests:
        return folded
    return _simplified(Choice(_simplified(Logic("and", tests)), folded, Constant(0)))


def _special_form(call: Call, scope: Scope) -> Term:
    nodes = counted_operands(call, SPECIAL_FORMS[call.name], scope.passage)
    if call.name == "total":
        count, term = numeric(nodes[0], scope), numeric(nodes[1], scope._replace(in_total=True))
        try:
            return Total(count, term)
        except ParameterError as error:
            raise scope.error(call.at, f"{error},") from None
    if scope.in_total:
        raise scope.error(call.at, f"{call.name} cannot stand in a total (make it a column)")
    if call.name == "cumsum":
        return terms.CumulativeSum(numeric(nodes[0], scope))
    return terms.Lagged(*_of_one_kind(nodes, scope))


def _rounding(nodes: list[Node], scope: Scope) -> Term:
    term = numeric(nodes[0], scope)
    decimals = numeric(nodes[1], scope) if nodes[1:] else Constant(0)
    if not isinstance(decimals, Constant) or abs(decimals.value) not in range(MOST_DECIMALS + 1):
        problem = f"the decimals must be a fixed whole number, at most {MOST_DECIMALS} either way,"
        raise scope.error(nodes[1].at, problem)
    return _simplified(Applied(operations.rounding(term.dtype, int(decimals.value)), [term]))


def _choice(test: Term, branches: list[Node], scope: Scope) -> Term:
    """A fixed test may guard a draw's fixed parameters, as in if(k > 0, poisson(1/k), 0)."""
    idle = branches[bool(test.value)] if isinstance(test, Constant) else None
    return _simplified(Choice(test, *_of_one_kind(branches, scope, idle)))


def _function(call: Call, scope: Scope) -> Term:
    if len(call.arguments) > 1 and call.name in ("gamma", "exp") and (meant := lookup(call.name)):
        named_arguments(meant, call, scope.passage)  # refuses, and shows the named form
    nodes = counted_operands(call, FUNCTIONS[call.name].counts, scope.passage)
    if call.name == "if":
        return _choice(numeric(nodes[0], scope), nodes[1:], scope)
    if call.name == "round":
        return _rounding(nodes, scope)
    operands = [numeric(node, scope) for node in nodes]
    if call.name == "pow":
        return _power(*operands)
    return _applied(call.name, operands)


def _applied(name: str, operands: list[Term]) -> Term:
    operation = operations.operation(name, [operand.dtype for operand in operands])
    return _simplified(Applied(operation, operands))


def _call(call: Call, scope: Scope) -> Term:
    if call.name in SPECIAL_FORMS:
        return _special_form(call, scope)
    if distribution := called_distribution(call):
        _note_hyphen(call.name, call.at, scope)
        return bind_draw(distribution, call, scope, bind)
    if call.name in FUNCTIONS:
        return _function(call, scope)
    raise scope.unknown_call(call.at, call.name)


def bind(node: Node, scope: Scope) -> Term:
    if isinstance(node, Number):
        return _number(node, scope)
    if isinstance(node, Label):
        if not node.text or "\n" in node.text or "\r" in node.text:
            raise scope.error(node.at, "a label is one line, and not empty,")
        return Constant(node.text)
    if isinstance(node, Name):
        return _name(node, scope)
    if isinstance(node, Prefixed):
        if node.mark == "not":
            return _simplified(Compared(["=="], [numeric(node.operand, scope), Constant(0)]))
        if isinstance(node.operand, Number):
            return _number(node.operand, scope, -1)
        return _applied("negative", [numeric(node.operand, scope)])
    return _chain(node, scope) if isinstance(node, Chain) else _call(node, scope)

"""A term is a part of a formula, with its names resolved and its type known.

Traced for some rows, it gives the symbols of a program. It never raises at a bad row: it adds a
check, which counts only in the rows that take its branch.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from varigen.column import BOOLEAN, DOUBLE, WHOLE, Type, labels_type
from varigen.kernel.program import BOOL, Explain, Symbol, call, check, constant, select
from varigen.lazy import NamedTuple, np

NO_FIT = "does not fit a 64-bit whole number"
OVERFLOW = f"{NO_FIT}; multiply a term by 1.0 to work in doubles"


def checked_sum(a: Symbol, b: Symbol, total: Symbol) -> Symbol:
    """Where `total`, which is a + b, has wrapped around."""
    return ((a ^ total) & (b ^ total)) < 0


class Cells(NamedTuple):
    values: Symbol
    missing: Symbol | None = None  # where it holds, the values mean nothing

    def filled(self, value: Any) -> Symbol:
        return self.values if self.missing is None else select(self.missing, value, self.values)

    def each(self, change: Callable[[Symbol], Symbol]) -> Cells:
        return Cells(change(self.values), None if self.missing is None else change(self.missing))


def _joined(join: Callable[[Symbol, Symbol], Symbol], masks: Sequence[Any]) -> Symbol | None:
    given = [mask for mask in masks if mask is not None]
    return reduce(join, given) if given else None


def any_of(*masks: Symbol | None) -> Symbol | None:
    return _joined(operator.or_, masks)


def all_of(*masks: Symbol | None) -> Symbol | None:
    return _joined(operator.and_, masks)


class Rows(NamedTuple):
    """What a term is traced for."""

    column: Callable[[str], Cells]
    checks: list[Symbol]
    deferred: list[Callable[[], None]]  # to be called once every column has been traced
    row: Symbol
    first: Symbol  # true in the first row of a run
    run: Symbol | None = None
    place: str = ""  # how a fault names the formula
    # Faults count only where all of these hold.
    taken: Symbol | None = None  # the row takes this branch
    kept: Symbol | None = None  # the condition keeps it
    real: Symbol | None = None  # it does not just mark the end of a run
    draws: Any = None  # in a model, what traces its draws

    def where(self, taken: Symbol | None) -> Rows:
        return self._replace(taken=all_of(self.taken, taken))

    def without(self, missing: Symbol | None) -> Rows:
        return self if missing is None else self.where(~missing)

    @property
    def all(self) -> Rows:
        """Whatever the branch and the condition."""
        return self._replace(taken=None, kept=None)

    def refuse(self, wrong: Symbol, explain: Explain | str, *shown: Any) -> None:
        """A text has braces for the values `shown`."""
        problem = explain.format if isinstance(explain, str) else explain
        place = f"{self.place}, " if self.place else ""

        def located(run: int, row: int, *values: Any) -> str:
            return f"{place}{f'run {run}, ' if run else ''}row {row}: {problem(*values)}"

        counted = all_of(wrong, self.taken, self.kept, self.real)
        assert counted is not None
        run = 0 if self.run is None else self.run
        self.checks.append(check(counted, located, run, self.row, *shown))


def numbered_rows(columns: Mapping[str, Cells], **more: Any) -> Rows:
    """One after another, from row 1."""
    index = Symbol("index", WHOLE.dtype)
    return Rows(columns.__getitem__, [], [], index + 1, index == 0, **more)


class Term:
    type = DOUBLE
    nullable = False
    operands: Sequence[Term] = ()
    times = False  # its values are event times, and not the gaps between them
    draws_by_row = False  # its operands say what it draws, or how often

    def trace(self, rows: Rows) -> Cells:
        raise NotImplementedError

    def walk(self) -> Iterator[Term]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


class Constant(Term):
    def __init__(self, value: Any, type: Type | None = None) -> None:
        if isinstance(value, str):
            value, type = 0, labels_type([value])
        self.value = value
        self.type = type or (WHOLE if isinstance(value, int) else DOUBLE)

    def trace(self, rows: Rows) -> Cells:
        return Cells(constant(self.value))


class Null(Term):
    """It takes the type of whatever stands beside it. One that is not `nullable` stands for a
    column on a cycle, until the type of that is known."""

    def __init__(self, type: Type = WHOLE, nullable: bool = True) -> None:
        self.type, self.nullable = type, nullable

    def trace(self, rows: Rows) -> Cells:
        if self.type.kind == "text":
            return Cells(call(lambda row: np.zeros(len(row), "S1"), "S", rows.row), constant(True))
        return Cells(constant(0).astype(self.type.dtype), constant(True))


class ColumnValue(Term):
    def __init__(self, name: str, like: Term) -> None:
        self.name, self.type, self.nullable, self.times = name, like.type, like.nullable, like.times

    def trace(self, rows: Rows) -> Cells:
        return rows.column(self.name)


def mentioned(term: Term) -> set[str]:
    return {part.name for part in term.walk() if isinstance(part, ColumnValue)}


class Carrying(Term):
    """Carries values into later rows, so its operands' faults count in every row."""


class Operation(NamedTuple):
    type: Type
    apply: Callable[..., Symbol]  # to the rows, and the values of each operand
    name: str = ""


class Applied(Term):
    """Null wherever an operand is."""

    def __init__(self, operation: Operation, operands: Sequence[Term], times: bool = False) -> None:
        self.operation, self.operands, self.type = operation, operands, operation.type
        self.nullable, self.times = any(term.nullable for term in operands), times

    def trace(self, rows: Rows) -> Cells:
        cells = [term.trace(rows) for term in self.operands]
        missing = any_of(*(cell.missing for cell in cells))
        values = self.operation.apply(rows.without(missing), *(cell.values for cell in cells))
        return Cells(values.astype(self.type.dtype), missing)


def defined(rows: Rows, values: Symbol) -> Symbol:
    """A test would turn NaN into a plain 0 or 1."""
    if values.dtype == DOUBLE.dtype and (values.op != "constant" or values.data != values.data):
        rows.refuse(values != values, "a test is made of nan, an undefined value")
    return values


def truth(term: Term, rows: Rows) -> Cells:
    values, missing = term.trace(rows)
    if values.op == "to_whole" and values.operands[0].dtype == BOOL:
        return Cells(values.operands[0], missing)
    return Cells(defined(rows.without(missing), values).astype(BOOL), missing)


def holds(term: Term, rows: Rows) -> Symbol:
    """A null test does not."""
    return truth(term, rows).filled(False)


class Logic(Term):
    """`and` or `or`. An operand's faults count only in the rows that are still undecided, and a
    null operand gives null unless another decides."""

    def __init__(self, mark: str, operands: Sequence[Term]) -> None:
        self.is_or, self.operands = mark == "or", operands
        self.type = BOOLEAN if all(term.type == BOOLEAN for term in operands) else WHOLE
        self.nullable = any(term.nullable for term in operands)

    def trace(self, rows: Rows) -> Cells:
        decided: Any = None
        unknown = None
        for term in self.operands:
            values, missing = truth(term, rows.without(decided))
            decides = Cells(values if self.is_or else ~values, missing).filled(False)
            decided, unknown = any_of(decided, decides), any_of(unknown, missing)
        values = (decided if self.is_or else ~decided).astype(WHOLE.dtype)
        return Cells(values, None if unknown is None else unknown & ~decided)


def chosen(test: Symbol, then: Cells, otherwise: Cells) -> Cells:
    if then.values.dtype == "S":
        values = call(lambda *arrays: np.where(*arrays), "S", test, then.values, otherwise.values)
    else:
        values = select(test, then.values, otherwise.values)
    if then.missing is None and otherwise.missing is None:
        return Cells(values)
    masks = (False if cells.missing is None else cells.missing for cells in (then, otherwise))
    return Cells(values, select(test, *masks))


class Choice(Term):
    """The branch of the first test that holds, or else the last branch. Every branch draws in
    every row, so a change of a test shifts no stream."""

    def __init__(self, tests: Sequence[Term], branches: Sequence[Term]) -> None:
        self.tests, self.branches, self.operands = tests, branches, [*tests, *branches]
        self.type, self.nullable = branches[0].type, any(term.nullable for term in branches)

    def trace(self, rows: Rows) -> Cells:
        cases = []
        for test, branch in zip(self.tests, self.branches, strict=False):
            passed = holds(test, rows)
            cases.append((passed, branch.trace(rows.where(passed))))
            rows = rows.where(~passed)
        cells = self.branches[-1].trace(rows)
        for passed, then in reversed(cases):
            cells = chosen(passed, then, cells)
        return cells


class Coalesce(Term):
    def __init__(self, operands: Sequence[Term]) -> None:
        self.operands, self.type = operands, operands[0].type
        self.nullable = all(term.nullable for term in operands)

    def trace(self, rows: Rows) -> Cells:
        cells = self.operands[0].trace(rows)
        for term in self.operands[1:]:
            wanted = constant(False) if cells.missing is None else cells.missing
            other = term.trace(rows.where(wanted))
            cells = chosen(wanted, other, cells)
            if other.missing is None:
                cells = Cells(cells.values)
        return cells if self.nullable else Cells(cells.values)


class IsNull(Term):
    type = WHOLE

    def __init__(self, term: Term) -> None:
        self.operands = [term]

    def trace(self, rows: Rows) -> Cells:
        missing = self.operands[0].trace(rows).missing
        return Cells(constant(0) if missing is None else missing.astype(WHOLE.dtype))

"""The terms that compute: constants, arithmetic, tests, choices, running sums and lags."""

from __future__ import annotations

from itertools import pairwise

from varigen.language.functions import OPERATORS
from varigen.lazy import Array, np
from varigen.models.operations import OVERFLOW, Operation, doubles, wrapped
from varigen.models.rows import Rows
from varigen.models.term import REAL, WHOLE, Carrying, Term, Test, defined, truth


class Constant(Term):
    def __init__(self, value: float | str) -> None:
        self.value = 0 if isinstance(value, str) else value
        self.labels = [value] if isinstance(value, str) else None
        self.dtype = WHOLE if isinstance(self.value, int) else REAL

    def values(self, rows: Rows) -> Array:
        return np.broadcast_to(np.array(self.value, self.dtype), rows.size)


class RowNumber(Term):
    dtype, times = WHOLE, True

    def values(self, rows: Rows) -> Array:
        return rows.block.first + rows.places


def _operate(operation: Operation, operands: list[Array], rows: Rows) -> Array:
    result = operation.apply(*operands)
    if operation.wrong:
        rows.refuse(
            operation.wrong(result, *operands),
            lambda i: f"{operation.spelt(*(x[i].item() for x in operands))} {operation.problem}",
        )
    return result


class Applied(Term):
    def __init__(self, operation: Operation, operands: list[Term]) -> None:
        self.operation, self.operands, self.dtype = operation, operands, operation.dtype
        self.times = operation.name in ("round", "floor", "ceil") and operands[0].times

    def values(self, rows: Rows) -> Array:
        return _operate(self.operation, [term.values(rows) for term in self.operands], rows)


class Folded(Term):
    """A sum or a product, from left to right."""

    def __init__(self, operations: list[Operation], operands: list[Term]) -> None:
        self.operations, self.operands, self.dtype = operations, operands, operations[-1].dtype
        names = ["+", *(operation.name for operation in operations)]
        timed = {name for name, term in zip(names, operands, strict=True) if term.times}
        self.times = bool(timed) and timed <= {"+", "*"} and "%" not in names

    def values(self, rows: Rows) -> Array:
        total = self.operands[0].values(rows)
        for operation, term in zip(self.operations, self.operands[1:], strict=True):
            total = _operate(operation, [total, term.values(rows)], rows)
        return total


class Compared(Test):
    def __init__(self, marks: list[str], operands: list[Term]) -> None:
        self.marks, self.operands = marks, operands

    def holds(self, rows: Rows) -> Array:
        pairs = pairwise(defined(term, rows) for term in self.operands)
        tests = [OPERATORS[mark](*pair) for mark, pair in zip(self.marks, pairs, strict=True)]
        return tests[0] if len(tests) == 1 else np.all(tests, axis=0)


class Logic(Test):
    """`and` or `or`. An operand's faults count only in the rows that are still undecided."""

    def __init__(self, mark: str, operands: list[Term]) -> None:
        self.is_and, self.operands = mark == "and", operands

    def holds(self, rows: Rows) -> Array:
        holds = truth(self.operands[0], rows)
        for term in self.operands[1:]:
            if self.is_and:
                holds = holds & truth(term, rows.where(holds))
            else:
                holds = holds | truth(term, rows.where(~holds))
        return holds


def _shared_type(first: Term, second: Term) -> str:
    return WHOLE if first.dtype == second.dtype == WHOLE else REAL


class Choice(Term):
    """Both branches draw in every row, so a change of the condition shifts no stream."""

    def __init__(self, condition: Term, then: Term, otherwise: Term) -> None:
        self.operands = condition, then, otherwise
        self.dtype, self.labels = _shared_type(then, otherwise), then.labels

    def values(self, rows: Rows) -> Array:
        condition, then, otherwise = self.operands
        holds = truth(condition, rows)
        return np.where(holds, then.values(rows.where(holds)), otherwise.values(rows.where(~holds)))


class Relabelled(Term):
    """The same labels, as places in a longer list."""

    dtype = WHOLE

    def __init__(self, term: Term, labels: list[str]) -> None:
        places = {label: place for place, label in enumerate(labels)}
        self.operands, self.labels = [term], labels
        self.places = np.array([places[label] for label in term.labels or ()])

    def values(self, rows: Rows) -> Array:
        return self.places[self.operands[0].values(rows)]


class CumulativeSum(Carrying):
    times = True

    def __init__(self, term: Term) -> None:
        self.operands, self.dtype = [term], term.dtype

    def values(self, rows: Rows) -> Array:
        terms, state = self.carried(rows), rows.block.state
        sums = np.cumsum(np.concatenate([state.get(self, np.zeros(1, self.dtype)), terms]))
        state[self] = sums[-1:].copy()
        if self.dtype == WHOLE:
            wrong = wrapped(sums[1:], doubles(sums[:-1]) + terms)
            rows.all.refuse(wrong, lambda _: f"cumsum {OVERFLOW}")
        return sums[1:]


class Lagged(Carrying):
    def __init__(self, term: Term, first: Term) -> None:
        self.operands = term, first
        self.dtype, self.labels, self.times = _shared_type(term, first), term.labels, term.times

    def values(self, rows: Rows) -> Array:
        values, state = self.carried(rows), rows.block.state
        is_first = np.arange(rows.size) < (self not in state)
        first = self.operands[1].values(rows.where(is_first))
        lagged = np.concatenate([state.get(self, first[:1]), values], dtype=self.dtype)
        state[self] = lagged[-1:].copy()
        return lagged[:-1]

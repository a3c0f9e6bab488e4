"""total(count, formula): the sum of some fresh values, added in order and in constant memory."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

from varigen.column import WHOLE
from varigen.kernel.machine import Machine
from varigen.kernel.program import (
    BOOL,
    SEVERAL,
    Symbol,
    argument,
    call,
    check,
    compiled,
    constant,
    operate,
    repeat,
    select,
)
from varigen.language.operations import OVERFLOW, checked_sum
from varigen.language.terms import Cells, Rows, Term
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK
from varigen.models.draws import RanOut

MOST_TERMS = 10**8  # of one total in one row
# A branch that is not taken still draws a short total, so that its condition shifts no stream.
MOST_IDLE_TERMS = 1000
_TOO_MANY = "totals within a total have over 1e8 terms in all"


class Total(Term):
    """It skips a null term, and is null if its count is."""

    draws_by_row = True

    def __init__(self, count: Term, term: Term) -> None:
        self.operands, self.type, self.nullable = (count, term), term.type, count.nullable

    def trace(self, rows: Rows) -> Cells:
        cells = self.operands[0].trace(rows)
        counts = cells.filled(0)
        right = (counts >= 0) & (counts <= MOST_TERMS) & (counts == operate("floor", counts))
        rule = "the count of a total must be a whole number from 0 to 1e8, not {}"
        rows.refuse(~right, rule, counts)
        if rows.taken is not None:
            right &= rows.taken | (counts <= MOST_IDLE_TERMS)
        whole = select(right, counts, 0).astype(WHOLE.dtype)
        is_keyed = rows.draws.is_keyed or self in rows.draws.tracer.cyclic
        return Cells((self._repeated if is_keyed else self._batched)(whole, rows), cells.missing)

    def _repeated(self, counts: Symbol, rows: Rows) -> Symbol:
        """Within each row, for draws whose uniforms are keyed by the number of their term."""
        checks: list[Symbol] = []
        draws = rows.draws
        repeats = counts if draws.repeats is None else counts * draws.repeats
        rows.refuse(repeats > MOST_TERMS, _TOO_MANY)

        def step(total: Symbol, done: Symbol) -> tuple[Symbol, Symbol, Symbol]:
            inner = rows._replace(
                checks=checks,
                draws=draws._replace(is_keyed=True, terms=(*draws.terms, done), repeats=repeats),
            )
            term = self.operands[1].trace(inner).filled(0)
            if total.dtype == WHOLE.dtype:
                inner.refuse(checked_sum(total, term, total + term), f"a total {OVERFLOW}")
            is_done = reduce(operator.or_, (x.operands[0] for x in checks), done + 1 >= counts)
            return ~is_done, total + term, done + 1

        zero = constant(0).astype(self.type.dtype)
        return repeat(step, (counts > 0) & (repeats <= MOST_TERMS), zero, 0, checks=checks)[0]

    def _batched(self, counts: Symbol, rows: Rows) -> Symbol:
        """By a program of its own, which has a row for each term."""
        if rows.draws.repeats is not None:
            too_many = call(_Spending(), BOOL, counts, rows.row)
            rows.refuse(too_many, _TOO_MANY)
            counts = select(too_many, 0, counts)
        outer: dict[Symbol, Symbol] = {}

        def picked(symbol: Any) -> Any:
            if symbol is None:
                return None
            return outer.setdefault(symbol, argument(len(outer), symbol.dtype))

        inner = rows._replace(
            column=lambda name: rows.column(name).each(picked),
            checks=[],
            draws=rows.draws._replace(repeats=counts),
            **{name: picked(getattr(rows, name)) for name in ("row", "taken", "kept")},
        )
        terms = self.operands[1].trace(inner).filled(0)
        size = max(min(BLOCK, 32 * BLOCK // len(list(self.operands[1].walk()))), 64)
        adder = _Adder(Machine(compiled([terms], inner.checks)), terms.dtype, size)
        rows.draws.tracer.adders.append(adder)
        results = call(adder, SEVERAL, counts, *outer)
        rows.checks.append(check(results.part(1, BOOL), lambda: adder.problem))
        rows.refuse(results.part(2, BOOL), f"a total {OVERFLOW}")
        return results.part(0, terms.dtype)


class _Spending:
    """Within another total, finds where a row has had too many terms, over all batches."""

    row = spent = 0

    def __call__(self, counts: Array, rows: Array) -> Array:
        ends = np.cumsum(counts)
        spent = ends - (ends - counts)[np.searchsorted(rows, rows)]
        spent[rows == self.row] += self.spent
        self.row, self.spent = int(rows[-1]), int(spent[-1])
        return spent > MOST_TERMS


class _Adder:
    """Gives each row's total, the row of the first fault among the terms, and the overflows."""

    def __init__(self, machine: Machine, dtype: str, batch: int) -> None:
        self.machine, self.dtype, self.batch = machine, dtype, batch
        self.terms, self.problem = 0, ""

    def __call__(self, counts: Array, *arguments: Array) -> tuple[Array, Array, Array]:
        ends, size = np.cumsum(counts), len(counts)
        totals, rough, faulty = np.zeros(size, self.dtype), np.zeros(size), np.zeros(size, bool)
        self.terms += (everything := int(ends[-1]))
        for start in range(0, everything, self.batch):
            stop = min(start + self.batch, everything)
            first, last = np.searchsorted(ends, [start, stop - 1], side="right")
            shares = np.diff(ends[first : last + 1].clip(start, stop), prepend=start)
            owners = np.repeat(np.arange(first, last + 1), shares)
            (made,), done, fault = self.machine.run(len(owners), [x[owners] for x in arguments])
            if done < len(owners):
                raise RanOut
            np.add.at(totals, owners, terms := np.asarray(made))
            if self.dtype == WHOLE.dtype:
                np.add.at(rough, owners, terms.astype(np.float64))
            if fault:  # its row and those after it will never be seen
                faulty[owners[fault.row]], self.problem = True, fault.problem
                break
        wrapped = np.abs(rough - totals) > 2.0**62
        return totals, faulty, wrapped & (self.dtype == WHOLE.dtype)

"""total(count, formula): the sum of some fresh values, added in order and in constant memory."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

from varigen.column import WHOLE
from varigen.kernel import program
from varigen.kernel.program import (
    BOOL,
    Symbol,
    argument,
    compiled,
    constant,
    operate,
    repeat,
    select,
)
from varigen.language.operations import OVERFLOW, checked_sum
from varigen.language.terms import Cells, Rows, Term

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
            is_new = rows.row != Symbol("previous", WHOLE.dtype, [rows.row])
            too_many = Symbol("accumulate", WHOLE.dtype, [counts, is_new]) > MOST_TERMS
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
        sums = program.total(counts, compiled([terms], inner.checks), list(outer))
        rows.checks.append(sums)
        rows.refuse(sums.part(1, BOOL), f"a total {OVERFLOW}")
        return sums.part(0, terms.dtype)

"""The terms that know of other rows. Each starts afresh in the first row of a run."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.column import DOUBLE, MICROSECONDS, WHOLE
from varigen.kernel.program import BOOL, Symbol, constant, previous
from varigen.language.terms import OVERFLOW, Carrying, Cells, Rows, Term, checked_sum, chosen

MOST_SERVERS = 10**6


class RowNumber(Term):
    type, times = WHOLE, True

    def trace(self, rows: Rows) -> Cells:
        return Cells(rows.row)


class RunNumber(Term):
    type = WHOLE

    def trace(self, rows: Rows) -> Cells:
        return Cells(constant(1) if rows.run is None else rows.run)


def delayed(x: Symbol) -> Symbol:
    before = previous(x.dtype)
    before.operands = (x,)
    return before


def held(x: Symbol, restart: Symbol) -> Symbol:
    return x if x.op == "constant" else Symbol("hold", x.dtype, [x, restart])


def running_sum(x: Symbol, rows: Rows, overflow: str) -> Symbol:
    sums = Symbol("accumulate", x.dtype, [x, rows.first])
    if x.dtype == WHOLE.dtype:
        rows.all.refuse(checked_sum(sums - x, x, sums), overflow)
    return sums


class CumulativeSum(Carrying):
    """It skips a null."""

    times = True

    def __init__(self, term: Term) -> None:
        self.operands, self.type = [term], term.type

    def trace(self, rows: Rows) -> Cells:
        terms = self.operands[0].trace(rows.all).filled(0)
        return Cells(running_sum(terms, rows, f"cumsum {OVERFLOW}"))


class Lagged(Carrying):
    def __init__(self, term: Term, first: Term, looks_ahead: bool) -> None:
        """It `looks_ahead` if the term uses this column or a later one."""
        self.operands, self.looks_ahead = (term, first), looks_ahead
        self.type, self.nullable, self.times = (
            term.type,
            term.nullable or first.nullable,
            term.times,
        )

    def trace(self, rows: Rows) -> Cells:
        term, first = self.operands
        before = Cells(previous(self.type.dtype), previous(BOOL) if term.nullable else None)

        def follow() -> None:
            values, missing = term.trace(rows.all)
            before.values.operands = (values,)
            if before.missing is not None:
                before.missing.operands = (constant(False) if missing is None else missing,)

        if self.looks_ahead:
            rows.deferred.append(follow)
        else:
            follow()
        return chosen(rows.first, first.trace(rows.where(rows.first)), before)


class Once(Carrying):
    """The value of a run's first row."""

    def __init__(self, term: Term) -> None:
        self.operands, self.type, self.nullable = [term], term.type, term.nullable

    def trace(self, rows: Rows) -> Cells:
        cells = self.operands[0].trace(rows.all.where(rows.first))
        return cells.each(lambda x: held(x, rows.first))


class Queue(Carrying):
    """The wait of each customer, first come, first served."""

    def __init__(self, operands: Sequence[Term], servers: float) -> None:
        """The operands are the time of arrival, the service and the patience."""
        self.operands, self.servers = operands, servers

    def trace(self, rows: Rows) -> Cells:
        rows, cells = rows.all, [term.trace(rows.all) for term in self.operands]
        for name, (_, missing) in zip(("at", "service", "patience"), cells, strict=True):
            if missing is not None:
                rows.refuse(missing, f"in queue, {name} is null; use coalesce")
        at, service, patience = (values for values, _ in cells)
        if self.operands[0].type.kind == "time":  # from the run's start, to keep the microseconds
            at = (at - held(at, rows.first)) / MICROSECONDS
        before = delayed(at)
        rows.refuse(~(abs(at) < math.inf), "in queue, at must be a finite number, not {}", at)
        rows.refuse(
            (at < before) & ~rows.first,
            "in queue, the times go backwards, from {} to {}; for gaps, use cumsum(gap)",
            before,
            at,
        )
        rows.refuse(
            ~((service >= 0) & (service < math.inf)),
            "in queue, service must be a finite number, 0 or more, not {}",
            service,
        )
        rows.refuse(~(patience >= 0), "in queue, patience must be 0 or more, not {}", patience)
        if self.servers == math.inf:
            return Cells(constant(0.0))
        operands = at, service, patience, rows.first
        return Cells(Symbol("queue", DOUBLE.dtype, operands, int(self.servers)))

"""A term is a part of a formula, with its names resolved and its type known.

It gives an array that its caller must not change. What it keeps from one block to the next
lives in the block's state. These are the kinds that a plan must tell apart; `terms` has the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from varigen.lazy import Array, np
from varigen.models.rows import Rows

WHOLE, REAL = "int64", "float64"


class Term:
    dtype = REAL
    labels: list[str] | None = None  # if set, the values index these
    shape: tuple[int, ...] = ()  # of one value: a vector has an axis
    operands: Sequence[Term] = ()
    times = False  # its values are event times, and not the gaps between them
    in_order = False  # it keeps state, so its blocks must be worked out one after another
    repeated: Sequence[Term] = ()  # operands that it works out many times for one row

    def values(self, rows: Rows) -> Array:
        raise NotImplementedError

    def walk(self) -> Iterator[Term]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


class ColumnValue(Term):
    def __init__(self, name: str, term: Term) -> None:
        self.name, self.dtype, self.labels, self.times = name, term.dtype, term.labels, term.times

    def values(self, rows: Rows) -> Array:
        return rows.pick(rows.block.columns[self.name])


def defined(term: Term, rows: Rows) -> Array:
    """A test would turn NaN into a plain 0 or 1."""
    values = term.values(rows)
    if term.dtype == REAL:
        rows.refuse(np.isnan(values), lambda _: "a test is made of nan, an undefined value")
    return values


class Test(Term):
    """Gives 1 or 0."""

    dtype = WHOLE

    def holds(self, rows: Rows) -> Array:
        raise NotImplementedError

    def values(self, rows: Rows) -> Array:
        return self.holds(rows).astype(np.int64)


def truth(term: Term, rows: Rows) -> Array:
    return term.holds(rows) if isinstance(term, Test) else defined(term, rows) != 0


class Carrying(Term):
    """Carries values into later rows, so its operand's faults count in every row."""

    in_order = True

    def carried(self, rows: Rows) -> Array:
        return self.operands[0].values(rows.all)

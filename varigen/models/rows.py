"""The rows for which a term is being worked out, and the first fault among them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from varigen.lazy import Array, np


class Fault(NamedTuple):
    row: int  # within the block
    column: str
    problem: str


class Block:
    """What all the terms share while one block of rows is worked out."""

    def __init__(self, first: int, state: dict[Any, Any]) -> None:
        self.first = first  # the number of its first row
        self.state = state  # what terms keep from block to block, each under itself
        self.drawn: dict[Any, Array] = {}  # the values of the draws with fixed parameters
        self.columns: dict[str, Array] = {}
        self.column = ""  # the one in hand
        self.fault: Fault | None = None
        self.terms = 0  # how many the totals have added up


class Rows(NamedTuple):
    block: Block
    size: int
    origin: Array | None = None  # within a total, the row of the block that each term is for
    taken: Array | None = None  # where faults count, if not everywhere

    def pick(self, values: Array) -> Array:
        """From a value for each row of the block."""
        return values if self.origin is None else values[self.origin]

    def where(self, taken: Array) -> Rows:
        return self._replace(taken=taken if self.taken is None else taken & self.taken)

    def repeated(self, owners: Array) -> Rows:
        origin = owners if self.origin is None else self.origin[owners]
        return Rows(
            self.block, len(owners), origin, None if self.taken is None else self.taken[owners]
        )

    def refuse(self, wrong: Array, explain: Callable[[int], str]) -> None:
        """The work goes on, so that the fault to be reported is that of the earliest row."""
        wrong = wrong if self.taken is None else wrong & self.taken
        if wrong.any():
            place, block = int(np.argmax(wrong)), self.block
            row = place if self.origin is None else int(self.origin[place])
            if block.fault is None or row < block.fault.row:
                block.fault = Fault(row, block.column, explain(place))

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
        self.spent: dict[Any, tuple[int, int]] = {}  # an inner total's last row, and its terms


def _both(mask: Array, other: Array | None) -> Array:
    return mask if other is None else mask & other


class Rows(NamedTuple):
    block: Block
    size: int
    origin: Array | None = None  # within a total, the row of the block that each term is for
    taken: Array | None = None  # the rows that take this branch, if not all do
    kept: Array | None = None  # of the block, by a condition; the others' faults do not count

    def pick(self, values: Array) -> Array:
        """From a value for each row of the block."""
        return values if self.origin is None else values[self.origin]

    @property
    def places(self) -> Array:
        """Within the block."""
        return np.arange(self.size) if self.origin is None else self.origin

    def where(self, taken: Array) -> Rows:
        return self._replace(taken=_both(taken, self.taken))

    @property
    def all(self) -> Rows:
        """Whatever the branch and the condition."""
        return self._replace(taken=None, kept=None)

    def repeated(self, owners: Array) -> Rows:
        origin = owners if self.origin is None else self.origin[owners]
        taken = None if self.taken is None else self.taken[owners]
        return self._replace(size=len(owners), origin=origin, taken=taken)

    def refuse(self, wrong: Array, explain: Callable[[int], str]) -> None:
        """The work goes on, so that the fault to be reported is that of the earliest row."""
        wrong = _both(_both(wrong, self.taken), None if self.kept is None else self.pick(self.kept))
        if wrong.any():
            place, block = int(np.argmax(wrong)), self.block
            row = place if self.origin is None else int(self.origin[place])
            if block.fault is None or row < block.fault.row:
                block.fault = Fault(row, block.column, explain(place))

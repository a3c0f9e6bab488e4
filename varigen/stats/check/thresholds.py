"""The thresholds of faults: how rare one must be, and how far off a recorded value may be."""

from __future__ import annotations

from typing import NamedTuple

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.rounding import Rounding

# There are ten searches: three at each end, and one each for a hole, for repeats, for a heap and
# for an early end. The search for a repeated block adds next to nothing.
# A right sample shows some fault with a chance of at most 1e-6.
RARE = 1e-7
HIDDEN_ROUNDING = 1e-12  # relative; a finer one than this cannot be recognised
SINGLE_PRECISION = 2.0**-23


class Fault(NamedTuple):
    text: str
    value: float | None = None  # the one at its heart, for which a second fault would be no news
    impossible: bool = False  # no slight change of the law would explain it


def expected(count: float) -> str:
    shown = f"{count:,.0f}" if 10 <= count < 1e15 else f"{count:.2g}"
    return f"where {shown if count > 1e-99 else 'none'} would be expected"


class Margins(NamedTuple):
    """A law, and all that each recorded value may have been. It allows for a rounding even where
    that is too fine to move the tests."""

    law: Law
    rounding: Rounding | None

    def cell(self, x: Array) -> tuple[Array, Array]:
        start, end, slack = x, x, HIDDEN_ROUNDING * np.abs(x) + 1e-300
        if self.rounding:
            (start, end), slack = self.rounding.cell(x), slack + self.rounding.wobble(x)
        return start - slack, end + slack

    def mass(self, x: Array) -> Array:
        start, end = self.cell(x)
        return self.law.cdf(end) - self.law.below(start)

"""One module a distribution. Here are the parameters and the checks that many of them share.

In the formulas u, u1, u2... are consecutive uniforms. Everything that decides a value uses
`kernel` and exactly rounded arithmetic. An acceptance rate only sizes batches, so `math` will do.
"""

from __future__ import annotations

from itertools import pairwise

from varigen.catalogue.declaration import Limit, Parameter, Resolved, require
from varigen.errors import InputError
from varigen.language.values import POSITIVE, REAL, Real, number_text
from varigen.lazy import Array, np

LOC = Parameter("loc", REAL, "location, added to every value", 0.0)
SHIFT = Parameter("loc", REAL, LOC.meaning, 0.0, extra=True)
TACIT_SHIFT = Parameter("loc", REAL, LOC.meaning, 0.0, extra=True, tacit=True)
SCALE = Parameter("scale", POSITIVE, "scale, which multiplies every value", 1.0)
SHAPE = Real(1e-300, 1e300, "[]", "a number from 1e-300 to 1e300")
LARGEST_TABLE_VARIANCE = 1e8
TABLE_FITS = Limit("a variance of at most 1e8", lambda p: p.variance <= LARGEST_TABLE_VARIANCE)
# How large the counts are is known only once their table is built, so it is the table that refuses.
MODEST_COUNTS = Limit("counts up to about 1e12", lambda _: True)


def in_order(**values: float) -> None:
    for (first, a), (second, b) in pairwise(values.items()):
        require(a <= b, f"{{{first}=}} must not be above {{{second}=}}", a, b)


def needs(holds: object, what: str) -> None:
    """For an estimator: says why its family cannot be fitted."""
    if not holds:
        raise InputError(f"needs {what}")


def needs_spread(holds: object) -> None:
    needs(holds, "values that differ by more than rounding")


def positive(x: Array, loc: float = 0.0) -> Array:
    needs(x[0] > loc, f"every value above {number_text(loc)}")
    return x - loc if loc else x


def counts(x: Array, least: int = 0) -> None:
    whole = x[0] >= least and x[-1] < 2**53 and (x == np.floor(x)).all()
    needs(whole, f"whole numbers, {least} or more")


def ranging(name: str, low: float, high: float) -> Limit:
    """The limit that keeps a parameter from low to high."""
    text = f"{{{name}}} from {low:g} to {high:g}".replace("e+0", "e").replace("e+", "e")
    return Limit(text.replace("e-0", "e-"), lambda p: low <= getattr(p, name) <= high)


def ordered_ends(low: float, high: float, **others: float) -> dict[str, float]:
    """The resolver of a law between two ends."""
    in_order(low=low, high=high)
    return {**others, "low": low, "high": high}


def meeting_ends(p: Resolved) -> float | None:
    """Its one value, if it is degenerate."""
    return p.low if p.low == p.high else None

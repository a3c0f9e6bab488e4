"""The elementary functions and the selections, on whichever backend is in use."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

from varigen.kernel import backend
from varigen.lazy import Array, np

if TYPE_CHECKING:
    Real = TypeVar("Real", float, Array)

# In the order of the enum in c/kernel.h.
_CODES = {
    name: code
    for code, name in enumerate(
        (
            "log",
            "log1p",
            "exp",
            "power",
            "sinpi",
            "cospi",
            "normal_quantile",
            "exponential_quantile",
        )
    )
}


def _apply(name: str, x: Real, y: Any = None, in_place: bool = False) -> Real:
    if isinstance(y, np.ndarray):
        x, y = cast("list[Any]", np.broadcast_arrays(x, y))
    if backend.native and isinstance(x, float):
        return float(backend.native.apply_to_one(_CODES[name], x, y or 0.0))
    values = np.ascontiguousarray(x, dtype=np.float64)
    exponents = None if y is None else np.ascontiguousarray(y, dtype=np.float64)
    if backend.native:
        result = values if in_place else np.empty(values.shape)
        backend.native.apply(backend.level, _CODES[name], values, exponents, result)
    else:
        from varigen.kernel import twin

        with np.errstate(all="ignore"):
            result = getattr(twin, name)(values, *([] if y is None else [exponents]))
    return result if isinstance(x, np.ndarray) else float(result[0])


def log(x: Real) -> Real:
    return _apply("log", x)


def log1p(x: Real) -> Real:
    return _apply("log1p", x)


def exp(x: Real) -> Real:
    return _apply("exp", x)


def power(x: Real, y: float | Array, in_place: bool = False) -> Real:
    """x to the y, for x >= 0. Scalar exponents that need one exact operation get it."""
    if not isinstance(y, np.ndarray):
        if y == 1:
            return x
        if y == 2:
            return x * x
        if y == 0.5:
            return sqrt(x)
    return _apply("power", x, y, in_place)


def sqrt(x: Real) -> Real:
    return np.sqrt(x) if isinstance(x, np.ndarray) else float(np.sqrt(x))


def sinpi(x: Real) -> Real:
    return _apply("sinpi", x)


def cospi(x: Real) -> Real:
    return _apply("cospi", x)


def normal_quantile(u: Real) -> Real:
    return _apply("normal_quantile", u)


def exponential_quantile(u: Real) -> Real:
    """-ln(1 - u)"""
    return _apply("exponential_quantile", u)


def overwriting(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """For a caller that needs the argument no more: an elementary function then works in place."""
    if function not in (log, exp, normal_quantile, exponential_quantile):
        return function
    return partial(_apply, function.__name__, in_place=True)


def sift(values: Array, kept: Array) -> Array:
    """values[kept]"""
    if not backend.native or values.ndim > 1 or values.itemsize != 8:
        return values.compress(kept, axis=0)
    chosen, arrays = np.empty(len(kept), values.dtype), map(np.ascontiguousarray, (values, kept))
    return chosen[: backend.native.sift(backend.level, *arrays, chosen)]


def places(flags: Array) -> Array:
    """Where the flags are true."""
    if not backend.native:
        return np.flatnonzero(flags)
    found = np.empty(len(flags), np.int64)
    return found[: backend.native.sift(backend.level, None, np.ascontiguousarray(flags), found)]


def counts_within(terms: Array, limit: float, multiply: bool) -> Array:
    """How many terms each run has before the one that takes its sum over the limit, or its
    product under it. An unfinished last run is left out."""
    if backend.native:
        found, terms = np.empty(len(terms), np.int64), np.ascontiguousarray(terms)
        return found[: backend.native.counts_within(terms, limit, multiply, found)]
    counts, count, total = [], 0, float(multiply)
    for term in terms.tolist():
        total = total * term if multiply else total + term
        if total < limit if multiply else total > limit:
            counts.append(count)
            count, total = 0, float(multiply)
        else:
            count += 1
    return np.array(counts, np.int64)


class GuidedSearch:
    """Finds the first entry of an ascending table that is at least u, in constant expected time."""

    def __init__(self, cdf: Array) -> None:
        self.cdf = np.ascontiguousarray(cdf, dtype=np.float64)
        # A power of two, so that u times it is exact; far more cells than entries, so that the
        # guide's answer is nearly always final and the processor predicts it.
        self.cells = 1 << min(max(len(cdf).bit_length() + 3, 12), 19)
        self.guide: Array | None = None

    def __call__(self, u: Array) -> Array:
        if not backend.native or (self.guide is None and u.size < 1024):
            return np.searchsorted(self.cdf, u).astype(np.int64, copy=False)
        if self.guide is None:
            starts = np.arange(self.cells + 1) / self.cells
            self.guide = np.searchsorted(self.cdf, starts).astype(np.int32)
        found = np.empty(u.shape, np.int64)
        backend.native.search(self.cdf, self.guide, np.ascontiguousarray(u), found)
        return found

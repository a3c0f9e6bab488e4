"""Inversion by look-up: in a table of probabilities, or in one of quantiles."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from varigen import kernel
from varigen.errors import ParameterError, option, warn
from varigen.kernel.program import DOUBLE, Symbol, call, constant, select
from varigen.language.values import INT64_MAX
from varigen.laws.finite import FiniteLaw, PiecewiseLinearLaw
from varigen.laws.law import Law
from varigen.laws.portable import Measure
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.streams import alerting

if TYPE_CHECKING:
    from fractions import Fraction

_LONGEST_EXACT = 10_000
LARGEST_COUNT = float(INT64_MAX - 1023)  # the largest double that an int64 holds


def as_written(x: float) -> Fraction:
    """The decimal that the user wrote, rather than the double nearest to it."""
    from fractions import Fraction

    return Fraction(repr(float(x)))


def exact_cdf(weights: Sequence[Fraction | int]) -> array[float]:
    sums = list(accumulate(weights))
    return array("d", [float(partial / sums[-1]) for partial in sums])


def _running_sums(terms: array[float]) -> array[float]:
    def summed(_: Symbol, term: Symbol) -> Symbol:
        return Symbol("accumulate", DOUBLE, [term, constant(False)])

    return kernel.tabulate(summed, len(terms), terms)


def summed_cdf(weights: array[float]) -> array[float]:
    """Each half is summed from its own end, so that both tails keep their small terms."""
    below, above = _running_sums(weights), _running_sums(weights[:0:-1])[::-1]
    above.append(0.0)
    middle = bisect_left(range(len(below)), True, key=lambda i: below[i] >= above[i])
    total = below[-1]
    least = below[middle - 1] / total if middle else 0.0  # rounding may make the halves overlap

    def level(place: Symbol, lower: Symbol, upper: Symbol) -> Symbol:
        return select(place < middle, lower / total, kernel.maximum(1 - upper / total, least))

    return kernel.tabulate(level, len(below), below, above)


def written_cdf(weights: Any) -> array[float]:
    """In short tables 0.7 + 0.1 is 0.8, so that a uniform of 0.8 lands where it does by hand."""
    if len(weights) <= _LONGEST_EXACT:
        return exact_cdf([as_written(weight) for weight in weights.tolist()])
    greatest = max(memoryview(weights))
    return summed_cdf(kernel.tabulate(lambda _, weight: weight / greatest, len(weights), weights))


def _total(weights: list[float]) -> float:
    return math.fsum(weights) if max(weights) < 1e290 else math.inf


def check_weights(buffer: Any, flag: str, must_sum_to_one: bool = False) -> None:
    weights = buffer.tolist()
    if min(weights) < 0:
        raise ParameterError(f"{flag} must not be negative, but one is {min(weights):g}")
    if not any(weights):
        raise ParameterError(f"{flag} must not all be 0")
    if not must_sum_to_one or abs((total := _total(weights)) - 1) < 1e-12:
        return
    # Each may be off by half of the last decimal that any of them shows, the second at least.
    decimals = next((d for d in range(2, 12) if all(round(w, d) == w for w in weights)), 12)
    if abs(total - 1) > min(0.5 * len(weights) / 10**decimals, 0.02) + 1e-12:
        raise ParameterError(
            f"{flag} add up to {total:.12g}, not 1; correct them, or give them as "
            f"{option('weights')}"
        )
    warn(f"{flag} add up to {total:.12g}; rescaled to 1")


def table_inversion(cdf: array[float], first: int = 0) -> Recipe:
    """first + the least index whose cdf is at least u. Leading zeros are never chosen."""
    skipped = bisect_right(cdf, 0)
    index, offset = Transform(kernel.GuidedSearch(cdf[skipped:]), dtype="int64"), first + skipped
    return index.then(lambda found: found + offset) if offset else index


def equal_steps(u: Any, size: Any) -> Any:
    """The least index i from 0 with (i + 1)/size >= u, whichever way size * u rounds."""
    above = kernel.ceil(size * u)
    above = above - ((above - 1) / size >= u)
    return kernel.maximum(above, 1).astype("int64") - 1


def alias_table(weights: Array) -> Recipe:
    """Walker's method, set up as Vose does: each column holds two outcomes at most."""
    weights = np.asarray(weights)
    size, scaled = len(weights), weights / weights.max()
    share = (scaled * (size / np.cumsum(scaled)[-1])).tolist()
    short = [i for i in range(size) if share[i] < 1]
    tall = [i for i in range(size) if share[i] >= 1]
    other = [int(weights.argmax())] * size
    while short and tall:
        column, donor = short.pop(), tall[-1]
        other[column] = donor
        share[donor] = (share[donor] + share[column]) - 1
        if share[donor] < 1:
            short.append(tall.pop())
    thresholds, aliases = np.array(share), np.array(other)
    thresholds[tall] = 2

    def formula(u: list[Symbol]) -> Any:
        column = equal_steps(u[0], size)
        return kernel.where(
            u[1] < kernel.take(thresholds, column), column, kernel.take(aliases, column)
        )

    return Transform(formula, 2, dtype="int64")


def whole_part(x: Any) -> Any:
    """Non-negative doubles as int64, stopping at the largest double that fits."""
    return kernel.minimum(x, LARGEST_COUNT).astype("int64")


def note_sparse_counts() -> None:
    warn("counts above 2^53 (9e15) come from doubles here, so their last digits are not random")


def noting_sparse_counts(sparse: Any, counts: Any) -> Any:
    """The counts, with that note if they are `sparse` in any row."""
    if isinstance(sparse, Symbol):
        return alerting(sparse, note_sparse_counts, counts)
    return counts


Quantile = Callable[[Any], Any]


def _counting(quantile: Quantile, low: float, high: float) -> Quantile:
    """From whole doubles to int64."""
    if np.abs(quantile(np.array([1e-6, 1 - 1e-6]))).max() > 2**53:
        note_sparse_counts()
    # Python compares a float with an integer exactly, and NumPy does not.
    ends = int(max(float(low), -INT64_MAX - 1)), int(min(float(high), INT64_MAX))
    return lambda u: kernel.clip(whole_part(kernel.maximum(quantile(u), -LARGEST_COUNT)), *ends)


def _ends(zero: bool, one: bool) -> str:
    return ("0" if zero else "") + ("1" if one else "")


def by_quantile(law: Law) -> Transform:
    """Through the theory's quantile function, whose last bits may vary by machine."""
    avoid = _ends(law.low == -np.inf or law.kind != "continuous", law.high == np.inf)

    def quantile(u: Any) -> Any:
        if isinstance(u, Symbol) and not isinstance(law, FiniteLaw | PiecewiseLinearLaw):
            return call(quantile, "float64", u)
        return law.quantile(u)

    def formula(u: Any) -> Any:
        return kernel.clip(quantile(u), law.low, law.high)

    in_doubles = law.integer and not isinstance(law, FiniteLaw)
    recipe = Transform(
        _counting(quantile, law.low, law.high) if in_doubles else formula,
        avoid=avoid,
        dtype="int64" if law.integer else "float64",
    )
    return recipe.but(portable=law.portable, labels=law.labels)


def by_measure(measure: Measure | None) -> Transform | None:
    """Through a portable table, if one can be built."""
    from varigen.laws.portable.table import AtomTable, quantile_table

    if measure is None or (table := quantile_table(measure)) is None:
        return None
    if isinstance(table, AtomTable):
        return Transform(table, avoid="01", dtype=table.values.dtype.name)
    if table.whole:
        ends = np.ceil(table.low), np.floor(table.high)
        counts = _counting(lambda u: kernel.ceil(table(u) - 0.5), *ends)
        return Transform(counts, avoid="01", dtype="int64")
    avoid = _ends(table.low == -np.inf, table.high == np.inf)
    return Transform(table, avoid=avoid).but(bounded=True)

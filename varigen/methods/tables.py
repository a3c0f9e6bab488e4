"""Inversion by look-up: in a table of probabilities, or in one of quantiles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from varigen.errors import ParameterError, option, warn
from varigen.kernel import GuidedSearch
from varigen.language.values import INT64_MAX
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.laws.portable.density import Measure
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform

if TYPE_CHECKING:
    from fractions import Fraction

_LONGEST_EXACT = 10_000
LARGEST_COUNT = float(INT64_MAX - 1023)  # the largest double that an int64 holds


def as_written(x: float) -> Fraction:
    """The decimal that the user wrote, rather than the double nearest to it."""
    from fractions import Fraction

    return Fraction(repr(float(x)))


def exact_cdf(weights: Sequence[Fraction | int]) -> Array:
    sums = list(accumulate(weights))
    return np.array([float(partial / sums[-1]) for partial in sums])


def summed_cdf(weights: Array) -> Array:
    """Each half is summed from its own end, so that both tails keep their small terms."""
    below = np.cumsum(weights)
    above = np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)
    return np.maximum.accumulate(np.where(below < above, below / below[-1], 1 - above / below[-1]))


def written_cdf(weights: Array) -> Array:
    """In short tables 0.7 + 0.1 is 0.8, so that a uniform of 0.8 lands where it does by hand."""
    if len(weights) > _LONGEST_EXACT:
        return summed_cdf(weights / weights.max())
    return exact_cdf([as_written(weight) for weight in weights.tolist()])


def check_weights(weights: Array, flag: str, must_sum_to_one: bool = False) -> None:
    if (weights < 0).any():
        raise ParameterError(f"{flag} must not be negative, but one is {weights.min():g}")
    if not weights.any():
        raise ParameterError(f"{flag} must not all be 0")
    if not must_sum_to_one or abs((total := float(weights.sum())) - 1) < 1e-12:
        return
    # Each may be off by half of the last decimal that any of them shows, the second at least.
    decimals = next((d for d in range(2, 12) if (weights.round(d) == weights).all()), 12)
    if abs(total - 1) > min(0.5 * len(weights) / 10**decimals, 0.02) + 1e-12:
        raise ParameterError(
            f"{flag} add up to {total:.12g}, not 1; correct them, or give them as "
            f"{option('weights')}"
        )
    warn(f"{flag} add up to {total:.12g}; rescaled to 1")


def table_inversion(cdf: Array, first: int = 0) -> Recipe:
    """first + the least index whose cdf is at least u. Leading zeros are never chosen."""
    skipped = int(np.searchsorted(cdf, 0, side="right"))
    search, offset = GuidedSearch(cdf[skipped:]), first + skipped

    def formula(u: Array) -> Array:
        found = search(u)
        if offset:
            found += offset
        return found

    return Transform(formula, dtype="int64")


def equal_steps(u: Array, size: int) -> Array:
    """The least index i from 0 with (i + 1)/size >= u, whichever way size * u rounds."""
    above = np.ceil(size * u)
    above -= (above - 1) / size >= u
    return np.maximum(above, 1).astype(np.int64) - 1


def alias_table(weights: Array) -> Recipe:
    """Walker's method, set up as Vose does: each column holds two outcomes at most."""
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

    def formula(u: Array) -> Array:
        column = equal_steps(u[0], size)
        return np.where(u[1] < thresholds[column], column, aliases[column])

    return Transform(formula, 2, dtype="int64")


def whole_part(x: Array) -> Array:
    """Non-negative doubles as int64, stopping at the largest double that fits."""
    return np.minimum(x, LARGEST_COUNT).astype(np.int64)


def note_sparse_counts() -> None:
    warn("counts above 2^53 (9e15) come from doubles here, so their last digits are not random")


Quantile = Callable[[Array], Array]


def _counting(quantile: Quantile, low: float, high: float) -> Quantile:
    """From whole doubles to int64."""
    if np.abs(quantile(np.array([1e-6, 1 - 1e-6]))).max() > 2**53:
        note_sparse_counts()
    # Python compares a float with an integer exactly, and NumPy does not.
    ends = int(max(float(low), -INT64_MAX - 1)), int(min(float(high), INT64_MAX))
    return lambda u: quantile(u).clip(-LARGEST_COUNT, LARGEST_COUNT).astype(np.int64).clip(*ends)


def _ends(zero: bool, one: bool) -> str:
    return ("0" if zero else "") + ("1" if one else "")


def by_quantile(law: Law) -> Transform:
    """Through the theory's quantile function, whose last bits may vary by machine."""
    avoid = _ends(law.low == -np.inf or law.kind != "continuous", law.high == np.inf)

    def formula(u: Array) -> Array:
        return law.quantile(u).clip(law.low, law.high)

    in_doubles = law.integer and not isinstance(law, FiniteLaw)
    recipe = Transform(
        _counting(law.quantile, law.low, law.high) if in_doubles else formula,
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
        counts = _counting(lambda u: np.ceil(table(u) - 0.5), *ends)
        return Transform(counts, avoid="01", dtype="int64")
    avoid = _ends(table.low == -np.inf, table.high == np.inf)
    return Transform(table, avoid=avoid).but(bounded=True)

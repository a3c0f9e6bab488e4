"""Inversion of a law that has no formula for its quantiles."""

from __future__ import annotations

from collections.abc import Callable

from varigen.language.values import INT64_MAX
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.laws.portable.density import Measure
from varigen.lazy import Array, np
from varigen.methods.counts import LARGEST_COUNT, note_sparse_counts
from varigen.methods.transform import Transform

Quantile = Callable[[Array], Array]


def _counting(quantile: Quantile, low: float, high: float) -> Quantile:
    """From whole doubles to int64."""
    if np.abs(quantile(np.array([1e-6, 1 - 1e-6]))).max() > 2**53:
        note_sparse_counts()
    # Python compares a float with an integer exactly, and NumPy does not.
    ends = int(max(float(low), -INT64_MAX - 1)), int(min(float(high), INT64_MAX))
    return lambda u: quantile(u).clip(-LARGEST_COUNT, LARGEST_COUNT).astype(np.int64).clip(*ends)


def by_quantile(law: Law) -> Transform:
    """Through the theory's quantile function, whose last bits may vary by machine."""
    avoid = "0" * (law.low == -np.inf or law.kind != "continuous") + "1" * (law.high == np.inf)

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
    avoid = "0" * (table.low == -np.inf) + "1" * (table.high == np.inf)
    return Transform(table, avoid=avoid).but(bounded=True)

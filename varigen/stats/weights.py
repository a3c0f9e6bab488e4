"""The column that --counts names: how many times each row of a tally was seen."""

from __future__ import annotations

from varigen.errors import InputError
from varigen.language.values import number_text
from varigen.lazy import Array, np


def checked_counts(counts: Array) -> Array:
    """As integers, whose sum a double holds exactly. Any of them may be 0."""
    wrong = counts[~((counts >= 0) & (counts == np.floor(counts)))]
    if len(wrong):
        raise InputError(
            f"--counts must name whole numbers, 0 or more, but it has {number_text(wrong[0])}"
        )
    if not counts.sum(dtype=np.float64) < 2**53:
        raise InputError("--counts add up to 2^53 or more, which is too many to count exactly")
    return counts.astype(np.int64)

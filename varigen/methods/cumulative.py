"""Running sums, added strictly in order so that the block size cannot show."""

from __future__ import annotations

from varigen.errors import SamplingError
from varigen.lazy import Array, np


def checked_sum(left: Array, right: Array, total: Array, what: str) -> Array:
    """`total`, which is left + right, unless that wrapped around."""
    if total.dtype.kind == "i" and ((left ^ total) & (right ^ total) < 0).any():
        raise SamplingError(f"{what} does not fit a 64-bit integer")
    return total


class RunningSum:
    def __init__(self) -> None:
        self.total = 0

    def __call__(self, terms: Array) -> Array:
        with np.errstate(all="ignore"):
            before = np.full((1, *terms.shape[1:]), self.total, terms.dtype)
            sums = np.cumsum(np.concatenate([before, terms]), axis=0)
        self.total = sums[-1]
        return checked_sum(sums[:-1], terms, sums[1:], "the running sum of --cumulative")

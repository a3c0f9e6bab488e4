"""Methods shared by the laws of counts: Poisson, binomial, negative binomial, hypergeometric."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from varigen import kernel
from varigen.errors import warn
from varigen.language.values import INT64_MAX
from varigen.laws.portable.counts import CountLaw
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import Rejection
from varigen.methods.tables import summed_cdf, table_inversion

if TYPE_CHECKING:
    from fractions import Fraction

AUTO_TABLE_VARIANCE = 1e6  # up to here a table is built in milliseconds
LARGEST_COUNT = float(INT64_MAX - 1023)  # the largest double that an int64 holds


def log_poisson_mass(count: Array, mean: Array | float, excess: Array) -> Array:
    """Loader's saddle-point form. `excess` is count - mean, found without cancellation."""
    safe = np.where(count > 0, count, 1.0)
    shortfall, log_count = excess / safe, kernel.log(safe)
    deviance = kernel.log1pmx(-shortfall)
    if (far := np.abs(shortfall) > 0.5).any():
        deviance = np.where(far, kernel.log(np.asarray(mean)) - log_count + shortfall, deviance)
    spread = kernel.stirling_error(safe) + 0.5 * log_count + kernel.HALF_LOG_TWO_PI
    return np.where(count > 0, safe * deviance - spread, -mean)


def log_cell_mass(count: int, mean: Fraction, offset: Array) -> Array:
    """The Poisson log mass of count + offset. Binomial and hypergeometric masses are products of
    these, one for each cell of their table."""
    return log_poisson_mass(float(count) + offset, float(mean), float(count - mean) + offset)


def _reach(law: CountLaw, direction: int, room: int, floor: float) -> int:
    """How far from the mode the log mass falls below `floor`."""
    distance = int(min(9 * law.sd, 1e7)) + 16
    while distance < room and law.at(direction * distance) > floor:
        distance += distance // 2
    return min(distance, room)


def mass_table(law: CountLaw) -> tuple[int, Array]:
    """The first count that matters, and the masses from it on."""
    # Downward to the least double, which a replayed uniform can be; upward until F rounds to 1.
    below = _reach(law, -1, law.mode - law.low, -745)
    above = _reach(law, 1, law.high - law.mode, -50 - kernel.log1p(law.sd))
    offsets = np.arange(-below, above + 1, dtype=np.float64)
    with np.errstate(all="ignore"):
        pieces = np.array_split(offsets, len(offsets) // 16384 + 1)
        masses = np.concatenate([kernel.exp(law.log_mass(piece)) for piece in pieces])
    return law.mode - below, masses


def by_table(law: CountLaw) -> Recipe:
    first, masses = mass_table(law)
    return table_inversion(summed_cdf(masses), first)


def by_recursion(first_mass: float, ratio: Callable[[Array], Array], terms: int) -> Recipe:
    """The running sums S of P(k) = P(k - 1) ratio(k), as the loop `while u > S` meets them.

    Rounding can stall S below 1; a uniform above it gives the last k that added anything.
    """
    factors = np.concatenate([[first_mass], ratio(np.arange(1.0, terms + 1))])
    with np.errstate(under="ignore"):
        sums = np.cumsum(np.cumprod(factors))
    sums[np.searchsorted(sums, min(sums[-1], 1.0)) :] = 1
    return table_inversion(sums)


class _Side(NamedTuple):
    """One side of the envelope: flat for `flat` steps from the mode, then falling geometrically."""

    flat: int
    slope: float
    tail_area: float


def _side(law: CountLaw, direction: int, room: int) -> _Side:
    start = math.ceil(1.2 * law.sd) + 1
    if start > room:
        return _Side(room, -1.0, 0.0)
    # A concave log mass lies below the chord from the mode through `start`, beyond `start`.
    drop = max(law.at(direction * start) - law.at(0), -1400.0)
    area = kernel.exp(drop) / -float(kernel.expm1(np.array([drop / start]))[0])
    return _Side(start - 1, drop / start, area)


def by_rejection(law: CountLaw) -> Recipe:
    """For any log-concave law, in constant time: u1 inverts the envelope and u2 tests."""
    room_below, room_above = law.mode - law.low, law.high - law.mode
    left, right = _side(law, -1, room_below), _side(law, 1, room_above)
    flat_area = left.flat + 1 + right.flat
    area, peak = left.tail_area + flat_area + right.tail_area, law.at(0)

    def attempt(u: Array) -> tuple[Array, Array]:
        from_left, from_right = u[0] * area, (1 - u[0]) * area
        offset = np.clip(np.floor(from_left - left.tail_area) - left.flat, -left.flat, right.flat)
        log_envelope = np.zeros(len(offset))
        for side, direction, depth in (left, -1, from_left), (right, 1, from_right):
            inside = np.flatnonzero(depth < side.tail_area)
            steps = (
                side.flat + 1 + np.floor(kernel.log(depth[inside] / side.tail_area) / side.slope)
            )
            offset[inside], log_envelope[inside] = direction * steps, steps * side.slope
        possible = (offset >= -room_below) & (offset <= room_above)
        log_ratio = law.log_mass(np.where(possible, offset, 0.0)) - peak - log_envelope
        return law.mode + offset.astype(np.int64), possible & (kernel.log(u[1]) <= log_ratio)

    return Rejection(attempt, 2, 1 / (kernel.exp(peak) * area), avoid="01", dtype="int64")


def whole_part(x: Array) -> Array:
    """Non-negative doubles as int64, stopping at the largest double that fits."""
    return np.minimum(x, LARGEST_COUNT).astype(np.int64)


def note_sparse_counts() -> None:
    warn("counts above 2^53 (9e15) come from doubles here, so their last digits are not random")

"""Methods shared by the laws of counts: Poisson, binomial, negative binomial, hypergeometric.

With parameters for each row, a small mean is inverted, a step at a time. A larger one takes
Hörmann's transformed rejection (PTRS and BTRS, both 1993), on offsets from a whole number, so that
nothing is lost beyond 2^53.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from varigen import kernel
from varigen.laws.portable.density import CountLaw
from varigen.lazy import Array, np
from varigen.methods.by_row import RowStreams
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import Rejection
from varigen.methods.tables import summed_cdf, table_inversion

if TYPE_CHECKING:
    from fractions import Fraction

AUTO_TABLE_VARIANCE = 1e6  # up to here a table is built in milliseconds
LEAST_FOR_REJECTION = 10  # mean
_LAST_UNIFORM = 1 - 2.0**-45  # the masses add up to more than this, however they round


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


def _stepped(u: Array, mass: Array, rise: Array, fall: Array | None = None) -> Array:
    """The least k with F(k) >= u, where P(0) is `mass` and P(k) = P(k - 1) (rise/k - fall)."""
    counts = np.zeros(len(u), np.int64)
    rows, rest, k = np.arange(len(u)), np.minimum(u, _LAST_UNIFORM) - mass, 0
    while len(going := kernel.places(rest > 0)):
        rows, rest, mass, rise = rows[going], rest[going], mass[going], rise[going]
        fall = None if fall is None else fall[going]
        steps = np.zeros(len(rows), np.int8)
        for _ in range(3):  # finished rows are dropped only now and then, which is cheaper
            k += 1
            steps += rest > 0
            mass *= rise / k if fall is None else rise / k - fall
            rest -= np.abs(mass)  # past the last count, rounding can leave a mass below 0
        counts[rows] += steps
    return counts


class Hat(NamedTuple):
    """The offset is floor((2a/(1/2 - |U|) + b) U + shift), for a uniform U about 0."""

    a: Array
    b: Array
    shift: Array
    height: Array  # of the hat, on the scale of the masses that it covers
    squeeze: Array  # the share of the hat's middle that lies under the masses


def poisson_hat(mean: Array) -> Hat:
    """With the usual constants the masses rise 0.6% above the hat at means near 14, and fall as
    far below the squeeze, so both are given some room."""
    b = 0.931 + 2.53 * np.sqrt(mean)
    height, squeeze = 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    return Hat(0.02483 * b - 0.059, b, mean - np.floor(mean) + 0.43, 1.02 * height, 0.97 * squeeze)


def binomial_hat(mean: Array, p: Array) -> Hat:
    """Its height is for masses divided by the greatest."""
    sd = np.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * sd
    a = 0.0248 * b + 0.01 * p - 0.0873
    return Hat(a, b, mean - np.floor(mean) + 0.5, (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b)


def _attempt(
    streams: RowStreams, hat: Hat, mean: Array, log_mass: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """`log_mass` takes some rows and their offsets, and is NaN or -inf outside the support."""
    u, v = streams.uniforms(len(mean), 2)
    margin = np.minimum(u, 1 - u)
    offset = np.floor((2 * hat.a / margin + hat.b) * (u - 0.5) + hat.shift).clip(-1e15, 1e15)
    kept = (margin >= 0.07) & (v <= hat.squeeze)
    if len(rows := kernel.places(~kept)):
        slope = hat.a[rows] / (margin[rows] * margin[rows]) + hat.b[rows]
        kept[rows] = kernel.log(v[rows] * hat.height[rows] / slope) <= log_mass(rows, offset[rows])
    return mean.astype(np.int64) + offset.astype(np.int64), kept


def _log_mass(count: Array, mean: Array, excess: Array) -> Array:
    return np.where(count >= 0, log_poisson_mass(count, mean, excess), -np.inf)


def _poisson_attempt(streams: RowStreams, means: Array) -> tuple[Array, Array]:
    def log_mass(rows: Array, offset: Array) -> Array:
        mean = means[rows]
        return _log_mass(np.floor(mean) + offset, mean, (np.floor(mean) - mean) + offset)

    return _attempt(streams, poisson_hat(means), means, log_mass)


def _binomial_attempt(streams: RowStreams, trials: Array, p: Array) -> tuple[Array, Array]:
    means = trials * p

    def log_mass(rows: Array, offset: Array) -> Array:
        n, mean = trials[rows], means[rows]
        base = np.floor(mean)

        def at(offset: Array) -> Array:
            excess = (base - mean) + offset
            failures = _log_mass((n - base) - offset, n - mean, -excess)
            return _log_mass(base + offset, mean, excess) + failures

        return at(offset) - at(np.floor((mean - base) + p[rows]))

    return _attempt(streams, binomial_hat(means, p), means, log_mass)


def poissons(streams: RowStreams, mean: Array) -> Array:
    def inversion(own: RowStreams, mean: Array) -> Array:
        return _stepped(own.uniforms(len(mean), avoid=""), kernel.exp(-mean), mean)

    def rejection(own: RowStreams, mean: Array) -> Array:
        return own.until_kept(_poisson_attempt, mean)

    regimes = {"inversion": inversion, "rejection": rejection}
    return streams.by_regime(mean < LEAST_FOR_REJECTION, regimes, mean)


def binomials(streams: RowStreams, trials: Array, p: Array) -> Array:
    """Counts the rarer outcome."""

    def inversion(own: RowStreams, n: Array, p: Array) -> Array:
        odds, first = p / (1 - p), kernel.exp(n * kernel.log1p(-p))
        return _stepped(own.uniforms(len(n), avoid=""), first, (n + 1) * odds, odds)

    def rejection(own: RowStreams, n: Array, p: Array) -> Array:
        return own.until_kept(_binomial_attempt, n, p)

    n, rarer = trials.astype(np.float64), np.minimum(p, 1 - p)
    regimes = {"inversion": inversion, "rejection": rejection}
    counts = streams.by_regime(n * rarer < LEAST_FOR_REJECTION, regimes, n, rarer)
    return np.where(p > 0.5, trials - counts, counts) if p.max(initial=0) > 0.5 else counts

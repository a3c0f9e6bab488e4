"""Methods shared by the laws of counts: Poisson, binomial, negative binomial, hypergeometric.

With parameters for each row, a small mean is inverted, a step at a time. A larger one takes
Hörmann's transformed rejection (PTRS and BTRS, both 1993), on offsets from a whole number, so that
nothing is lost beyond 2^53.
"""

from __future__ import annotations

import math
import operator
from array import array
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

from varigen import kernel
from varigen.kernel.program import (
    BOOL,
    DOUBLE,
    SEVERAL,
    WHOLE,
    Program,
    Symbol,
    argument,
    compiled,
    constant,
    only,
    repeat,
    select,
)
from varigen.laws.portable import CountLaw
from varigen.methods.recipe import Recipe, Rejection
from varigen.methods.streams import Streams
from varigen.methods.tables import summed_cdf, table_inversion

if TYPE_CHECKING:
    from fractions import Fraction

AUTO_TABLE_VARIANCE = 1e6  # up to here a table is built in milliseconds
# Means, with parameters for each row. Up to 400, the first mass of a search cannot underflow.
_LEAST_GUESSED, _MOST_INVERTED, _MOST_INVERTED_IN_COMMON = 6, 10, 400


def log_poisson_mass(count: Any, mean: Any, excess: Any) -> Any:
    """Loader's saddle-point form. `excess` is count - mean, found without cancellation."""
    safe = kernel.where(count > 0, count, 1.0)
    shortfall, log_count = excess / safe, kernel.log(safe)
    far = abs(shortfall) > 0.5
    near = kernel.log1pmx(kernel.where(far, 0.0, -shortfall))
    deviance = kernel.where(far, kernel.log(mean) - log_count + shortfall, near)
    spread = kernel.stirling_error(safe) + 0.5 * log_count + kernel.HALF_LOG_TWO_PI
    return kernel.where(count > 0, safe * deviance - spread, -mean)


def log_cell_mass(count: int, mean: Fraction, offset: Any) -> Any:
    """The Poisson log mass of count + offset. Binomial and hypergeometric masses are products of
    these, one for each cell of their table."""
    return log_poisson_mass(float(count) + offset, float(mean), float(count - mean) + offset)


def _reach(law: CountLaw, direction: int, room: int, floor: float) -> int:
    """How far from the mode the log mass falls below `floor`."""
    distance = int(min(9 * law.sd, 1e7)) + 16
    while distance < room and law.at(direction * distance) > floor:
        distance += distance // 2
    return min(distance, room)


def mass_table(law: CountLaw) -> tuple[int, array[float]]:
    """The first count that matters, and the masses from it on."""
    # Downward to the least double, which a replayed uniform can be; upward until F rounds to 1.
    below = _reach(law, -1, law.mode - law.low, -745)
    above = _reach(law, 1, law.high - law.mode, -50 - kernel.log1p(law.sd))
    masses = kernel.tabulate(lambda i: kernel.exp(law.log_mass(i - below)), below + above + 1)
    return law.mode - below, masses


def by_table(law: CountLaw) -> Recipe:
    first, masses = mass_table(law)
    return table_inversion(summed_cdf(masses), first)


def by_recursion(first_mass: float, ratio: Callable[[float], float], terms: int) -> Recipe:
    """The running sums S of P(k) = P(k - 1) ratio(k), as the loop `while u > S` meets them.

    Rounding can stall S below 1; a uniform above it gives the last k that added anything.
    """
    factors = map(ratio, map(float, range(1, terms + 1)))
    sums = array("d", accumulate(accumulate(factors, operator.mul, initial=first_mass)))
    sums[bisect_left(sums, min(sums[-1], 1.0)) :] = array("d", [1])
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
    area = kernel.exp(drop) / -kernel.expm1(drop / start)
    return _Side(start - 1, drop / start, area)


def by_rejection(law: CountLaw) -> Recipe:
    """For any log-concave law, in constant time: u1 inverts the envelope and u2 tests."""
    room_below, room_above = law.mode - law.low, law.high - law.mode
    left, right = _side(law, -1, room_below), _side(law, 1, room_above)
    flat_area = left.flat + 1 + right.flat
    area, peak = left.tail_area + flat_area + right.tail_area, law.at(0)

    def in_tail(side: _Side, direction: int, depth: Symbol) -> list[Symbol]:
        steps = side.flat + 1 + kernel.floor(kernel.log(depth / side.tail_area) / side.slope)
        return [direction * steps, steps * side.slope]

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        from_left, from_right = u[0] * area, (1 - u[0]) * area
        flat = kernel.floor(from_left - left.tail_area) - left.flat
        found: list[Any] = [kernel.clip(flat, -left.flat, right.flat), 0.0]
        for side, direction, depth in (left, -1, from_left), (right, 1, from_right):
            found = only(depth < side.tail_area, in_tail, side, direction, depth, otherwise=found)
        offset, log_envelope = found
        possible = (offset >= -room_below) & (offset <= room_above)
        log_ratio = law.log_mass(select(possible, offset, 0.0)) - peak - log_envelope
        return law.mode + offset.astype(WHOLE), possible & (kernel.log(u[1]) <= log_ratio)

    return Rejection(attempt, 2, 1 / (kernel.exp(peak) * area), avoid="01", dtype="int64")


def _stepped(u: Symbol, first_mass: Symbol, ratio: Callable[[Symbol], Symbol]) -> Symbol:
    """The least k with F(k) >= u, where P(k) = P(k - 1) ratio(k)."""

    def step(k: Symbol, rest: Symbol, mass: Symbol) -> list[Symbol]:
        k = k + 1
        mass = mass * ratio(k)
        rest = rest - abs(mass)  # past the last count, rounding can leave a mass below 0
        return [rest > 0, k, rest, mass]

    rest = u - first_mass
    return repeat(step, rest > 0, 0.0, rest, first_mass)[0].astype(WHOLE)


class Hat(NamedTuple):
    """The offset is floor((2a/(1/2 - |U|) + b) U + shift), for a uniform U about 0."""

    a: Any
    b: Any
    shift: Any
    height: Any  # of the hat, on the scale of the masses that it covers
    squeeze: Any  # the share of the hat's middle that lies under the masses


def poisson_hat(mean: Any) -> Hat:
    """With the usual constants the masses rise 0.6% above the hat at means near 14, and fall as
    far below the squeeze, so both are given some room."""
    b = 0.931 + 2.53 * kernel.sqrt(mean)
    height, squeeze = 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    shift = mean - kernel.floor(mean) + 0.43
    return Hat(0.02483 * b - 0.059, b, shift, 1.02 * height, 0.97 * squeeze)


def binomial_hat(mean: Any, p: Any) -> Hat:
    """Its height is for masses divided by the greatest."""
    sd = kernel.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * sd
    a = 0.0248 * b + 0.01 * p - 0.0873
    return Hat(a, b, mean - kernel.floor(mean) + 0.5, (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b)


@cache
def _exact_test(log_mass: Callable[..., Symbol], parameters: int) -> Program:
    """It is long, and every attempt has the same, so it is traced once."""
    v, margin, a, b, height, *given = (argument(place, DOUBLE) for place in range(6 + parameters))
    slope = a / (margin * margin) + b
    return compiled([kernel.log(v * height / slope) <= log_mass(*given)])


def _attempt(
    u: Symbol, v: Symbol, hat: Hat, log_mass: Callable[..., Symbol], mean: Symbol, *others: Symbol
) -> tuple[Symbol, Symbol]:
    """`log_mass` takes an offset and the parameters, and is NaN or -inf outside the support."""
    margin = kernel.minimum(u, 1 - u)
    offset = kernel.floor((2 * hat.a / margin + hat.b) * (u - 0.5) + hat.shift)
    offset = kernel.clip(offset, -1e15, 1e15)
    doubtful, test = (margin < 0.07) | (v > hat.squeeze), _exact_test(log_mass, 1 + len(others))
    given = map(constant, [v, margin, hat.a, hat.b, hat.height, offset, mean, *others])
    kept = Symbol("only", SEVERAL, [doubtful, constant(True), *given], test).part(0, BOOL)
    return mean.astype(WHOLE) + offset.astype(WHOLE), kept


def _log_mass(count: Symbol, mean: Symbol, excess: Symbol) -> Symbol:
    return select(count >= 0, log_poisson_mass(count, mean, excess), -math.inf)


def _poisson_log_mass(offset: Symbol, mean: Symbol) -> Symbol:
    base = kernel.floor(mean)
    return _log_mass(base + offset, mean, (base - mean) + offset)


def _poisson_attempt(streams: Streams, mean: Symbol) -> tuple[Symbol, Symbol]:
    u, v = streams.uniforms(2)
    return _attempt(u, v, poisson_hat(mean), _poisson_log_mass, mean)


def _binomial_log_mass(offset: Symbol, mean: Symbol, n: Symbol, p: Symbol) -> Symbol:
    """Less that of the mode."""
    base = kernel.floor(mean)

    def at(offset: Symbol) -> Symbol:
        excess = (base - mean) + offset
        failures = _log_mass((n - base) - offset, n - mean, -excess)
        return _log_mass(base + offset, mean, excess) + failures

    return at(offset) - at(kernel.floor((mean - base) + p))


def _binomial_attempt(
    streams: Streams, n: Symbol, p: Symbol, mirrored: Symbol
) -> tuple[Symbol, Symbol]:
    (u, v), mean = streams.uniforms(2), n * p
    u = select(mirrored, 1 - u, u)
    return _attempt(u, v, binomial_hat(mean, p), _binomial_log_mass, mean, n, p)


def quantile_guess(w: Any, mean: Any, p: Any) -> tuple[Any, Any]:
    """For the normal score w of a binomial's level, or at p = 0 of a Poisson's: a number whose
    whole part is the quantile, and a bound on its error. This is the Cornish-Fisher expansion, for
    |w| below 3 and a mean of at least _LEAST_GUESSED."""
    variance, pq, square = mean * (1 - p), p * (1 - p), w * w
    sd = kernel.sqrt(variance)
    skewing = (2 + 2 * p + (1 - 2 * p) * square) / 6
    flattening = w * ((14 * pq - 2) - (1 + 2 * pq) * square) / (72 * sd)
    return mean + sd * w + skewing + flattening, (4 + square * (2 + square)) / (120 * variance)


def _common_inverse(
    u: Symbol, mean: Symbol, p: Any, searched: Callable[[Symbol], Symbol]
) -> Symbol:
    """What the search gives, which is needed only where a guess leaves doubt."""

    def guessed() -> Symbol:
        w = kernel.normal_quantile(u)
        x, error = quantile_guess(w, mean, p)
        count = kernel.floor(x - error)
        return select((abs(w) < 3) & (x + error < count + 1), count, -1).astype(WHOLE)

    count = only(mean >= _LEAST_GUESSED, guessed, otherwise=-1)
    return only(count < 0, lambda: searched(kernel.minimum(u, 1 - 2.0**-40)), otherwise=count)


def _by_regime(
    streams: Streams,
    mean: Symbol,
    p: Any,
    searched: Callable[[Symbol], Symbol],
    attempt: Callable[..., tuple[Symbol, Symbol]],
    *parameters: Symbol,
    mirrored: Any = False,
) -> Symbol:
    """A search gets a uniform that the masses add up to more than, however they round."""
    inversion, rejection = streams.parts("inversion", "rejection")

    def inverse() -> Symbol:
        u = inversion.uniform("")
        if streams.common:
            return _common_inverse(select(mirrored, 1 - u, u), mean, p, searched)
        return searched(kernel.minimum(u, 1 - 2.0**-45))

    def large() -> Symbol:
        return rejection.until_kept(attempt, *parameters, dtype=WHOLE)

    inverted = mean < (_MOST_INVERTED_IN_COMMON if streams.common else _MOST_INVERTED)
    return only(~inverted, large, otherwise=only(inverted, inverse))


def poissons(streams: Streams, mean: Symbol) -> Symbol:
    def searched(u: Symbol) -> Symbol:
        return _stepped(u, kernel.exp(-mean), lambda k: mean / k)

    return _by_regime(streams, mean, 0.0, searched, _poisson_attempt, mean)


def binomials(streams: Streams, trials: Symbol, p: Symbol) -> Symbol:
    """Counts the rarer outcome. For common random numbers, the value rises with u either way."""
    n, rarer = trials.astype(DOUBLE), kernel.minimum(p, 1 - p)
    mirrored = p > 0.5 if streams.common else constant(False)

    def searched(u: Symbol) -> Symbol:
        odds = rarer / (1 - rarer)
        rise = (n + 1) * odds
        return _stepped(u, kernel.exp(n * kernel.log1p(-rarer)), lambda k: rise / k - odds)

    given = n, rarer, mirrored
    counts = _by_regime(
        streams, n * rarer, rarer, searched, _binomial_attempt, *given, mirrored=mirrored
    )
    return select(p > 0.5, trials - counts, counts)

"""How much a statistic changed from one sample to the other, and the rules of --fail-if on that.

Each sample gives limits for its own statistic at any normal deviate. The change is bounded over all
pairs of limits whose deviates lie on a circle, which is the likelihood ratio's interval in large
samples. It assumes nothing about the shapes of the two distributions.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from varigen.errors import ParameterError, option, quoted
from varigen.io.read.cells import SECONDS, to_quantity
from varigen.lazy import Array, np, special
from varigen.stats.accumulators import Moments
from varigen.stats.judging import COMPARISONS, Gate
from varigen.stats.ordered import Ordered
from varigen.stats.serial import serial_dependence

Statistic = float | str  # a percent, "mean" or "sd"

_MOST_BLOCKS = 8192
_EXAMINED = 50_000
_MOST_EXACT = 1e9  # values, beyond which the logarithms of factorials lose their digits
_ANGLES, _RANKS = 33, 200
_LEAST_SIZE = 3  # independent values that any drifting sample is worth
_LEAST_SORTED = 10  # fewer values may be in order by luck
_LEAST_BEYOND = 40  # values in a tail, to show how they cluster
_FEW = 100  # values, whose kurtosis is taken to be at least a normal's
_NOTABLE_TIME = 1.3
_STRAY = 1 / 8  # of the values that are worth one: so many outermost ones may be strays
_MOST_RISK = 0.04  # that a percentile lies beyond the second value from the end


def correlation_time(x: Array) -> float:
    """How many of these values tell as much about their mean as one independent value.

    It is Geyer's initial monotone sequence estimate, on block means if the series is long.
    """
    moments, size = Moments(x), -(-len(x) // _MOST_BLOCKS)
    if not moments.squares:
        return 1.0
    blocks = moments.deviations(x[: len(x) // size * size].reshape(-1, size).mean(axis=1))
    n = len(blocks)
    length = 1 << (2 * n).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(blocks, length)) ** 2)[: n // 2 * 2] / n
    pairs = np.minimum.accumulate(covariances.reshape(-1, 2).sum(axis=1))
    pairs = pairs[pairs > 0]
    time = float(2 * pairs.sum() - covariances[0]) * size * len(x) / moments.squares
    if not time > 1 + 3 / math.sqrt(n):  # within the noise of independent values
        return 1.0
    # A sum over many lags is biased low and uncertain, by amounts that grow with their number.
    return time * (1 + 16 * len(pairs) / n)


def _beyond(x: Array, percent: float) -> Array:
    """Which values lie above that percentile; or at it too, if ties make that the nearer share."""
    some = x[:: len(x) // _EXAMINED + 1]
    point = np.percentile(some, percent, method="nearest")
    under, upto = (100 * np.mean(chosen) for chosen in (some < point, some <= point))
    with_ties = upto == 100 or 0 < percent - under < min(upto - percent, percent)
    return x >= point if with_ties else x > point


def _time_for(x: Array, statistic: Statistic) -> float:
    if isinstance(statistic, str):
        return correlation_time(x if statistic == "mean" else Moments(x).deviations(x) ** 2)
    tail = min(100 * _LEAST_BEYOND / len(x), 50)
    return correlation_time(_beyond(x, min(max(statistic, tail), 100 - tail)))


class Sample(NamedTuple):
    """Sorted values, with what their order showed."""

    ordered: Ordered
    times: dict[Statistic, float]  # of correlation: the median's, and any others that were asked
    autocorrelation: float | None = None  # of the ranks at lag 1, if it is evident and matters
    was_sorted: bool = False

    @classmethod
    def of(cls, x: Array, statistics: Iterable[Statistic] = ()) -> Sample:
        """It takes x over, and sorts it in place."""
        if (x[1:] >= x[:-1]).all() or (x[1:] <= x[:-1]).all():
            return cls(Ordered.of(x), {}, None, len(x) >= _LEAST_SORTED and x[0] != x[-1])
        times = {statistic: _time_for(x, statistic) for statistic in {50.0, *statistics}}
        serial = serial_dependence(x[:_EXAMINED]) if times[50] > _NOTABLE_TIME else None
        evident = serial.lag_one if serial and serial.independent is False else None
        return cls(Ordered.of(x), times, evident)

    @property
    def effective_size(self) -> float:
        return max(self.ordered.n / self.times.get(50, 1), min(self.ordered.n, _LEAST_SIZE))


def _implied_time(median_time: float, statistic: Statistic) -> float:
    """A statistic's correlation time, from the median's. In a series that is normal on some scale,
    the true one is at most a few percent greater."""
    if isinstance(statistic, str):
        factor = math.pi / 2 if statistic == "mean" else 1
    else:
        factor = (statistic * (100 - statistic) / 2500) ** 0.25
    return 1 + factor * (median_time - 1)


def _beyond_by_chance(n: float, m: int, scale: float, chance: float, but_one: bool = False) -> int:
    """How many of m values, of which `scale` count as one, lie beyond all n of another sample, or
    all but one, with at most this chance if both have one distribution. It is m + 1 if even all of
    them may."""
    size = m / scale

    def is_rare(beyond: int) -> bool:
        rest = size - beyond / scale
        ways = math.lgamma(size + 1) - math.lgamma(rest + 1)
        if but_one:
            ways += math.log((rest + n * (size - rest + 1)) / (n + rest))
        return ways - math.lgamma(n + size + 1) + math.lgamma(n + rest + 1) <= math.log(chance)

    return bisect_left(range(m + 1), True, key=is_rare)


def _capped(time: float, n: int) -> float:
    return min(time, max(n / _LEAST_SIZE, 1))


class _Limits(NamedTuple):
    """Upper ones if they were asked for on `side` 1, and lower ones on side -1."""

    values: Array  # at each normal deviate
    # Where those reach the end of the sample: one of its values, and one of the other sample's that
    # a permutation argument sets against it.
    pairs: Sequence[tuple[float, float]] = ()


class _Moment:
    """The mean or the sd of a sample in which `time` values are worth one independent value."""

    def __init__(self, sample: Ordered, name: str, time: float) -> None:
        self.sample, self.name, self.size = sample, name, sample.n / _capped(time, sample.n)
        self.moments = Moments(sample.values, sample.weights())  # of what is averaged
        self.value = self.moments.mean if name == "mean" else self.moments.sd
        if name == "sd":
            self.moments = Moments(self.moments.deviations(sample.values) ** 2, sample.weights())
            spread = self.moments.sd / self.moments.mean if self.value else 0.0
            self.spread = max(spread, math.sqrt(2)) if sample.n < _FEW else spread

    def limits(self, other: _Moment, side: int, z: Array, chance: float) -> _Limits:
        """By Student's t, and further on the side of a long tail."""
        t = -special.stdtrit(max(self.size - 1, 1), special.ndtr(-z))
        skew = max(side * np.nan_to_num(self.moments.skewness), 0) / math.sqrt(self.size)
        errors = side * (t + skew * (2 * z * z + 1) / 6) / math.sqrt(self.size)
        if self.name == "mean":
            return _Limits(self.value + errors * self.moments.sd)
        # A sample that has missed the tail hides its kurtosis.
        return _Limits(self.value * np.exp(errors * max(self.spread, other.spread) / 2))


class _Percentile:
    """Of a sample in which `time` values are worth one independent value."""

    def __init__(self, sample: Ordered, percent: float, time: float) -> None:
        self.sample, self.percent, self.time = sample, percent, _capped(time, sample.n)
        (self.value,) = sample.percentiles(percent)
        tail = sample.n * min(percent, 100 - percent) / 100
        self.strays = int(min(_STRAY * self.time, tail / 4))

    def ranked(self, side: int, ranks: Array | list[int]) -> Array:
        """Up from the least value if `side` is 1, and down from the greatest if it is -1."""
        kept = np.clip(ranks, 1 + self.strays, self.sample.n - self.strays)
        return self.sample.at(kept if side > 0 else self.sample.n + 1 - kept)

    def _least_ranks(self, share: float, z: Array) -> Array:
        """The first rank that lies over the quantile, but for the chance of each deviate. It is
        n + 1 where even the greatest value will not do."""
        n, time, reach = self.sample.n, self.time, float(z.max()) + 1
        reach = reach * math.sqrt(time * n * share * (1 - share)) + time * reach * reach + 2
        ranks = np.unique(np.linspace(n * share, min(n * share + reach, n), _RANKS).round().clip(1))
        misses = special.betainc(ranks / time, (n - ranks) / time + 1, share)
        return np.append(ranks, n + 1)[np.searchsorted(-misses, -special.ndtr(-z))]

    def _outermost(self, other: _Percentile, side: int, chance: float) -> tuple[float, float]:
        """For a sample too short to limit its own percentile: its last value on that side, and the
        value of the other that must lie beyond it."""
        n, m, least_scale = self.sample.n, other.sample.n, max(other.sample.n / _MOST_EXACT, 1)
        last, first = self.ranked(-side, [1, n])
        beyond = _beyond_by_chance(n / self.time, m, max(other.time, least_scale), chance)
        if beyond <= m:
            return last, other.ranked(-side, [beyond])[0]
        if _beyond_by_chance(n, m, least_scale, chance) > m:
            return last, -side * math.inf
        # Only their drift makes the values too few. It explains no gap wider than their ranges.
        farthest, nearest = other.ranked(-side, [1, m])
        return last + (last - first), nearest - (farthest - nearest)

    def limits(self, other: _Percentile, side: int, z: Array, chance: float) -> _Limits:
        n, m = self.sample.n, other.sample.n
        share = self.percent / 100 if side > 0 else 1 - self.percent / 100
        ranks = self._least_ranks(share, z)
        if ranks.max() < n:
            return _Limits(self.ranked(side, ranks))
        # One stray run among ten, such as a cold start, should not hide a plain change.
        risk = share ** (n - 1) * (share + n * (1 - share))
        if self.time == other.time == 1 and risk <= _MOST_RISK and m <= _MOST_EXACT:
            beyond = _beyond_by_chance(n, m, 1, chance, but_one=True)
            if beyond < m:
                limits = self.ranked(side, ranks.clip(1, n - 1))
                return _Limits(limits, [(limits[ranks.argmax()], other.ranked(-side, [beyond])[0])])
        pairs = [self._outermost(other, side, chance)] if ranks.max() > n else []
        return _Limits(self.ranked(side, ranks), pairs)


_E = TypeVar("_E", _Moment, _Percentile)


def _credible(first: _E, second: _E, side: int, chance: float) -> list[tuple[float, float]]:
    """Values before and after. Among them is the greatest change that is credible if `side` is 1,
    and the least if it is -1."""
    z = max(-special.ndtri(chance), 0) * np.sin(np.linspace(0, np.pi / 2, _ANGLES))
    a: _Limits = first.limits(second, -side, z, chance)
    b: _Limits = second.limits(first, side, z[::-1], chance)
    return [*zip(a.values, b.values, strict=True), *a.pairs, *(pair[::-1] for pair in b.pairs)]


class Change(NamedTuple):
    before: float
    after: float
    estimate: float
    low: float
    high: float


def _change(first: _E, second: _E, relative: bool, chance: float) -> Change:
    def extreme(pairs: list[tuple[float, float]], side: int) -> float:
        """The greatest change among these values before and after, or for -1 the least."""
        a, b = np.array(pairs).T
        changes = b - a
        if relative:  # of a baseline that may be 0, any share is credible
            known = np.isfinite(a) & (a * np.sign(first.value) > 0)
            changes = np.where(known, changes / np.abs(a) * 100, np.nan)
        return side * float(np.where(np.isnan(changes), np.inf, side * changes).max())

    estimate = extreme([(first.value, second.value)], 1)
    low, high = (extreme(_credible(first, second, side, chance), side) for side in (-1, 1))
    if relative and first.value > 0 and second.sample.values[0] >= 0 and math.isfinite(low):
        low = max(low, -100.0)
    return Change(first.value, second.value, estimate, min(low, estimate), max(high, estimate))


def change_in(
    statistic: Statistic, samples: Sequence[Sample], relative: bool, chance: float
) -> Change:
    """In percent if it is `relative`. Each end of the interval is wrong with that `chance`.

    The second sample is granted no longer clusters than the first shows, or than its own middle
    implies. Otherwise a burst of slow values would excuse itself.
    """
    own = [sample.times.get(statistic, 1) for sample in samples]
    granted = [max(own[0], _implied_time(s.times.get(50, 1), statistic)) for s in samples]
    (a, b), s, t = (sample.ordered for sample in samples), granted[0], min(own[1], granted[1])
    if isinstance(statistic, str):
        return _change(_Moment(a, statistic, s), _Moment(b, statistic, t), relative, chance)
    return _change(_Percentile(a, statistic, s), _Percentile(b, statistic, t), relative, chance)


def percentile_changes(
    percents: Iterable[float],
    order_statistics: Sequence[Array],
    sizes: Sequence[int],
    effective_sizes: Sequence[float],
    relative: bool,
    chance: float,
) -> list[Change]:
    """For a figure, from samples of these sizes that may have been thinned."""

    def estimate(percent: float, side: int) -> _Percentile:
        x, n = order_statistics[side], sizes[side]
        time = _implied_time(n / effective_sizes[side], percent) * len(x) / n
        return _Percentile(Ordered(x, None, len(x)), percent, time)

    return [_change(estimate(p, 0), estimate(p, 1), relative, chance) for p in percents]


_RULE = re.compile(
    r"([^\s<>]+) ?([<>]=?) ?([-+]?) ?([$\xa3\xa5\u20ac]?)"
    r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?(\D\S*)?"
)
_NAMED: dict[str, Statistic] = {"mean": "mean", "sd": "sd", "median": 50.0}
_TIMES = {unit: size for unit, size in SECONDS.items() if unit != "m"}  # which may be metres
_SIZES = {"B": 1, "byte": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_SIZES |= {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}


def conversion(unit: str, to: str) -> float | None:
    """The factor from one unit to the other, if there is one."""
    for sizes in _TIMES, _SIZES:
        if unit in sizes and to in sizes:
            return float(sizes[unit] / sizes[to])
    return 1.0 if unit == to else None


def _statistic(name: str) -> Statistic | None:
    name = re.sub(r"^p\((.*)\)$", r"p\1", name)  # k6 writes p(95)
    if found := re.fullmatch(r"p(\d+(?:\.\d+)?)", name):
        return float(found[1]) if 0 < float(found[1]) < 100 else None
    return _NAMED.get(name)


class Rule(NamedTuple):
    text: str
    name: str  # of the statistic
    statistic: Statistic
    comparison: str
    margin: float
    unit: str  # % if the margin is relative
    signed: bool

    @classmethod
    def parse(cls, text: str) -> Rule:
        text = " ".join(text.split())
        subject = f"{option('fail_if')} {quoted(text)}"
        if not (found := _RULE.fullmatch(text.replace("\u2212", "-"))):
            raise ParameterError(
                f"{subject} must be a statistic, > or <, and a change, "
                "as in 'p99 > +20%' or 'median < -2'; give each rule on its own"
            )
        name, comparison, sign, currency, amount, unit = found.groups("")
        unit = currency + unit
        if (statistic := _statistic(name.lower())) is None:
            raise ParameterError(
                f"{subject}: the statistic must be mean, median, sd, or a percentile between 0 and "
                f"100 such as p95 or p99.9, not {quoted(name)}"
            )
        quantity = to_quantity(f"1 {unit}", ".") if unit else None
        if (unit and not quantity) or math.isinf(margin := float(sign + amount)):
            raise ParameterError(f"{subject}: {quoted(amount + unit)} is no amount")
        usual = quantity.unit if quantity else ""
        return cls(text, name.lower(), statistic, comparison, margin, usual, bool(sign))

    @property
    def relative(self) -> bool:
        return self.unit == "%"

    def ambiguity(self) -> str | None:
        """A note, if the margin may have been meant otherwise."""
        if isinstance(self.statistic, float) and 0.5 < self.statistic < 1:
            meant = f"p{100 * self.statistic:g}"
            return f"{self.name} is a percentile near the least value. Did you mean {meant}?"
        if self.signed or not self.margin or (self.relative and ">" in self.comparison):
            return None
        return (
            f"In {quoted(self.text)}, the margin is taken as a change of +{self.margin:g}"
            f"{self.unit} from A to B. Write its sign to say so; describe judges a value itself."
        )

    def _scale(self, unit: str) -> float | None:
        """From a change in values of that unit to one in the margin's."""
        return 1.0 if self.unit in ("", "%") else conversion(unit, self.unit)

    def obstacle(self, samples: Sequence[Sample], unit: str) -> str | None:
        """Why it cannot be judged on these samples, whose values are in that unit."""
        if self._scale(unit) is None:
            own = f"are in {quoted(unit)}" if unit else "have no unit"
            return f"the values {own}: give the margin as a plain number, or in %"
        statistic, baseline = self.statistic, samples[0].ordered
        needed = 2
        if not isinstance(statistic, str):
            needed = math.ceil(100 / min(statistic, 100 - statistic) * (1 - 1e-6))
        for letter, (sample, *_) in zip("AB", samples, strict=True):
            if (n := sample.n) < needed:
                return f"{self.name} needs at least {needed:,} values, and {letter} has {n:,}"
        if not self.relative:
            return None
        if isinstance(statistic, str):
            value = getattr(Moments(baseline.values, baseline.weights()), statistic)
        else:
            (value,) = baseline.percentiles(statistic)
        problem = f"the {self.name} of A is 0: give the margin as an amount, not in %"
        return None if value else problem

    def judge(self, samples: Sequence[Sample], unit: str, chance: float, name: str | None) -> Gate:
        """`chance` is the greatest chance that the rule fails wrongly."""
        before, after, *change = change_in(self.statistic, samples, self.relative, chance)
        # Rounded, so that 1.1 is not over 10% more than 1.
        estimate, low, high = (float(f"{x * (self._scale(unit) or 1):.12g}") for x in change)
        gate = Gate.judged(self.text, estimate, [low, high], self.comparison, self.margin)
        gate.unit, gate.name, gate.values = self.unit or unit, name, [before, after]
        if unit == "%" and not self.relative:
            gate.unit = "points"
        if gate.decided:
            return gate
        if math.isinf(low if ">" in self.comparison else high):
            gate.note = "with so few values, no change could fail this rule"
        elif COMPARISONS[self.comparison](estimate, self.margin):
            gate.note = "the change is past the margin, but with so few values that may be chance"
        else:
            gate.note = "the samples are too small to rule out a change past the margin"
        return gate

"""From the spread between batches to an interval.

Every estimate comes with its `parts`: each batch's share of its error, to first order. They sum to
about 0. Parts add and subtract as the estimates do, so arithmetic on statistics and paired
differences need no method of their own. Only portable arithmetic is used.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from varigen import kernel
from varigen.lazy import Array, np
from varigen.stats.accumulators import total, unit_near

Method = Literal["rows", "runs", "batches", "replicates"]
# Why there is no interval, or why the one that there is deserves less trust.
Trouble = Literal[
    "undefined",
    "observed",
    "too few",
    "unsettled",
    "heavy tail",
    "unbounded",
    "long tail",
    "long memory",
    "start",
    "never varied",
]
FATAL = "undefined", "observed", "unsettled", "too few", "heavy tail", "unbounded"
DOUBTFUL = "long tail", "long memory", "start"  # there is an interval, but it may be too narrow

PROBES = 128  # batches of a series, whose correlation says how many longer ones to take
_BATCHES_BY_CORRELATION = (0.15, 32), (0.35, 16), (math.inf, 8)
_LONG_MEMORY, _UNSETTLED = 0.65, 0.8  # a random walk has about 0.96


def _scalar(function: Callable[[Array], Array], x: float) -> float:
    return float(function(np.array([x]))[0])


def _t_within(t: float, df: int) -> float:
    """P(|T| < t), by the finite series for a whole number of degrees of freedom."""
    cosine_squared = df / (df + t * t)
    sine, odd = t / math.sqrt(df + t * t), df % 2
    term, series = math.sqrt(cosine_squared) if odd else 1.0, 0.0
    for k in range(1 + odd, df, 2):
        series += term
        term *= cosine_squared * k / (k + 1)
    if odd:
        return (_scalar(kernel.atan, t / math.sqrt(df)) + sine * series) * 2 / math.pi
    return sine * series


@lru_cache(256)
def t_factor(confidence: float, df: float) -> float:
    """The half-width of Student's interval, in standard errors. SciPy's is not portable."""
    z = -_scalar(kernel.normal_quantile, (1 - confidence) / 2)
    if df > 200:  # Fisher's expansion
        s = z * z
        terms = (s + 1) / 4, ((5 * s + 16) * s + 3) / 96, (((3 * s + 19) * s + 17) * s - 15) / 384
        return z * (1 + (terms[0] + (terms[1] + terms[2] / df) / df) / df)
    low, high = z, 2 / (1 - confidence)
    while high - low > 1e-10 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _t_within(middle, int(df)) < confidence else (low, middle)
    return high


def pooled(parts: Array, count: int) -> Array:
    """The sums of so many nearly equal stretches."""
    return np.add.reduceat(parts, np.arange(count) * len(parts) // count)


def scaled(parts: Array) -> tuple[Array, float]:
    """The parts in a unit in which their squares cannot overflow, and that unit."""
    unit = unit_near(float(np.abs(parts).max()))
    return parts / unit, unit


class Spread(NamedTuple):
    error: float  # the standard error
    factor: float  # how many of them make half of the interval
    trouble: Trouble | None = None


class Estimate(NamedTuple):
    value: float
    error: float = math.nan
    low: float = math.nan
    high: float = math.nan
    parts: Array | None = None
    trouble: Trouble | None = None
    unseen: float = 0.0  # the error of an event that was never seen, and so is in no part

    @property
    def holds(self) -> bool:
        """Whether the interval may be given."""
        return self.trouble not in FATAL

    @property
    def margin(self) -> float:
        return max(self.value - self.low, self.high - self.value) if self.holds else math.inf

    def with_trouble(self, trouble: Trouble | None) -> Estimate:
        """Unless its own is worse."""
        return self._replace(trouble=worst(self.trouble, trouble))

    def times(self, k: float) -> Estimate:
        value, error, low, high = (x * k for x in self[:4])
        parts = None if self.parts is None else self.parts * k
        return Estimate(value, error, low, high, parts, self.trouble, self.unseen * k)


def worst(*troubles: Trouble | None) -> Trouble | None:
    order = [*FATAL, *DOUBTFUL, "never varied", None]
    return min(troubles, key=order.index)


class Units(NamedTuple):
    """What is independent in a sample: its rows, its runs, long batches of its rows, or the
    randomisations of its design."""

    method: Method
    n: float  # of rows, runs or randomisations
    confidence: float
    counts: Array | None = None  # of a tally, where each part is that of so many equal rows

    def spread(self, parts: Array) -> Spread:
        if self.n < (PROBES if self.method == "batches" else 2):
            return Spread(math.nan, math.nan, "too few")
        (parts, unit), trouble, count = scaled(parts), None, self.n
        df, skewness = len(parts) - 1, 0.0
        if self.counts is not None:
            parts, df = parts / np.sqrt(self.counts), math.floor(count) - 1
        if self.method == "batches":
            count, trouble = _batches_of_a_series(probes := pooled(parts, PROBES))
            squares = total(probes * probes) or 1.0
            skewness = abs(total(probes * probes * probes)) / squares / math.sqrt(squares)
            parts, df = pooled(parts, count), count - 1
        error = math.sqrt(total(parts * parts) * count / (count - 1)) * unit
        # A queue that has been calm by chance seems exact as well. Cornish and Fisher's first term
        # says how far that moves one end; half of it is added to both.
        factor = t_factor(self.confidence, df)
        return Spread(error, factor + skewness * (2 * factor * factor + 1) / 12, trouble)

    def around(self, value: float, parts: Array, unseen: float = 0.0) -> Estimate:
        """With Student's interval."""
        error, factor, trouble = self.spread(parts)
        if unseen:
            error = math.sqrt(error * error + unseen * unseen)
        half = factor * error
        return Estimate(value, error, value - half, value + half, parts, trouble, unseen)

    def never_seen(self, trials: float) -> float:
        """The greatest chance under which an event may well be missed in so many trials."""
        return -_scalar(kernel.expm1, _scalar(kernel.log, (1 - self.confidence) / 2) / trials)


def _batches_of_a_series(probes: Array) -> tuple[int, Trouble | None]:
    """The longer the series remembers, the fewer and longer its batches must be."""
    squares = total(probes * probes)
    correlation = total(probes[1:] * probes[:-1]) / squares if squares else 0.0
    batches = next(count for limit, count in _BATCHES_BY_CORRELATION if correlation < limit)
    if correlation >= _LONG_MEMORY:
        return batches, "unsettled" if correlation >= _UNSETTLED else "long memory"
    return batches, "start" if probes[0] * probes[0] > squares / 3 else None


def wilson(share: float, error: float, factor: float) -> tuple[float, float]:
    """The score interval of a chance, for as many independent trials as would give this error."""
    pull = factor * factor * error * error / (share * (1 - share))
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return centre - half, centre + half


def combined(
    formula: Callable[[Array], Array], inputs: Sequence[Estimate], units: Units
) -> Estimate:
    """Of a formula of several estimates. It takes a matrix with a row for each.

    The error is that of the delta method. The ends are the formula's values at the two points of
    the estimates' joint interval that move it most, so a ratio's interval leans as Fieller's does.
    """
    centre = np.array([[e.value] for e in inputs])
    value, trouble = float(formula(centre)[0]), worst(*(e.trouble for e in inputs))
    if not math.isfinite(value):
        return Estimate(value, trouble="undefined")
    if any(e.parts is None for e in inputs):
        return Estimate(value, trouble=trouble)
    steps = np.array([e.error for e in inputs]) / 8
    moved = [k for k, step in enumerate(steps) if step > 0]
    nudges = np.diag(steps)[:, moved]
    rises, falls = formula(centre + nudges) - value, value - formula(centre - nudges)
    # At the edge of the formula's domain, as with the root of a chance of 0, one side must serve.
    slopes = np.where(np.isnan(rises + falls), np.fmax(rises, falls), (rises + falls) / 2)
    slopes /= steps[moved]
    if not np.isfinite(slopes).all():
        return Estimate(value, trouble="unbounded")
    columns: list[Array] = [e.parts for e in inputs if e.parts is not None]
    parts = sum((s * columns[k] for s, k in zip(slopes, moved, strict=True)), 0 * columns[0])
    unseen = math.sqrt(total(np.square(slopes * [inputs[k].unseen for k in moved])))
    found = units.around(value, parts, unseen).with_trouble(trouble)
    if len(moved) == 1:  # its own interval, which may lean, is the one to carry over
        only, points = inputs[moved[0]], centre.repeat(2, axis=1)
        points[moved[0]] = (only.low, only.high) if slopes[0] >= 0 else (only.high, only.low)
        found = found._replace(error=abs(float(slopes[0])) * only.error)
    elif found.error > 0 and not unseen:
        points = centre + np.outer(_leaning(columns, parts), [-1, 1]) * (found.high - value)
    else:
        return found
    along = formula(centre + (points - centre).repeat(8, axis=1) * np.tile(np.arange(1, 9) / 8, 2))
    if _has_a_pole(np.concatenate([along[7::-1], [value], along[8:]])):
        return found._replace(trouble=worst(trouble, "unbounded"))
    return found._replace(low=float(min(along.min(), value)), high=float(max(along.max(), value)))


def _leaning(columns: Sequence[Array], parts: Array) -> Array:
    """How far each estimate moves, on average, as their formula moves by 1."""
    parts, unit = scaled(parts)
    return np.array([total(column / unit * parts) for column in columns]) / total(parts * parts)


def _has_a_pole(path: Array) -> bool:
    """Whether a formula that should rise along the path has jumped back, or has no value."""
    steps = np.diff(path)
    return not np.isfinite(path).all() or (steps.min() < -steps.max() and steps[7:9].min() > 0)


def difference(later: Estimate, first: Estimate, units: Units, first_units: Units) -> Estimate:
    """Paired batch by batch, so that the noise which they share cancels."""
    value, trouble = later.value - first.value, worst(later.trouble, first.trouble)
    if later.parts is None or first.parts is None:
        return Estimate(value, trouble=trouble)
    if units.n != first_units.n:
        # Runs that ended by themselves. However they are related, margins add up at the worst.
        margin = later.margin + first.margin
        error = later.error + first.error
        return Estimate(value, error, value - margin, value + margin, None, trouble)
    unseen = math.sqrt(later.unseen * later.unseen + first.unseen * first.unseen)
    return units.around(value, later.parts - first.parts, unseen).with_trouble(trouble)

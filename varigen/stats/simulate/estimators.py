"""Each statistic of a column of any length, with its error, in constant memory.

Consecutive units (rows, runs or randomisations) are grouped into one or two thousand batches, which
double in size as the sample grows. A statistic keeps a few sums for each batch.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen import kernel
from varigen.lazy import Array, np
from varigen.stats.accumulators import MOST_EXACT, Moments, Quantiles, total
from varigen.stats.simulate.intervals import (
    Estimate,
    Trouble,
    Units,
    scaled,
    t_factor,
    wilson,
    worst,
)

MOST_BATCHES = 2048
_EXTREMES = 512  # values kept, to judge the tail
# The variance is infinite under a tail index of 2. But a lognormal's is not, and with a sigma of 2
# it seems to have an index of 1.8 in 100,000 rows.
_HEAVY_INDEX = 1.6


def batch_size(units: int) -> int:
    return 1 << ((max(units, 1) - 1) // MOST_BATCHES).bit_length()


class Layout(NamedTuple):
    """Where the batches lie among some values."""

    size: int  # units in a batch
    batches: Array  # those that have values here
    starts: Array  # of each, among the values

    @classmethod
    def of_units(cls, units: Array, size: int | None = None) -> Layout:
        """For values that belong to these units, which count from 0 and never fall."""
        size = size or batch_size(int(units[-1]) + 1)
        batches = np.arange(int(units[0]) // size, int(units[-1]) // size + 1)
        starts = np.searchsorted(units, batches * size)
        filled = np.diff(starts, append=len(units)) > 0
        return cls(size, batches[filled], starts[filled])

    @classmethod
    def of_range(cls, start: int, stop: int, size: int | None = None) -> Layout:
        """For a value from each of these units."""
        size = size or batch_size(stop)
        batches = np.arange(start // size, (stop - 1) // size + 1)
        return cls(size, batches, (batches * size - start).clip(0))

    def among(self, present: Array) -> Layout:
        """For the values that are left when the missing ones are taken out."""
        counts = np.add.reduceat(present, self.starts, dtype=np.int64)
        return Layout(self.size, self.batches[counts > 0], (np.cumsum(counts) - counts)[counts > 0])


class Sums:
    """A sum for each batch."""

    def __init__(self) -> None:
        self.size, self.sums = 1, np.zeros(0)

    def of(self, size: int, count: int) -> Array:
        """For so many batches of this size, which is no smaller than any before."""
        if size > self.size and len(self.sums):
            self.sums = np.add.reduceat(self.sums, np.arange(0, len(self.sums), size // self.size))
        if count > len(self.sums):
            self.sums = np.append(self.sums, np.zeros(count - len(self.sums)))
        self.size = size
        return self.sums

    def add(self, layout: Layout, sums: Array) -> None:
        self.of(layout.size, int(layout.batches[-1]) + 1)[layout.batches] += sums


class Batches(NamedTuple):
    """The batches as they stand at the end."""

    units: Units
    size: int
    shares: Array  # of the units, in each
    one_value_each: bool = False  # so that the textbook's errors hold
    is_of_random_length: bool = False  # the one run ended by itself

    @classmethod
    def of(cls, units: Units) -> Batches:
        count, size = int(units.n), batch_size(int(units.n))
        sizes = np.diff(np.arange(0, count, size), append=count)
        return cls(units, size, sizes / count)

    def sums(self, sums: Sums) -> Array:
        return sums.of(self.size, len(self.shares))


def _ranks(n: float, *shares: float) -> list[float] | None:
    """The places, from 0 to 1, of the values with these shares under them; None if the sample does
    not reach so far. The value of rank r has a share of r / (n + 1) under it, on average."""
    places = [((n + 1) * share - 1) / (n - 1) for share in shares]
    return places if min(places) >= 0 and max(places) <= 1 else None


class Tally:
    """All that is asked about one formula's values."""

    def __init__(self, most_exact: float = MOST_EXACT) -> None:
        self.moments, self.counts, self.sums = Moments(), Sums(), Sums()
        self.squares: Sums | None = None
        self.quantiles = Quantiles(most_exact)
        # By level, for the errors of a quantile and a shortfall: how the values fall about it. It
        # is not known until the end, so each block is held against the estimate so far. The
        # residuals that this gives are uncorrelated, and of the right size.
        self.under: dict[float, Sums] = {}
        self.excess: dict[float, Sums] = {}
        self.unit = 0.0  # of the sums
        self.extremes = np.empty(0)  # the greatest distances from the origin, least first
        self.varied = 0  # values that are not at the origin, as a loss that is mostly 0 has few
        self.is_event = True  # every value is 0 or 1
        self.last = math.nan
        self.rises: Sums | None = None  # until a value falls

    def ask(self, statistic: str, level: float) -> None:
        """Before any value is added."""
        if statistic == "sd":
            self.squares = Sums()
        elif statistic in ("last", "max"):
            self.rises = Sums()
        elif statistic == "quantile":
            self.under[level] = Sums()
        elif statistic == "shortfall":
            self.under[level], self.excess[level] = Sums(), Sums()

    @property
    def varies(self) -> bool:
        return self.moments.minimum < self.moments.maximum

    def add(self, x: Array, layout: Layout, weights: Array | None = None) -> None:
        """NaN is a missing value."""
        if len(x) and math.isnan(x.min()):
            present = ~np.isnan(x)
            x, layout = x[present], layout.among(present)
            weights = None if weights is None else weights[present]
        if not len(x):
            return

        def summed(values: Array) -> Array:
            weighed = values if weights is None else values * weights
            return np.add.reduceat(weighed, layout.starts, dtype=np.float64)

        moments = self.moments
        moments.add(x, weights)
        counts = np.diff(layout.starts, append=len(x)) if weights is None else summed(x == x)
        self.counts.add(layout, counts)
        self._follow_unit()
        z = (x - moments.origin) / self.unit
        self.sums.add(layout, summed(z))
        if self.squares:
            self.squares.add(layout, summed(z * z))
        del z  # a file comes as one block, which may be large
        self._note_shape(x, layout, weights is not None)
        if self.under:
            self.quantiles.add(x, weights)
        for level, under in self.under.items():
            bound = self.quantiles.at(level)
            under.add(layout, summed(x <= bound) - self.quantiles.share_upto(bound) * counts)
            if level in self.excess:
                above = x - self.quantiles.mean_above(bound)
                self.excess[level].add(layout, summed(np.where(x > bound, above, 0)))

    def _follow_unit(self) -> None:
        ratio, self.unit = self.unit / self.moments.unit, self.moments.unit
        self.sums.sums *= ratio
        if self.squares:
            self.squares.sums *= ratio * ratio

    def _note_shape(self, x: Array, layout: Layout, weighted: bool) -> None:
        moments = self.moments
        if self.is_event:
            within = moments.minimum >= 0 and moments.maximum <= 1
            self.is_event = within and bool(((x == 0) | (x == 1)).all())
        if not self.is_event and not weighted:
            far = np.abs(x - moments.origin)
            self.varied += int(np.count_nonzero(far > 0))
            if len(self.extremes) == _EXTREMES:
                far = far[far > self.extremes[0]]
            if len(far) > _EXTREMES:
                far.partition(-_EXTREMES)
            self.extremes = np.sort(np.append(self.extremes, far[-_EXTREMES:]))[-_EXTREMES:]
        if self.rises:
            rises = np.diff(x, prepend=x[0] if math.isnan(self.last) else self.last)
            self.rises.add(layout, np.add.reduceat(rises, layout.starts))
            if rises.min() < 0:
                self.rises = None
        self.last = float(x[-1])

    def value(self, statistic: str, level: float = math.nan) -> float:
        moments = self.moments
        if statistic == "count":
            return float(moments.n)
        if not moments.n:
            return 0.0 if statistic == "sum" else math.nan
        if statistic in ("quantile", "shortfall"):
            quantile = self.quantiles.at(level)
            return quantile if statistic == "quantile" else self.quantiles.mean_above(quantile)
        # Unlike the running mean, this is exact for whole numbers.
        whole = moments.origin * moments.n + total(self.sums.sums) * self.unit
        values: dict[str, float] = {
            "mean": whole / moments.n if math.isfinite(whole) else moments.mean,
            "sd": moments.sd,
            "sum": whole,
            "min": moments.minimum,
            "max": moments.maximum,
        }
        return self.last if statistic in ("last", "constant") else values[statistic]

    def estimate(self, statistic: str, level: float, batches: Batches, trials: float) -> Estimate:
        """`trials` is how many independent chances there were to see a rare event."""
        value, units = self.value(statistic, level), batches.units
        if not math.isfinite(value):
            return Estimate(value, trouble="undefined")
        if statistic == "constant":
            return Estimate(value, 0.0, value, value, 0 * batches.shares)
        if statistic == "count":
            return units.around(value, batches.sums(self.counts) - batches.shares * value)
        # A running total is a sum of many rises. Independent rows rise only if they were sorted.
        if self.rises and (statistic == "last" or (statistic == "max" and units.method != "rows")):
            rises = batches.sums(self.rises)
            if rises.max() < total(rises) / 8:
                return units.around(value, rises - batches.shares * total(rises))
        if statistic in ("min", "max", "last") or level in (0, 1):
            return Estimate(value, trouble="observed")
        if statistic in ("quantile", "shortfall"):
            return self._of_a_level(statistic, level, batches)
        if statistic == "sd":
            return self._sd(value, batches)
        mean = self._mean(self.value("mean"), batches, trials)
        return mean if statistic == "mean" else self._sum(value, mean, batches)

    def _mean(self, value: float, batches: Batches, trials: float) -> Estimate:
        moments, units = self.moments, batches.units
        if not moments.n:
            return Estimate(value, trouble="too few")
        deviations = batches.sums(self.sums) - batches.sums(self.counts) * moments.offset
        parts = deviations / moments.n * self.unit
        error, factor, trouble = units.spread(parts)
        if not (self.varies or trouble):
            bound = units.never_seen(trials) if self.is_event else 0.0
            low, high = (value, bound) if value == 0 else (value - bound, value)
            return Estimate(value, bound / factor, low, high, parts, "never varied", bound / factor)
        if batches.one_value_each and moments.n > 1:
            error = moments.sd / math.sqrt(moments.n)
            factor = t_factor(units.confidence, max(math.floor(moments.n) - 1, 1))
        low, high = value - factor * error, value + factor * error
        if self.is_event and 0 < value < 1:
            low, high = wilson(value, error, factor)
        return Estimate(value, error, low, high, parts, self._tail(trouble, parts, 2.4))

    def _sum(self, value: float, mean: Estimate, batches: Batches) -> Estimate:
        """Its interval is for the total that so many units are expected to give."""
        n, counts = self.moments.n, batches.sums(self.counts)
        if mean.parts is None:
            return Estimate(value, trouble=mean.trouble)
        uneven = counts - batches.shares * n
        parts = mean.parts * n + uneven * mean.value
        if np.abs(uneven).max() <= 1e-9 * n or not mean.value:
            return mean.times(n)._replace(value=value)
        trouble = None if mean.trouble == "never varied" else mean.trouble
        return batches.units.around(value, parts).with_trouble(trouble)

    def _sd(self, value: float, batches: Batches) -> Estimate:
        """Its interval is even in the logarithm, since its distribution leans to the right."""
        assert self.squares
        moments, offset, counts = self.moments, self.moments.offset, batches.sums(self.counts)
        if not value:
            return Estimate(0.0, 0.0, 0.0, 0.0, 0 * counts, "never varied")
        sums = batches.sums(self.sums)
        squares = batches.sums(self.squares) - offset * (2 * sums - offset * counts)
        parts = (squares / moments.squares - counts / moments.n) * (value / 2)
        found = batches.units.around(value, parts)
        low, high = value * kernel.exp(np.array([found.low, found.high]) / value - 1)
        trouble = worst(self._tail(found.trouble, parts, 4), "too few" if moments.n < 4 else None)
        return found._replace(low=float(low), high=float(high), trouble=trouble)

    def _of_a_level(self, statistic: str, level: float, batches: Batches) -> Estimate:
        """Woodruff's method: the interval of the share under the quantile, read off the sample."""
        quantiles, n = self.quantiles, self.quantiles.n
        value, bound = self.value(statistic, level), quantiles.at(level)
        share, under = quantiles.share_upto(bound), batches.sums(self.under[level]) / n
        error, factor, trouble = batches.units.spread(under)
        independent = math.sqrt(level * (1 - level) / n)
        if share < 1 and error > 0:  # where values are tied, the share need not be the level
            under = under * math.sqrt(level * (1 - level) / (share * (1 - share)))
            error = batches.units.spread(under).error
        if batches.one_value_each or not error:
            error = independent
        if trouble == "too few":
            return Estimate(value, trouble=trouble)
        ends = _ranks(n, level - factor * error, level + factor * error)
        if ends is None and not batches.one_value_each:
            # The far values of a queue come in a few clumps. This interval leans inwards.
            ends, trouble = _ranks(n, *wilson(level, error, factor)), worst(trouble, "long tail")
        if ends is None:
            return Estimate(value, trouble=worst(trouble, "too few"))
        low, high = map(quantiles.at, ends)
        if statistic == "quantile":
            spread = (high - low) / (2 * factor)
            return Estimate(value, spread, low, high, under * (-spread / error), trouble)
        slope = (quantiles.mean_above(high) - quantiles.mean_above(low)) / (ends[1] - ends[0])
        parts = batches.sums(self.excess[level]) / (n * (1 - share) or 1) - under * slope
        found = batches.units.around(value, parts)
        return found._replace(trouble=self._tail(found.trouble, parts, 2.4))

    def _tail(self, trouble: Trouble | None, parts: Array, enough: float) -> Trouble | None:
        """The tail is a trouble if a few batches hold much of the error, and Hill's estimate of its
        index says that the variance is infinite, or is not `enough` for the statistic. Any other
        `trouble` would mislead this test, and so stands."""
        extremes = self.extremes[self.extremes > 0]
        count = min(math.isqrt(self.varied), len(extremes) - 1)
        squares = np.sort(np.square(scaled(parts)[0]))
        if trouble or count < 10 or total(squares[-10:]) <= 0.4 * total(squares):
            return trouble
        logs = kernel.log(extremes[-count - 1 :])
        slowness = total(logs[1:] - logs[0]) / count / (1 + 2 / math.sqrt(count))  # at its least
        if slowness > 1 / _HEAVY_INDEX:
            return "heavy tail"
        return "long tail" if slowness > 1 / enough else None


def of_each_run(statistic: str, level: float, x: Array, runs: Array, count: int) -> Array:
    """A statistic in each of `count` whole runs. `runs` says whose each value is, from 0."""
    if len(x) and math.isnan(x.min()):
        runs, x = runs[~np.isnan(x)], x[~np.isnan(x)]
    sizes = np.bincount(runs, minlength=count)
    if statistic == "count":
        return sizes.astype(np.float64)
    found = np.full(count, 0.0 if statistic == "sum" else np.nan)
    if len(x):
        filled = sizes > 0
        found[filled] = _of_groups(statistic, level, x, sizes[filled])
    return found


def _of_groups(statistic: str, level: float, x: Array, sizes: Array) -> Array:
    starts = np.cumsum(sizes) - sizes
    if statistic in ("last", "constant"):
        return x[starts + sizes - 1]
    if statistic in ("sum", "min", "max"):
        return {"sum": np.add, "min": np.minimum, "max": np.maximum}[statistic].reduceat(x, starts)
    if statistic == "mean":
        return np.add.reduceat(x, starts) / sizes
    if statistic == "sd":
        z, unit = scaled(x - x[starts].repeat(sizes))
        z -= (np.add.reduceat(z, starts) / sizes).repeat(sizes)
        return np.sqrt(np.add.reduceat(z * z, starts) / (sizes - 1)) * unit
    if sizes.min() == sizes.max():
        x = np.sort(x.reshape(len(sizes), -1)).ravel()
    else:
        x = x[np.lexsort((x, np.arange(len(sizes)).repeat(sizes)))]
    place = (sizes - 1) * level
    before = place.astype(np.int64)
    low, high = x[starts + before], x[starts + np.minimum(before + 1, sizes - 1)]
    quantiles = low + (high - low) * (place - before)
    if statistic == "quantile":
        return quantiles
    excess = np.maximum(x - quantiles.repeat(sizes), 0)
    above = np.add.reduceat(excess > 0, starts, dtype=np.int64)
    return quantiles + np.add.reduceat(excess, starts) / np.maximum(above, 1)

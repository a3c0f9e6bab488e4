"""Observations as a likelihood sees them: exact values and intervals, each with its count."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from varigen.errors import InputError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.ordered import all_whole, distinct
from varigen.stats.rounding import Rounding, find_rounding

LEAST_SIZE = 5  # of a sample that can be fitted and tested
_MOST_EXPANDED = 100_000  # a tally this small is written out, for the families' own estimators
_TYPICAL = 2000  # values, from which first estimates are made
_BLOCKS = 1500  # into which a large sample is merged for the optimiser
_LEAST_ROUNDED = 3  # distinct values. Fewer cells would not bound a scale from below
_NEAR_0, _UNRESOLVED_0 = 1e-100, 1e-300
_NEAR_1, _UNRESOLVED_1 = 1 - 1e-9, 1 - 2.0**-43
_TELLING_BIAS = 0.25  # standard errors


def _empty() -> Array:
    return np.empty(0)


def _blocks(ordered: Array, weights: Array, count: int) -> Array:
    """The block of each value, among about `count` blocks of neighbours. They are shorter in the
    tails, and end at the widest gaps."""
    running = np.cumsum(weights)
    ranks = running[-1] * np.sin(np.linspace(0, math.pi / 2, count)) ** 2
    gaps = np.nan_to_num(np.diff(ordered), nan=0, posinf=np.finfo(float).max)
    widest = np.argpartition(-gaps, min(count // 10, len(gaps) - 1))[: count // 10]
    cut = np.zeros(len(ordered) + 1, bool)
    cut[np.searchsorted(running, ranks)] = cut[widest] = cut[[0, len(ordered) - 2]] = True
    return np.append(0, np.cumsum(cut[: len(gaps)] & (gaps > 0)))


def _means(block: Array, weights: Array, *columns: Array) -> list[Array]:
    """Of each column in each block, and then the blocks' weights."""
    totals = np.bincount(block, weights)
    return [*(np.bincount(block, column * (weights / totals[block])) for column in columns), totals]


@dataclass(frozen=True, eq=False)
class Sample:
    x: Array  # the exact values, distinct and rising
    weights: Array
    low: Array = field(default_factory=_empty)  # each other value lies in (low, high]
    high: Array = field(default_factory=_empty)
    counts: Array = field(default_factory=_empty)
    rounding: Rounding | None = None  # of the exact values
    ordered: Array | None = None  # every observation, if all are exact and they are at hand
    recorded: Sample | None = None  # this sample, before some values became their cells
    log_widths: float = 0.0  # of those cells, which makes their chances comparable with densities
    unresolved: bool = False  # its intervals are of values too near 0 or 1 to tell apart
    weight_unit: float = 1.0  # the weight, as it was given, that counts as one value

    @classmethod
    def of(cls, values: Array, rounded: Rounding | str = "auto") -> Sample:
        ordered = np.sort(values)
        x, running = distinct(ordered)
        weights = np.diff(running, prepend=0).astype(np.float64)
        sample = cls(x, weights, rounding=_rounding(ordered, x, rounded), ordered=ordered)
        return sample._with_ends_unresolved()

    @classmethod
    def weighted(cls, low: Array, high: Array, weights: Array, rounded: Rounding | str) -> Sample:
        """Weights have no scale of their own. They are scaled to add up to Kish's effective size,
        the number of equally weighted values that would tell as much."""
        if not weights.any():
            raise InputError(f"{option('weights')} are all 0, so there are no values to fit")
        low, high, weights = (column[weights > 0] for column in (low, high, weights))
        shares = weights / weights.max()
        size = round(float(shares.sum() ** 2 / (shares @ shares)))
        if size < LEAST_SIZE <= len(weights):
            raise InputError(
                f"{option('weights')} are so uneven that the rows count as only {size}, and a fit "
                f"takes at least {LEAST_SIZE}"
            )
        sample = cls._of_rows(low, high, shares * (size / shares.sum()), rounded)
        return replace(sample, weight_unit=float(weights.max() * shares.sum() / size))

    @classmethod
    def between(
        cls, low: Array, high: Array, counts: Array | None, rounded: Rounding | str
    ) -> Sample:
        """Each row is exact where its ends are equal. An open end is infinite."""
        counts = np.ones(len(low), np.int64) if counts is None else counts
        if not counts.any():
            raise InputError("there are no values to fit")
        if not counts[low < high].any() and counts.sum() <= max(_MOST_EXPANDED, len(low)):
            return cls.of(np.repeat(low, counts), rounded)
        return cls._of_rows(low, high, counts, rounded)

    @classmethod
    def _of_rows(cls, low: Array, high: Array, counts: Array, rounded: Rounding | str) -> Sample:
        exact, censored = (low == high) & (counts > 0), (low < high) & (counts > 0)
        x, place = np.unique(low[exact], return_inverse=True)
        weights = np.bincount(place, counts[exact]).astype(np.float64)
        ties = weights if counts.dtype.kind == "i" else np.bincount(place)
        pairs = low[censored].astype(np.complex128)  # which sort by both parts
        pairs.imag = high[censored]
        pairs, place = np.unique(pairs, return_inverse=True)
        rounding = _rounding(np.repeat(x, np.minimum(ties, 20).astype(int)), x, rounded)
        counts = np.bincount(place, counts[censored])
        return cls(x, weights, pairs.real, pairs.imag, counts, rounding)._with_ends_unresolved()

    def _with_ends_unresolved(self) -> Sample:
        """A law with a pole at 0 or 1 gives values nearer to it than a double can tell. If some
        have landed on it and others are very near, all those nearest stand for an interval."""
        sample, x = self, self.x
        if self.rounding or self.censored or len(x) < _LEAST_ROUNDED:
            return self
        if x[0] == 0 and x[1] < _NEAR_0:
            sample = sample._merged(0.0, _UNRESOLVED_0)
        if x[-1] == 1 and x[-2] > _NEAR_1:
            sample = sample._merged(_UNRESOLVED_1, 1.0)
        return sample

    def _merged(self, low: float, high: float) -> Sample:
        inside = (self.x >= low) & (self.x <= high)
        return Sample(
            self.x[~inside],
            self.weights[~inside],
            np.append(self.low, low),
            np.append(self.high, high),
            np.append(self.counts, self.weights[inside].sum()),
            unresolved=True,
        )

    @cached_property
    def all_weights(self) -> Array:
        return np.concatenate([self.weights, self.counts])

    @cached_property
    def n(self) -> int:
        return round(float(self.all_weights.sum()))

    @property
    def censored(self) -> bool:
        return len(self.low) > 0

    @cached_property
    def informative(self) -> int:
        """How many values there are besides those censored on the commoner side."""
        open_ended = (self.counts[np.isinf(ends)].sum() for ends in (self.low, self.high))
        return self.n - round(float(max(open_ended)))

    @cached_property
    def whole(self) -> bool:
        return all_whole(self.x)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """A law's support must reach at least from the first of these to the second."""
        least = np.append(self.x[:1], self.high).min()
        return float(least), float(np.append(self.x[-1:], self.low).max())

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest number that was written down."""
        if self.recorded:
            return self.recorded.span
        ends = np.concatenate([self.x[:1], self.x[-1:], self.low, self.high])
        ends = ends[np.isfinite(ends)]
        return float(ends.min()), float(ends.max())

    @cached_property
    def zeros(self) -> float:
        return float(self.weights[self.x == 0].sum())

    @cached_property
    def typical(self) -> Array:
        """Some sorted exact values that resemble the sample, for first estimates."""
        least, most = self.span
        below = 0.0 if least > 0 else least  # where a value goes that has only an upper bound
        low = np.append(self.x, np.where(np.isinf(self.low), below, self.low.clip(least)))
        high = np.append(self.x, self.high.clip(None, most))
        order = np.argsort(low / 2 + high / 2, kind="stable")
        low, high, weights = low[order], high[order], self.all_weights[order]
        running, size = np.cumsum(weights), min(self.n, _TYPICAL)
        ranks = (np.arange(size) + 0.5) * (self.n / size)
        ranks[[0, -1]] = min(weights[0], 1) / 2, running[-1] - min(weights[-1], 1) / 2
        row = np.searchsorted(running, ranks)
        return np.sort(high[row] - (high - low)[row] * ((running[row] - ranks) / weights[row]))

    @cached_property
    def spread(self) -> float:
        """The interquartile range; or if that is 0, some other scale that is not."""
        x = self.typical
        return float(x[len(x) * 3 // 4] - x[len(x) // 4] or x[-1] - x[0] or abs(x[0]) or 1)

    @cached_property
    def telling_rounding(self) -> Rounding | None:
        """The rounding, if it has made enough ties to move the KS distance."""
        tied = self.weights.max(initial=0) > max(0.05 * math.sqrt(self.n), 1)
        return self.rounding if tied else None

    @cached_property
    def coarse(self) -> bool:
        """Whether to take the values as exact would bias their spread, by Sheppard's formula."""
        if not self.telling_rounding:
            return False
        x = self.typical / self.spread
        step = self.telling_rounding.step(self.typical[[len(x) // 2]])[0] / self.spread
        bias = step**2 / 24 / min(x.var(), 1.0)
        return bool(bias * math.sqrt(2 * self.n) > _TELLING_BIAS)

    @property
    def rounds_to_zero(self) -> bool:
        return bool(self.rounding and self.rounding.kind in ("decimals", "grid"))

    @property
    def step(self) -> float:
        """Of the rounding, if that is telling and the same everywhere; or else 0."""
        rounding = self.telling_rounding
        return float(rounding.step(self.x[:1])[0]) if rounding and self.rounds_to_zero else 0.0

    def with_cells(self, which: Array, zero_width: float = 0.0) -> Sample:
        """With some exact values replaced by their cells: the intervals that round to them."""
        if not which.any():
            return self
        x, counts = self.x[which], self.weights[which]
        low, high = self.rounding.cell(x) if self.rounding else (x.copy(), x.copy())
        if not self.rounds_to_zero:  # a true zero needs some width, to compare with densities
            half = max((zero_width or np.diff(self.x).min(initial=self.spread)) / 2, 1e-300)
            low[x == 0], high[x == 0] = -half, half
        return Sample(
            self.x[~which],
            self.weights[~which],
            np.append(self.low, low),
            np.append(self.high, high),
            np.append(self.counts, counts),
            recorded=self,
            log_widths=float(counts @ np.log(high - low)),
        )

    @cached_property
    def all_cells(self) -> Sample:
        return self.with_cells(np.ones(len(self.x), bool))

    def spaced(self) -> Sample:
        """The gaps between the exact values, whose likelihood is the product of spacings."""
        once = np.minimum(self.weights, 1)
        once[[0, -1]] = self.weights[[0, -1]]
        tied = self.weights > once  # a repeat has no gap of its own, and keeps its density
        return replace(
            self,
            x=self.x[tied],
            weights=(self.weights - once)[tied],
            low=np.concatenate([self.low, [-np.inf], self.x]),
            high=np.concatenate([self.high, self.x, [np.inf]]),
            counts=np.concatenate([self.counts, once[:-1], [1], once[-1:]]),
            ordered=None,
            recorded=self,
        )

    def in_blocks(self, count: int) -> Sample:
        """With neighbours merged, at their mean, where there are many more than `count`."""
        sample = self
        if len(self.x) > 2 * count:
            x, weights = _means(_blocks(self.x, self.weights, count), self.weights, self.x)
            sample = replace(sample, x=x, weights=weights, ordered=None)
        if len(self.low) > 2 * count:
            keys = np.zeros(len(self.low), np.int64)
            for ends in self.low, self.high:
                points, place = np.unique(ends, return_inverse=True)
                if len(points) > count:
                    place = _blocks(points, np.bincount(place, self.counts), count // 2)[place]
                keys = keys * len(keys) + place
            block = np.unique(keys, return_inverse=True)[1]
            low, high, counts = _means(block, self.counts, self.low, self.high)
            sample = replace(sample, low=low, high=high, counts=counts)
        return sample

    @cached_property
    def condensed(self) -> Sample:
        """A stand-in that an optimiser can afford, with nearly the same likelihood."""
        return self.in_blocks(_BLOCKS)


def _rounding(values: Array, points: Array, rounded: Rounding | str) -> Rounding | None:
    if len(points) < _LEAST_ROUNDED or rounded == "no":
        return None
    return find_rounding(values) if isinstance(rounded, str) else rounded.through(points)


def refuse_unfittable(sample: Sample) -> None:
    if sample.n > 1 and len(sample.x) == 1 and sample.span[0] == sample.span[1]:
        value = number_text(sample.x[0])
        raise InputError(f"all values are the same, {value}: there is no spread to fit")
    if sample.n < LEAST_SIZE:
        raise InputError(f"too few values to fit: {sample.n}, and it takes at least {LEAST_SIZE}")
    if not np.isfinite(sample.limits).all():
        raise InputError("every value is censored on the same side, so nothing places them")
    if not np.isfinite(sample.span[1] - sample.span[0]):
        raise InputError("the values span more than a double can hold; rescale them")

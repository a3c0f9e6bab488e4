"""Laws given by a table: point masses, and straight lines between points."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from varigen import kernel
from varigen.laws.law import Law
from varigen.laws.portable import Atoms, Density, Place
from varigen.lazy import Array, np


def interpolated(low: Any, high: Any, t: Any) -> Any:
    """From [0, 1] to [low, high], portably, even where high - low overflows."""
    width = high - low
    x = kernel.where(width < math.inf, low + width * t, low * (1 - t) + high * t)
    return kernel.clip(x, low, high)


class FiniteLaw(Law):
    kind = "discrete"
    portable = True

    def __init__(self, outcomes: Any, weights: Any) -> None:
        if isinstance(outcomes, list):
            self.labels = list(dict.fromkeys(outcomes))
            codes = {label: code for code, label in enumerate(self.labels)}
            outcomes = np.array([codes[label] for label in outcomes])
        outcomes, weights = np.asarray(outcomes), np.asarray(weights)
        if outcomes.dtype.kind == "i":
            outcomes = outcomes.astype(np.int64, copy=False)
        self.values, place = np.unique(outcomes[weights > 0], return_inverse=True)
        masses = np.bincount(place, weights[weights > 0] / weights.max())
        self.points = self.values.astype(np.float64)
        running = np.cumsum(masses)
        self.masses = masses / running[-1]
        self._cdf = np.append(0.0, running / running[-1])
        self._sf = np.append(np.cumsum(self.masses[::-1])[::-1].clip(0, 1), 0.0)
        self.low, self.high = self.values[[0, -1]].tolist()
        self.integer = self.values.dtype.kind == "i"
        self.breaks = self.points[:: len(self.points) // 10_000 + 1].tolist()

    def cdf(self, x: Array) -> Array:
        return self._cdf[np.searchsorted(self.points, x, side="right")]

    def below(self, x: Array) -> Array:
        return self._cdf[np.searchsorted(self.points, x)]

    def sf(self, x: Array) -> Array:
        return self._sf[np.searchsorted(self.points, x, side="right")]

    def _place(self, x: Array) -> Array:
        return np.searchsorted(self.points[:-1], x)

    def nearest(self, x: Array) -> Array:
        return self.points[np.searchsorted(self.points[:-1] / 2 + self.points[1:] / 2, x)]

    def contains(self, x: Array) -> Array:
        return self.points[self._place(x)] == x

    def log_density(self, x: Array) -> Array:
        return np.where(self.contains(x), np.log(self.masses[self._place(x)]), -np.inf)

    @cached_property
    def _search(self) -> kernel.GuidedSearch:
        return kernel.GuidedSearch(self._cdf[1:-1])

    def quantile(self, u: Any) -> Any:
        """Of an array or a symbol. Whole values stay exact integers."""
        return kernel.take(self.values, self._search(u))

    def lower_quantile(self, p: Array) -> Array:
        return self.quantile(p).astype(np.float64)

    def upper_quantile(self, q: Array) -> Array:
        return self.points[np.searchsorted(-self._sf[1:-1], -q)]

    def atoms(self, most: int) -> tuple[Array, Array] | None:
        return (self.points, self.masses) if len(self.points) <= most else None

    def portions(self, low: float, high: float) -> list[Atoms]:
        inside = (self.values >= low) & (self.values <= high)
        return [Atoms(self.values[inside], self.masses[inside])] if inside.any() else []

    def moments(self) -> tuple[float, float]:
        mean = float(self.points @ self.masses)
        return mean, float((self.points - mean) ** 2 @ self.masses)


class PiecewiseLinearLaw(Law):
    """The CDF runs straight from each (point, level) to the next. Equal points make a jump."""

    portable = True

    def __init__(self, points: Array, levels: Array) -> None:
        rising = np.flatnonzero(np.diff(levels) > 0)
        self.starts, self.ends = points[rising], points[rising + 1]
        self.from_level, self.to_level = levels[rising], levels[rising + 1]
        self.low, self.high = float(self.starts[0]), float(self.ends[-1])
        self.kind = "mixed" if (self.starts == self.ends).any() else "continuous"
        self.breaks = points[:: len(points) // 10_000 + 1].tolist()

    def _level(self, x: Array, piece: Array, on_a_jump: float) -> Array:
        start, end = self.starts[piece], self.ends[piece]
        with np.errstate(all="ignore"):
            t = np.nan_to_num((x / 2 - start / 2) / (end / 2 - start / 2), nan=on_a_jump).clip(0, 1)
        level = interpolated(self.from_level[piece], self.to_level[piece], t)
        return np.where(t == 1, self.to_level[piece], level)

    def _piece(self, x: Array) -> Array:
        return np.searchsorted(self.starts[1:], x, side="right")

    def cdf(self, x: Array) -> Array:
        return self._level(x, self._piece(x), 1.0)

    def below(self, x: Array) -> Array:
        return self._level(x, np.searchsorted(self.ends[:-1], x), 0.0)

    def at_least(self, x: Array) -> Array:
        return 1 - self.below(x)

    def contains(self, x: Array) -> Array:
        return (x >= self.low) & (x <= self.ends[self._piece(x)])

    def log_density(self, x: Array) -> Array:
        half_width = (self.ends / 2 - self.starts / 2)[piece := self._piece(x)]
        log_slope = np.log((self.to_level - self.from_level)[piece] / 2) - np.log(half_width)
        return np.where(self.contains(x) & (half_width > 0), log_slope, -np.inf)

    @cached_property
    def _search(self) -> kernel.GuidedSearch:
        return kernel.GuidedSearch(self.to_level[:-1])

    def quantile(self, u: Any) -> Any:
        """Of an array or a symbol."""
        piece = self._search(u)
        tables = self.from_level, self.to_level, self.starts, self.ends
        before, after, start, end = (kernel.take(table, piece) for table in tables)
        with np.errstate(all="ignore"):
            return interpolated(start, end, (u - before) / (after - before))

    def lower_quantile(self, p: Array) -> Array:
        return self.quantile(p)

    def upper_quantile(self, q: Array) -> Array:
        return self.quantile(1 - q)

    def _clipped(self, low: float, high: float) -> tuple[Array, Array, Array]:
        """The start, end and mass of what each piece has in the interval, if it has anything."""
        starts, ends = np.maximum(self.starts, low), np.minimum(self.ends, high)
        jumps = self.starts == self.ends
        with np.errstate(all="ignore"):
            kept = np.where(jumps, 1, (ends / 2 - starts / 2) / (self.ends / 2 - self.starts / 2))
        masses = np.where(starts <= ends, kept * (self.to_level - self.from_level), 0)
        return starts[masses > 0], ends[masses > 0], masses[masses > 0]

    def within(self, low: float, high: float) -> tuple[PiecewiseLinearLaw, float] | None:
        """The conditional law, and the probability of the interval."""
        starts, ends, masses = self._clipped(low, high)
        if not len(masses):
            return None
        sums = np.append(0.0, np.cumsum(masses))
        points, levels = np.column_stack([starts, ends]), np.repeat(sums / sums[-1], 2)[1:-1]
        return PiecewiseLinearLaw(points.ravel(), levels), float(sums[-1])

    def portions(self, low: float, high: float) -> list[Density | Atoms]:
        starts, ends, masses = self._clipped(low, high)
        jumps = starts == ends
        atoms = [Atoms(starts[jumps], masses[jumps])] if jumps.any() else []
        if jumps.all():
            return [*atoms]
        starts, ends = starts[~jumps], ends[~jumps]
        log_heights = kernel.log(masses[~jumps] / 2) - kernel.log(ends / 2 - starts / 2)

        def formula(x: Place) -> Array:
            beside = np.where(x.offset[0] > 0, x.anchor, np.nextafter(x.anchor, -np.inf))
            piece = np.searchsorted(starts[1:], beside, side="right")
            return np.where(beside < ends[piece], log_heights[piece], -np.inf)

        steps = np.append(starts, ends).tolist()
        return [*atoms, Density(formula, (steps[0], steps[-1]), steps)]

    def moments(self) -> tuple[float, float]:
        masses, centres = self.to_level - self.from_level, self.starts / 2 + self.ends / 2
        mean = float(centres @ masses)
        return mean, float(((centres - mean) ** 2 + (self.ends - self.starts) ** 2 / 12) @ masses)

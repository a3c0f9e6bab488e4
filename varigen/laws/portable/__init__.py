"""Quantile functions that give the same bits everywhere, built at set-up from a law's measure.

A generator declares a measure: a `Density`, a `CountLaw`, a law that is a table already, or a
`Blend` of these. `survey` covers it with panels, and integrates, inverts and refines each one
until it is accurate. `table` makes a quantile function of them.

All of this is on the portable sampling path, and seeded output depends on every step of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

from varigen import kernel
from varigen.language.values import INT64_MAX
from varigen.lazy import Array, np


class NoTableError(Exception):
    """The doubles cannot hold an accurate table of this law."""


class Place:
    """Points as anchor + offset, so that their distance from a landmark keeps all its digits."""

    def __init__(self, anchor: Array, offset: Array) -> None:
        self.anchor, self.offset = anchor, offset

    @property
    def value(self) -> Array:
        return self.anchor + self.offset

    def minus(self, point: float) -> Array:
        return (self.anchor - point) + self.offset

    def relative(self, centre: float, origin: float = 0.0) -> Ratio:
        """The distance from `origin`, as a multiple of that of `centre`."""
        return Ratio(self.minus(origin) / (centre - origin), self.minus(centre) / (centre - origin))


class Ratio:
    """r, and r - 1 found without cancellation."""

    def __init__(self, whole: Array, excess: Array) -> None:
        self.whole, self.excess = whole, excess

    def log(self) -> Array:
        near = np.abs(self.excess) < 0.5
        return np.where(near, kernel.log1p(self.excess), kernel.log(self.whole))

    def hump(self) -> Array:
        """ln r - (r - 1), which peaks at 0 where r is 1."""
        heights = np.where(self.whole == np.inf, -np.inf, kernel.log(self.whole) - self.excess)
        near = np.abs(self.excess) < 0.5
        heights[near] = kernel.log1pmx(self.excess[near])
        return heights


class Atoms:
    """Each value has its mass times exp(log_share)."""

    def __init__(self, values: Array, masses: Array, log_share: float = 0.0) -> None:
        self.values, self.masses, self.log_share = values, masses, log_share

    def shared(self, log_share: float) -> Atoms:
        return Atoms(self.values, self.masses, self.log_share + log_share)


class Measure(Protocol):
    """A multiple of a law, in portable arithmetic."""

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        """What lies in the closed interval. The multiple is the same for every interval."""


class Density:
    """exp(formula(z)), over the distance of z from each point of `over`, within `support`.

    A power of a distance belongs in `over`: z^(a - 1) is z^a over z, which loses none of a tiny a.
    `landmarks` are where the density peaks, jumps or has a corner; 0 and the ends always count.
    An `opaque` one is known only by its values: it may be noisy, or zero on whole stretches.
    """

    scale, loc, log_share = 1.0, 0.0, 0.0
    rounded = False  # it stands for the masses of the nearest whole numbers

    def __init__(
        self,
        formula: Callable[[Place], Array],
        support: tuple[float, float] = (-math.inf, math.inf),
        landmarks: Sequence[float] = (),
        over: Sequence[float] = (),
        opaque: bool = False,
    ) -> None:
        self.formula, self.over, self.opaque = formula, over, opaque
        self.low, self.high = support
        inside = {z for z in (0.0, *support, *landmarks) if self.low <= z <= self.high}
        self._standard_landmarks = np.array(sorted(filter(math.isfinite, inside)), np.float64)
        self.landmarks = self._standard_landmarks

    def _but(self, **changes: object) -> Self:
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **changes)
        return changed

    def located(self, loc: float, scale: float) -> Self:
        """From the standard z to loc + scale z."""
        low, high = loc + scale * self.low, loc + scale * self.high
        landmarks = loc + scale * self.landmarks
        return self._but(loc=loc, scale=scale, low=low, high=high, landmarks=landmarks)

    def between(self, low: float, high: float) -> Self:
        """From [0, 1] to [low, high]."""
        stretched = self.located(low, high - low)
        return stretched._but(high=high, landmarks=np.append(stretched.landmarks[:-1], high))

    def shared(self, log_share: float) -> Self:
        return self._but(log_share=self.log_share + log_share)

    def portions(self, low: float, high: float) -> list[Self]:
        distinct = np.isfinite(self.landmarks).all() and (np.diff(self.landmarks) > 0).all()
        if not (distinct and 1e-290 < self.scale < 1e290):
            raise NoTableError
        low, high = max(float(low), self.low), min(float(high), self.high)
        return [self._but(low=low, high=high)] if low < high else []

    def log_weight(self, anchor: Array, offset: Array) -> Array:
        """ln of the density at anchor + offset times |offset|, less `log_share`. That product is
        the density of ln |offset|, which has no pole and does not depend on the scale."""
        nearest = np.searchsorted(self.landmarks[:-1], anchor)
        standard = np.where(
            self.landmarks[nearest] == anchor,
            self._standard_landmarks[nearest],
            (anchor - self.loc) / self.scale,
        )
        z = Place(standard, offset / self.scale)
        factor = np.abs(z.offset)
        for point in self.over:
            factor = factor / np.abs(z.minus(point))
        return self.formula(z) + kernel.log(factor)


def exponentiated(log_density: Callable[[Array], Array], power: float) -> Density:
    """The density of a positive z, where power ln z has this log density."""
    return Density(lambda z: log_density(power * z.relative(1).log()), (0.0, math.inf), [1.0], [0])


_LONGEST_LIST = 1 << 18
_HEAD = 4096  # the first counts of a long list, over which masses may still bend sharply


class CountLaw:
    """A law with one mode, given by its log mass at offsets from that mode.

    The mode is an exact integer and the offsets are small, so nothing is lost at means far beyond
    2^53. The formula must be smooth between whole offsets too. As a measure it needs no `sd`, and
    its masses need not add up to 1.
    """

    def __init__(
        self,
        log_mass: Callable[[Any], Any],
        mode: int,
        sd: float = math.nan,
        low: int = 0,
        high: int = INT64_MAX,
    ) -> None:
        """`log_mass` takes offsets within the support: a number, an array or a symbol."""
        self.log_mass, self.mode, self.sd, self.low, self.high = log_mass, mode, sd, low, high

    def at(self, offset: int) -> float:
        return float(self.log_mass(float(offset)))

    def log_mass_of(self, counts: Array) -> Array:
        return self.log_mass(counts - float(self.mode))

    def _last_above(self, floor: float, start: int, end: int) -> int:
        """From `start` toward `end`, a count soon after the log mass has fallen to `floor`."""
        room, direction = abs(end - start), 1 if end > start else -1
        steps = [min(3**k >> k, room) for k in range(3, 112)]  # 1.5^k, in whole numbers
        offsets = np.array([float(start - self.mode + direction * step) for step in steps])
        fallen = np.flatnonzero(self.log_mass(offsets) < floor)
        return start + direction * (steps[fallen[0]] if len(fallen) else room)

    def _listed(self, first: int, last: int, log_peak: float) -> Atoms:
        steps = np.arange(last - first + 1)
        masses = kernel.exp(self.log_mass(float(first - self.mode) + steps) - log_peak)
        return Atoms(first + steps[masses > 0], masses[masses > 0], log_peak)

    def _smoothed(self, first: int, last: int) -> Density:
        """The density whose area within 1/2 of each count is its mass: by Euler and Maclaurin, the
        mass less a 24th of its second difference."""

        def formula(x: Place) -> Array:
            offset = x.minus(float(self.mode))
            here, before, after = (self.log_mass(offset.ravel() + step) for step in (0, -1, 1))
            bend = (kernel.exp(before - here) - 1) + (kernel.exp(after - here) - 1)
            return (here + kernel.log1p(np.nan_to_num(bend / -24))).reshape(offset.shape)

        support = math.nextafter(first - 0.5, math.inf), last + 0.5
        density = Density(formula, support, [float(self.mode)])
        density.rounded = True
        return density

    def portions(self, low: float, high: float) -> list[Density | Atoms]:
        if low > self.high or high < self.low:
            return []
        least, most = math.ceil(max(low, self.low)), math.floor(min(high, self.high))
        if least > most:
            return []
        peak = min(max(self.mode, least), most)
        if not (log_peak := self.at(peak - self.mode)) > -1e10:
            raise NoTableError
        # Downward as far as a replayed uniform goes; upward until even a power law is spent.
        first = self._last_above(log_peak - 745, peak, least)
        last = self._last_above(log_peak - 110, peak, most)
        if last - first < _LONGEST_LIST:
            return [self._listed(first, last, log_peak)]
        smooth = max(first, self.low + _HEAD)
        head = [self._listed(first, smooth - 1, log_peak)] if smooth > first else []
        return [*(atoms for atoms in head if len(atoms.values)), self._smoothed(smooth, last)]

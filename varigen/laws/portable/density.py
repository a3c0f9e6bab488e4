"""How a law is declared for portable inversion: as densities and point masses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Protocol, Self

from varigen import kernel
from varigen.lazy import Array, np


class NoTableError(Exception):
    """The doubles cannot hold an accurate table of this law."""


class Place(NamedTuple):
    """Points as anchor + offset, so that their distance from a landmark keeps all its digits."""

    anchor: Array
    offset: Array

    @property
    def value(self) -> Array:
        return self.anchor + self.offset

    def minus(self, point: float) -> Array:
        return (self.anchor - point) + self.offset

    def relative(self, centre: float, origin: float = 0.0) -> Ratio:
        """The distance from `origin`, as a multiple of that of `centre`."""
        return Ratio(self.minus(origin) / (centre - origin), self.minus(centre) / (centre - origin))


class Ratio(NamedTuple):
    """r, and r - 1 found without cancellation."""

    whole: Array
    excess: Array

    def log(self) -> Array:
        near = np.abs(self.excess) < 0.5
        return np.where(near, kernel.log1p(self.excess), kernel.log(self.whole))

    def hump(self) -> Array:
        """ln r - (r - 1), which peaks at 0 where r is 1."""
        heights = np.where(self.whole == np.inf, -np.inf, kernel.log(self.whole) - self.excess)
        near = np.abs(self.excess) < 0.5
        heights[near] = kernel.log1pmx(self.excess[near])
        return heights


class Atoms(NamedTuple):
    """Each value has its mass times exp(log_share)."""

    values: Array
    masses: Array
    log_share: float = 0.0

    def shared(self, log_share: float) -> Atoms:
        return self._replace(log_share=self.log_share + log_share)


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
        changed = copy(self)
        vars(changed).update(changes)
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

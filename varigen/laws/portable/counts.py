"""The measure of a law of counts."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from varigen import kernel
from varigen.language.values import INT64_MAX
from varigen.laws.portable.density import Atoms, Density, NoTableError, Place
from varigen.lazy import Array, np

_LONGEST_LIST = 1 << 18
_HEAD = 4096  # the first counts of a long list, over which masses may still bend sharply


class CountLaw(NamedTuple):
    """A law with one mode, given by its log mass at offsets from that mode.

    The mode is an exact integer and the offsets are small, so nothing is lost at means far beyond
    2^53. The formula must be smooth between whole offsets too. As a measure it needs no `sd`, and
    its masses need not add up to 1.
    """

    log_mass: Callable[[Array], Array]  # of mode + offset, for offsets within the support
    mode: int
    sd: float = math.nan
    low: int = 0
    high: int = INT64_MAX

    def at(self, offset: int) -> float:
        with np.errstate(all="ignore"):
            return float(self.log_mass(np.array([float(offset)]))[0])

    def log_mass_of(self, counts: Array) -> Array:
        return self.log_mass(counts - float(self.mode))

    def _last_above(self, floor: float, start: int, end: int) -> int:
        """From `start` toward `end`, a count soon after the log mass has fallen to `floor`."""
        room, direction = abs(end - start), 1 if end > start else -1
        steps = [min(3**k >> k, room) for k in range(3, 112)]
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

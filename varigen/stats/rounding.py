"""How values were rounded: as the user states it, or as the values show."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from varigen.errors import InputError, ParameterError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np

_EXAMINED = 20_000
_MOST_DIGITS = 12  # beyond them a double cannot show whether it was rounded
_ODDS = 200  # that it takes to prefer a step that varies to one that does not

_LEAST_STEP = 6  # times the noise
_MOST_SKIPPED = 64  # points of the lattice between the two nearest values
_COINCIDENCE = 1e-6


class Rounding(NamedTuple):
    """To the nearest value of some kind. A grid's values are offset + k size, for whole k."""

    kind: Literal["decimals", "significant", "float32", "grid"]
    digits: int = 0
    size: float = 0.0
    offset: float = 0.0
    noise: float = 0.0  # how far off the grid a recorded value may be
    drift: float = 1e-15  # and how much further, as a share of the value

    def step(self, x: Array) -> Array:
        """From x to the next rounded value away from zero."""
        if self.kind in ("decimals", "grid"):
            return np.full(len(x), self.size or 10.0**-self.digits)
        if self.kind == "float32":
            return np.spacing(np.abs(x).astype(np.float32)).astype(np.float64)
        decade = np.floor(np.log10(np.maximum(np.abs(x), 1e-290)) + 1e-13)
        return 10.0 ** (decade + 1 - self.digits)

    def snap(self, x: Array) -> Array:
        if self.kind == "decimals":
            return np.where(np.abs(x) < 1e16, np.round(x, self.digits), x)
        step = self.size or self.step(x)
        snapped = np.rint((x - self.offset) / step) * step + self.offset
        return np.where(np.isfinite(snapped), snapped, x)

    def cell(self, x: Array) -> tuple[Array, Array]:
        """The ends of the interval that rounds to each x."""
        outward, inward = self.step(x) / 2, self.step(x * (1 - 1e-7)) / 2
        return x - np.where(x < 0, outward, inward), x + np.where(x < 0, inward, outward)

    def wobble(self, x: Array) -> Array:
        """How far each recorded value may be from its rounded one."""
        return self.drift * np.abs(x) + self.noise

    def moved(self, x: Array) -> Array:
        """Those of the values that are not rounded so."""
        snapped = self.snap(x)
        x, snapped = x[differ := snapped != x], snapped[differ]
        return x[np.abs(snapped - x) > self.wobble(x)]

    def through(self, values: Array) -> Rounding:
        """A grid whose step was stated, with the offset that these values show."""
        if not math.isnan(self.offset):
            return self
        x = values[:: len(values) // _EXAMINED + 1].astype(np.float64)
        turn = np.exp(2j * np.pi * (x / self.size % 1)).mean()
        share = float(np.angle(turn)) / (2 * math.pi) % 1
        half = round(2 * share) / 2
        share = half % 1 if abs(share - half) < 0.01 else round(share, 9)
        grid = self._replace(offset=share * self.size, noise=self.size / 10)
        if len(stray := grid.moved(x)):
            raise InputError(
                f"{option('step', number_text(self.size))} does not suit the values: "
                f"{number_text(stray[0])} is not a whole number of steps from the others"
            )
        return grid

    def __str__(self) -> str:
        if self.kind == "float32":
            return "single precision"
        if self.kind == "grid":
            origin = f" from {self.offset:.10g}" if self.offset else ""
            return f"steps of {self.size:.10g}{origin}"
        if self.kind == "decimals" and not self.digits:
            return "whole numbers"
        unit = "decimal" if self.kind == "decimals" else "significant digit"
        return f"1 {unit}" if self.digits == 1 else f"{self.digits} {unit}s"


def parse_rounding(rounded: int | str = "auto", step: float | None = None) -> Rounding | str:
    """From those two options: "auto", "no", or a rounding that `through` completes."""
    if step is not None:
        if rounded != "auto":
            raise ParameterError(
                f"{option('step')} and {option('rounded')} are alternatives: give only one"
            )
        return Rounding("grid", size=step, offset=math.nan)
    if isinstance(rounded, str):
        return rounded
    return Rounding("decimals", rounded) if rounded >= 0 else Rounding("grid", size=10.0**-rounded)


def _explains(rounding: Rounding, x: Array) -> bool:
    if len(rounding.moved(x[:20])) or len(rounding.moved(x)):
        return False
    # A heavy tail may hold a few values too large to show it.
    return bool((rounding.step(x) > np.abs(x) / 10**_MOST_DIGITS).mean() > 0.9)


def _written(x: Array) -> list[Rounding]:
    """The coarsest of each way to write a number that leaves these as they are."""
    families = (
        [Rounding("decimals", digits) for digits in range(20)],
        [Rounding("significant", digits) for digits in range(1, _MOST_DIGITS)],
        [Rounding("float32")],
    )
    found = (next((r for r in family if _explains(r, x)), None) for family in families)
    return [rounding for rounding in found if rounding]


def _inherited_noise(x: Array) -> float:
    """Differences, as of timestamps, keep the noise of far larger numbers. It shows in gaps that
    are much smaller than all the rest. Failing that, it is well under the least gap."""
    gaps = np.sort(np.diff(np.unique(x)))
    small = gaps[: np.searchsorted(gaps, 1e-4 * np.ptp(x)) + 1]
    if len(leaps := np.flatnonzero(small[1:] > 30 * small[:-1])):
        return float(max(2 * small[leaps[-1]], small[leaps[-1] + 1] / 256))
    return float(gaps[0]) / 256 if 0 < len(gaps) < len(x) - 1 else 0.0


def _grid(x: Array, written: list[Rounding]) -> Rounding | None:
    """A grid coarser than the last digit written, which may itself have moved values off it."""
    every, x = x, x[np.abs(x) <= 10 * np.quantile(np.abs(x), 0.9, method="higher")]
    largest = np.abs(x).max(keepdims=True)
    noise = 16 * math.ulp(largest[0])  # of the arithmetic that did the rounding
    last_digits = [float(rounding.step(largest)[0]) for rounding in written]
    grid, to_beat = None, min(last_digits, default=0)
    if written and written[0].kind == "decimals":
        scale = 10 ** written[0].digits
        units = np.rint(every * float(scale))
        if whole := whole_lattice(units[np.abs(units) < 1e15].astype(np.int64)):
            grid = Rounding("grid", 0, whole[0] / scale, whole[1] / scale, noise)
            to_beat = grid.size
    further = {0.0, _inherited_noise(x), *(digit / 2 for digit in last_digits)}
    for allowed in sorted(noise + more for more in further):
        if (found := noisy_lattice(x, allowed)) and found[0] > 1.5 * to_beat:
            # The step is known only so well, and larger values may be written more coarsely.
            drift = 4 * allowed / float(largest[0]) if len(x) < len(every) else 1e-15
            grid, to_beat = Rounding("grid", 0, *found, 2 * allowed, drift), found[0]
    return grid if grid and _explains(grid, every) else None


def _coarsest(x: Array, grids: bool) -> Rounding | None:
    def likelihood(rounding: Rounding) -> float:
        start, end = rounding.cell(telling)
        varies = rounding.kind in ("significant", "float32")
        return float(np.log((end - start).clip(1e-300)).sum()) - varies * math.log(_ODDS)

    # A law may have a mass at any value, so ties say nothing here; least of all those at 0.
    telling, found = np.unique(x), _written(x)
    telling = telling[(telling != 0) | (len(telling) < 30)]
    if grids and (grid := _grid(x, found)):
        found.append(grid)
    return max(found, key=likelihood, default=None)


def find_rounding(values: Array, grids: bool = True) -> Rounding | None:
    """The coarsest rounding that leaves all the values as they are. Give ties too: they are
    evidence. Without `grids`, it looks only at how the numbers are written."""
    examined = values[:: len(values) // _EXAMINED + 1].astype(np.float64)
    with np.errstate(all="ignore"):
        while rounding := _coarsest(examined, grids):
            parts = np.array_split(values, len(values) // 100_000 + 1)
            moved = (rounding.moved(part.astype(np.float64, copy=False)) for part in parts)
            if (exceptions := next(filter(len, moved), None)) is None:
                break
            examined = np.append(examined, exceptions[:_EXAMINED])
    return rounding


def whole_lattice(k: Array) -> tuple[int, int] | None:
    """The step and offset of whole numbers, if they share a step above 1, and not by chance."""
    points, counts = np.unique(k, return_counts=True)
    commonest = int(points[counts.argmax()])
    for origin in [commonest, 0] if len(points) > 2 else [0]:
        step = int(np.gcd.reduce(points - origin))
        if step < 2 or len(points) < 2:
            continue
        # The commonest value fixes the offset, and another the step. The rest could each miss.
        offset = origin % step
        witnesses = len(k) - counts.max() - 1 + (offset == 0 and commonest != 0)
        if witnesses * math.log(step) > math.log(20):
            return step, offset
    return None


def _places(gaps: Array, step: float, error: float, noise: float) -> Array | None:
    """How many steps each value is from the first. Short gaps sharpen the step for longer ones."""
    while True:
        steps = np.rint(gaps / step)
        doubt = steps * error + 2 * noise
        sure = doubt < step / 2
        if not sure.any() or (np.abs(gaps - steps * step) > doubt)[sure].any():
            return None
        places = np.append(0, np.cumsum(steps * sure))
        if sure.all():
            return places
        # Along a run of sure gaps, the noise of the values between its ends cancels.
        runs = np.cumsum(~sure)[sure]
        lengths = np.bincount(runs, steps[sure])
        longest = lengths.argmax()
        if 2 * noise / lengths[longest] > 0.9 * error:
            return None
        step = gaps[sure][runs == longest].sum() / lengths[longest]
        error = 2 * noise / lengths[longest]


def _simplest_first(step: float) -> Iterator[float]:
    for digits in range(1, 7):
        yield float(f"{step:.{digits}g}")
        yield float(Fraction(step).limit_denominator(4**digits))
    yield step


def _settled(x: Array, places: Array, noise: float) -> tuple[float, float] | None:
    """The plainest step and offset that put each value within the noise of its place."""
    centred = places - places.mean()
    for step in filter(None, _simplest_first(float(centred @ (x - x[0]) / (centred @ centred)))):
        rest = x - places * step
        origin = float(rest.min() / 2 + rest.max() / 2)
        for offset in 0, step / 2, origin % step:
            if np.abs(x - offset - np.rint((x - offset) / step) * step).max() <= 1.5 * noise:
                return step, offset
    return None


def is_discernible(step: float, noise: float, points: int) -> bool:
    """Noise wide enough to put so many points on the lattice by luck proves nothing."""
    if step < _LEAST_STEP * noise:
        return False
    return _MOST_SKIPPED * (4 * noise / step) ** (points - 2) <= _COINCIDENCE


def noisy_lattice(values: Array, noise: float) -> tuple[float, float] | None:
    """The step and offset of values that are each off by up to `noise`, as thirds are in print."""
    x = np.unique(values)
    x = x[np.append(True, np.diff(x) > noise)]
    gaps = np.diff(x)
    if len(x) < 3 or not np.isfinite(x[-1] - x[0]):
        return None
    for parts in range(1, _MOST_SKIPPED + 1):
        step = float(gaps.min()) / parts
        if not is_discernible(step, noise, len(x)):
            break
        places = _places(gaps, step, 2 * noise / parts, noise)
        if places is not None and (found := _settled(x, places, noise)):
            return found
    return None

"""Finding evenly spaced points that all the values lie on, exactly or within some noise."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from varigen.lazy import Array, np

_LEAST_STEP = 6  # times the noise
_MOST_SKIPPED = 64  # points of the lattice between the two nearest values
_COINCIDENCE = 1e-6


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

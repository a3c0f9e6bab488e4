"""The first panels over some densities: on arms that reach out from each landmark.

Panels double in width along an arm. That is the change of variable which makes a pole or a tail
smooth, and keeps its accuracy relative.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from varigen import kernel
from varigen.laws.portable.density import Atoms, Density, NoTableError
from varigen.lazy import Array, np

_EXTENT = 1020  # arms run from 2^-1020 to 2^1020 of a scale
_STRIDE = 16  # doublings between the points of the first look along an arm
_BASELINE = 96  # doublings over which the power of a pole or a tail is measured
_MOST_ARMS, _MOST_WORK = 20_000, 200_000  # the work is arms times densities
_LN2 = 0.6931471805599453


class Panels(NamedTuple):
    """Each runs from anchor + side near to anchor + side far."""

    anchor: Array
    side: Array
    near: Array
    far: Array

    def take(self, chosen: Array | slice) -> Panels:
        return Panels(*(column[chosen] for column in self))

    def copies(self, counts: Array) -> tuple[Panels, Array]:
        """Each panel so many times, and the number of each copy, from 0."""
        owner = np.repeat(np.arange(len(counts)), counts)
        return self.take(owner), np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]

    def split(self, counts: Array) -> Panels:
        """Into so many equal parts."""
        (anchor, side, near, far), number = self.copies(counts)
        count = np.repeat(counts, counts)
        step = (far - near) / count
        end = np.where(number + 1 == count, far, near + step * (number + 1))
        return Panels(anchor, side, near + step * number, end)

    def within(self, density: Density) -> Array:
        """The ends of a support are anchors, so a panel lies wholly in it or wholly outside."""
        x, low, high = self.anchor, density.low, density.high
        return np.where(self.side > 0, (x >= low) & (x < high), (x > low) & (x <= high))


def joined(groups: Sequence[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*groups, strict=True)))


def log_weights(
    densities: Sequence[Density], panels: Panels, distances: Array
) -> Iterator[tuple[Array, Array]]:
    """For each density, its panels and its log weights there; `distances` has a column a panel."""
    for density in densities:
        if len(own := np.flatnonzero(panels.within(density))):
            logs = density.log_weight(panels.anchor[own], panels.side[own] * distances[:, own])
            if not logs.max() < np.inf:
                raise NoTableError
            yield own, logs + density.log_share


def _arms(densities: Sequence[Density], stops: Array) -> Panels:
    """From each anchor halfway to the next, wherever there is a density."""
    points = [np.append(d.landmarks, (d.low, d.high)).clip(d.low, d.high) for d in densities]
    anchors = np.sort(np.concatenate([*points, stops, [0.0]])) + 0.0
    anchors = anchors[np.isfinite(anchors) & np.append(True, anchors[1:] > anchors[:-1])]
    halves, scales = np.diff(anchors / 2), [1.0, *(density.scale for density in densities)]
    farthest = 2.0**_EXTENT * min(scales)
    arms = Panels(
        np.tile(anchors, 2),
        np.repeat([-1.0, 1.0], len(anchors)),
        np.full(2 * len(anchors), 2.0**-_EXTENT * max(scales)),
        np.concatenate([[farthest], halves, halves, [farthest]]),
    )
    arms = arms.take(np.any([arms.within(density) for density in densities], axis=0))
    count = len(arms.anchor)
    cramped = (arms.far <= arms.near * 2.0**_STRIDE) | ~np.isfinite(
        arms.anchor + arms.side * arms.far
    )
    if count > _MOST_ARMS or count * len(densities) > _MOST_WORK or cramped.any():
        raise NoTableError
    return arms


def _remainders(
    densities: Sequence[Density], arms: Panels, outward: bool, negligible: float
) -> list[Atoms]:
    """The mass nearer to the anchor than an arm goes, or farther from it, as an atom at that end.

    There the weight is a power of the distance, so the mass is the weight over the exponent.
    """
    start, direction = (arms.far, -1) if outward else (arms.near, 1)
    distances = start * np.ldexp(1.0, direction * _BASELINE * np.arange(3))[:, None]
    distances = distances.clip(arms.near, arms.far)
    values, atoms = arms.anchor + outward * arms.side * start, []
    for density in densities:
        # Without its share, whose rounding would swamp a tiny exponent.
        for own, logs in log_weights([density.shared(-density.log_share)], arms, distances):
            exponent, again = np.diff(logs, axis=0) / (_BASELINE * _LN2)
            log_masses = logs[0] - np.where(exponent > 0, kernel.log(exponent), 0)
            log_masses += density.log_share
            doubt = np.where(exponent > 0, np.fmin(np.abs(again / exponent - 1), 1), 1)
            if ((doubt > 1e-12) & (log_masses + kernel.log(doubt) > negligible)).any():
                raise NoTableError
            atoms += [
                Atoms(values[own[i : i + 1]], np.ones(1), float(log_masses[i]))
                for i in np.flatnonzero(log_masses > negligible)
            ]
    return atoms


def _flat_reach(densities: Sequence[Density], arms: Panels, distances: Array, logs: Array) -> Array:
    """How far from each anchor the density stays nearly level, so that one panel will do."""
    heights = logs - kernel.log(distances)
    # A wider panel would cost values near 0 their relative accuracy, unless they cross 0.
    crossing = all(0 not in (density.low, density.high) for density in densities)
    crossing &= bool(np.isfinite(logs[0, arms.anchor == 0]).all())
    widest = np.where((arms.anchor == 0) & crossing, np.inf, np.abs(arms.anchor))
    level = (np.abs(heights - heights[0]) < 0.125) & (distances <= widest)
    level[0] = level[1]
    return np.where(np.logical_and.accumulate(level), distances, 0).max(axis=0)


def _doubling(panels: Panels) -> Panels:
    counts = np.frexp(np.nextafter(panels.far / panels.near, 0))[1].clip(1)
    (anchor, side, near, far), number = panels.copies(counts)
    near = np.ldexp(near, number)
    return Panels(anchor, side, near, np.minimum(2 * near, far))


class Mesh(NamedTuple):
    panels: Panels
    poles: list[Atoms]
    overflow: list[Atoms]
    log_peak: float  # of the weights


def first_mesh(densities: Sequence[Density], stops: Array) -> Mesh:
    """No panel straddles one of the `stops`."""
    arms = _arms(densities, stops)
    doublings = np.frexp(arms.far.max())[1] - np.frexp(arms.near[0])[1] + 1
    grid = np.ldexp(arms.near[0], np.arange(0, doublings + _STRIDE, _STRIDE))
    distances = np.minimum(grid[:, None], arms.far)
    logs = np.full(distances.shape, -np.inf)
    for own, weights in log_weights(densities, arms, distances):
        logs[:, own] = np.maximum(logs[:, own], weights)
    peak = float(logs.max())
    if peak < -1e10:
        raise NoTableError
    flat = _flat_reach(densities, arms, distances, logs)
    # Between landmarks a density is monotone, so its ends bound what a stride can hold.
    bound = np.maximum(logs[:-1] + _STRIDE * _LN2, logs[1:])
    kept = (bound > peak - 130 * _LN2) & (distances[1:] > np.maximum(distances[:-1], flat))
    row, arm = np.nonzero(kept)
    strides = arms.take(arm)._replace(near=distances[row, arm], far=distances[row + 1, arm])
    innermost = arms._replace(near=0 * flat, far=flat).take(flat > 0)
    outermost = [0] if any(d.low == -np.inf for d in densities) else []
    if any(d.high == np.inf for d in densities):
        outermost.append(-1)
    negligible = peak - 100 * _LN2
    return Mesh(
        joined([innermost, _doubling(strides)]),
        _remainders(densities, arms.take(flat == 0), False, negligible),
        _remainders(densities, arms.take(np.array(outermost, int)), True, negligible),
        peak,
    )

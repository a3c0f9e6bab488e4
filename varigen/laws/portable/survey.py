"""Covers a measure with panels, and splits them until each one's area and inverse are accurate.

Panels double in width along an arm. That is the change of variable which makes a pole or a tail
smooth, and keeps its accuracy relative.

The method follows Derflinger, Hörmann and Leydold (2010), but bounds the error in x, not in u.
Arrays have a row for each node and a column for each panel, and the panel is [0, 1].
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from varigen import kernel
from varigen.kernel import matrix_product
from varigen.kernel.tables import PIECE_TERMS, rises
from varigen.laws.portable import Atoms, Density, NoTableError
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


def _joined(groups: Sequence[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*groups, strict=True)))


def _log_weights(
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
    is_cramped = (arms.far <= arms.near * 2.0**_STRIDE).any()
    overflows = not np.isfinite(arms.anchor + arms.side * arms.far).all()
    if count > _MOST_ARMS or count * len(densities) > _MOST_WORK or is_cramped or overflows:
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
    values, atoms = arms.anchor + (arms.side * start if outward else 0.0), []
    for density in densities:
        # Without its share, whose rounding would swamp a tiny exponent.
        for own, logs in _log_weights([density.shared(-density.log_share)], arms, distances):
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


def _first_mesh(densities: Sequence[Density], stops: Array) -> Mesh:
    """No panel straddles one of the `stops`."""
    arms = _arms(densities, stops)
    doublings = np.frexp(arms.far.max())[1] - np.frexp(arms.near[0])[1] + 1
    grid = np.ldexp(arms.near[0], np.arange(0, doublings + _STRIDE, _STRIDE))
    distances = np.minimum(grid[:, None], arms.far)
    logs = np.full(distances.shape, -np.inf)
    for own, weights in _log_weights(densities, arms, distances):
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
        _joined([innermost, _doubling(strides)]),
        _remainders(densities, arms.take(flat == 0), False, negligible),
        _remainders(densities, arms.take(np.array(outermost, int)), True, negligible),
        peak,
    )


def running_sums(terms: Array) -> Array:
    """0, then each partial sum, corrected by what the additions before it rounded away."""
    sums = np.append(0.0, np.cumsum(terms))
    added = sums[1:] - sums[:-1]
    lost = (sums[:-1] - (sums[1:] - added)) + (terms - added)
    sums[1:] += np.cumsum(lost)
    return np.maximum.accumulate(sums)


_DEGREE = 2 * PIECE_TERMS  # the inverse goes through every other node, and is tried at the rest


class Rule(NamedTuple):
    nodes: Array
    to_areas: Array  # from heights to the area up to each node
    to_roughness: Array  # from heights to their last two Chebyshev coefficients


@cache
def _rule() -> Rule:
    """That of Clenshaw and Curtis. Its nodes include both ends, so no step slips between panels."""
    index = np.arange(_DEGREE + 2.0)
    chebyshev = kernel.cospi(index[:, None] * index[:-1] / _DEGREE)  # T_m at node k, from 1 to -1
    halved = np.where(index[:-1] % _DEGREE, 1.0, 0.5)
    to_series = chebyshev[:-1] * halved[:, None] * halved * (2 / _DEGREE)
    m = index[2:-1, None]
    higher = chebyshev[3:] / (2 * m + 2) - chebyshev[1:-2] / (2 * m - 2)
    integrals = np.concatenate([chebyshev[1:2], chebyshev[2:3] / 4, higher])
    to_areas = matrix_product((integrals[:, :1] - integrals).T / 2, to_series)
    return Rule((1 - chebyshev[1]) / 2, to_areas, to_series[-2:])


class Fit(NamedTuple):
    areas: Array
    roughness: Array  # more than the error of the area
    terms: Array  # of the place in the panel, as a polynomial in the share of its area
    error: Array  # of that place


def _straight_terms(panels: int) -> Array:
    terms = np.zeros((PIECE_TERMS, panels))
    terms[0] = 1
    return terms


def polynomials_through(nodes: Array, values: Array) -> Array:
    """The coefficients, lowest first, of the polynomial through each column of the values."""
    terms = values.copy()
    for order in range(1, len(nodes)):  # Newton's divided differences
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (nodes[order:] - nodes[:-order])
    for order in reversed(range(len(nodes) - 1)):  # multiplied out
        terms[order:-1] -= nodes[order] * terms[order + 1 :]
    return terms


def _fit(heights: Array) -> Fit:
    """Where the polynomial might fall, a straight line stands in, which errs by 1 at most."""
    nodes, to_areas, to_roughness = _rule()
    areas = matrix_product(to_areas, heights)
    shares = areas / areas[-1]
    places = np.broadcast_to(nodes[:, None], shares.shape)
    terms = polynomials_through(shares[::2], places[::2])[1:]  # the constant is 0
    tried = np.zeros((PIECE_TERMS, heights.shape[1]))
    for term in terms[::-1]:
        tried = (tried + term) * shares[1::2]
    error = np.abs(tried - places[1::2]).max(axis=0)
    sound = rises(terms) & (error < 1)
    last, before = np.abs(matrix_product(to_roughness, heights))
    terms = np.where(sound, terms, _straight_terms(1))
    return Fit(areas[-1], last + before, terms, np.where(sound, error, 1.0))


DEPTH = 2.0**-64  # the least probability whose quantile is accurate
_TOLERANCE = 2.0**-42
_MOST_PANELS, _CROWD, _MOST_ROUNDS = 100_000, 8000, 60
_AT_ONCE = 2048  # panels, so that memory stays small
_GAINS = [float(parts**8) for parts in range(1, 16)]  # how far the error falls in so many parts


class Survey(NamedTuple):
    """Panels from left to right. An atom is a panel of no width."""

    panels: Panels
    areas: Array
    terms: Array
    log_unit: float  # of the areas

    def take(self, chosen: Array) -> Survey:
        panels = self.panels.take(chosen)
        return Survey(panels, self.areas[chosen], self.terms[:, chosen], self.log_unit)

    @property
    def log_total(self) -> float:
        return self.log_unit + kernel.log(float(running_sums(self.areas)[-1]))


def _order(panels: Panels) -> Array:
    return np.lexsort((panels.side * panels.far, panels.anchor))


def _merged(first: Survey, second: Survey) -> Survey:
    return Survey(
        _joined([first.panels, second.panels]),
        np.append(first.areas, second.areas),
        np.concatenate([first.terms, second.terms], axis=1),
        first.log_unit,
    )


def _of_atoms(atoms: Sequence[Atoms], log_unit: float) -> Survey:
    values = np.concatenate([np.empty(0), *(group.values for group in atoms)])
    masses = [group.masses * kernel.exp(group.log_share - log_unit) for group in atoms]
    zeros = np.zeros(len(values))
    panels = Panels(values, zeros + 1, zeros, zeros)
    return Survey(panels, np.concatenate([[], *masses]), _straight_terms(len(values)), log_unit)


def _fitted(densities: Sequence[Density], panels: Panels, log_unit: float) -> tuple[Fit, Array]:
    """Also how far each panel's heights range, in units of its area."""
    found = []
    for start in range(0, len(panels.far), _AT_ONCE):
        some = panels.take(slice(start, start + _AT_ONCE))
        width = some.far - some.near
        distances = np.maximum(some.near + width * _rule().nodes[:, None], some.far * 2.0**-60)
        heights = np.zeros(distances.shape)
        for own, logs in _log_weights(densities, some, distances):
            heights[:, own] += kernel.exp(logs - log_unit)
        heights *= width / distances
        found.append((*_fit(heights), heights.max(axis=0) - heights.min(axis=0)))
    *columns, swing = (np.concatenate(column, axis=-1) for column in zip(*found, strict=True))
    if not np.isfinite(swing).all():
        raise NoTableError
    return Fit(*columns), swing


def _tail_masses(everything: Survey) -> tuple[Array, float]:
    """The area beyond each panel on its lighter side, and the whole area."""
    order = _order(everything.panels)
    areas, beyond = everything.areas[order], np.empty(len(order))
    before, after = np.cumsum(areas), np.cumsum(areas[::-1])[::-1]
    beyond[order] = np.minimum(np.append(0.0, before[:-1]), np.append(after[1:], 0.0))
    return beyond, float(before[-1])


def _excess(
    panels: Panels, found: Fit, swing: Array, beyond: Array, total: float, noise: float
) -> Array:
    """Each panel's error as a multiple of what is allowed."""
    width = panels.far - panels.near
    grain = 2.0**-51 * np.abs(panels.anchor) / width  # no answer is finer than the doubles are
    unseen = 2.0**-54 * np.maximum(beyond, DEPTH * total)  # nor than the uniforms are
    of_area = found.roughness / ((_TOLERANCE + noise) * found.areas + grain * swing + unseen)
    allowed = _TOLERANCE * panels.far / width + noise + grain + unseen / found.areas
    reached = beyond + found.areas > DEPTH * total / 2
    return np.maximum(of_area, np.where(reached, found.error / allowed, 0))


def _refined(densities: Sequence[Density], panels: Panels, done: Survey) -> Survey:
    # Far in a tail the logarithm of a density is large, and its rounding shows in the heights.
    noise = 2.0**-49 * (abs(done.log_unit) + max(abs(d.log_share) for d in densities))
    for _ in range(_MOST_ROUNDS):
        if not (count := len(panels.far)):
            return done
        if count + len(done.areas) > _MOST_PANELS:
            break
        found, swing = _fitted(densities, panels, done.log_unit)
        fresh = Survey(panels, found.areas, found.terms, done.log_unit)
        beyond, total = _tail_masses(_merged(fresh, done))
        if count > _CROWD and any(density.opaque for density in densities):
            beyond[:] = total  # a formula that cancels in a tail has no relative accuracy to give
        excess = _excess(panels, found, swing, beyond[:count], total, noise)
        good = excess <= 1
        done = _merged(done, fresh.take(good))
        parts = np.searchsorted(_GAINS, 2 * excess[~good]) + 1
        panels = panels.take(~good).split(np.where(found.error[~good] < 1, parts, parts.clip(2, 8)))
    raise NoTableError


def survey(portions: Sequence[Density | Atoms]) -> Survey:
    densities = [portion for portion in portions if isinstance(portion, Density)]
    atoms = [portion for portion in portions if isinstance(portion, Atoms)]
    if not densities:
        whole = _of_atoms(atoms, max(group.log_share for group in atoms))
    else:
        mesh = _first_mesh(densities, np.concatenate([[], *(group.values for group in atoms)]))
        atoms += mesh.poles + mesh.overflow
        log_unit = max([mesh.log_peak, *(group.log_share for group in atoms)])
        whole = _refined(densities, mesh.panels, _of_atoms(atoms, log_unit))
        if any(group.log_share > whole.log_total - 37.5 for group in mesh.overflow):
            raise NoTableError  # a uniform above 2^-54 would give a value beyond the doubles
    return whole.take(_order(whole.panels))

"""Splits panels until each one's area and inverse are accurate, and lines them up with atoms.

The method follows Derflinger, Hörmann and Leydold (2010), but bounds the error in x, not in u.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from varigen import kernel
from varigen.laws.portable.density import Atoms, Density, NoTableError
from varigen.laws.portable.mesh import Panels, first_mesh, joined, log_weights
from varigen.laws.portable.panels import Fit, fit, rule, straight_terms
from varigen.laws.portable.sums import running_sums
from varigen.lazy import Array, np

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

    @property
    def log_total(self) -> float:
        return self.log_unit + kernel.log(float(running_sums(self.areas)[-1]))


def _order(panels: Panels) -> Array:
    return np.lexsort((panels.side * panels.far, panels.anchor))


def _merged(first: Survey, second: Survey) -> Survey:
    return Survey(
        joined([first.panels, second.panels]),
        np.append(first.areas, second.areas),
        np.concatenate([first.terms, second.terms], axis=1),
        first.log_unit,
    )


def _of_atoms(atoms: Sequence[Atoms], log_unit: float) -> Survey:
    values = np.concatenate([np.empty(0), *(group.values for group in atoms)])
    masses = [group.masses * kernel.exp(group.log_share - log_unit) for group in atoms]
    zeros = np.zeros(len(values))
    panels = Panels(values, zeros + 1, zeros, zeros)
    return Survey(panels, np.concatenate([[], *masses]), straight_terms(len(values)), log_unit)


def _fitted(densities: Sequence[Density], panels: Panels, log_unit: float) -> tuple[Fit, Array]:
    """Also how far each panel's heights range, in units of its area."""
    found = []
    for start in range(0, len(panels.far), _AT_ONCE):
        some = panels.take(slice(start, start + _AT_ONCE))
        width = some.far - some.near
        distances = np.maximum(some.near + width * rule().nodes[:, None], some.far * 2.0**-60)
        heights = np.zeros(distances.shape)
        for own, logs in log_weights(densities, some, distances):
            heights[:, own] += kernel.exp(logs - log_unit)
        heights *= width / distances
        found.append((*fit(heights), heights.max(axis=0) - heights.min(axis=0)))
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
        kept = Survey(panels.take(good), found.areas[good], found.terms[:, good], done.log_unit)
        done = _merged(done, kept)
        parts = np.searchsorted(_GAINS, 2 * excess[~good]) + 1
        panels = panels.take(~good).split(np.where(found.error[~good] < 1, parts, parts.clip(2, 8)))
    raise NoTableError


def survey(portions: Sequence[Density | Atoms]) -> Survey:
    densities = [portion for portion in portions if isinstance(portion, Density)]
    atoms = [portion for portion in portions if isinstance(portion, Atoms)]
    if not densities:
        whole = _of_atoms(atoms, max(group.log_share for group in atoms))
    else:
        mesh = first_mesh(densities, np.concatenate([[], *(group.values for group in atoms)]))
        atoms += mesh.poles + mesh.overflow
        log_unit = max([mesh.log_peak, *(group.log_share for group in atoms)])
        whole = _refined(densities, mesh.panels, _of_atoms(atoms, log_unit))
        if any(group.log_share > whole.log_total - 37.5 for group in mesh.overflow):
            raise NoTableError  # a uniform above 2^-54 would give a value beyond the doubles
    order = _order(whole.panels)
    return Survey(
        whole.panels.take(order), whole.areas[order], whole.terms[:, order], whole.log_unit
    )

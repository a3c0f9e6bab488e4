"""Portable CDFs of the normal and t laws, which turn a copula's scores into uniforms."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial

from varigen import kernel
from varigen.kernel.dependence import PIECE_TERMS, PIECES_AN_OCTAVE, symmetric_cdf
from varigen.lazy import Array, np
from varigen.methods.recipe import ordered_sum
from varigen.models.stand_ins import LEAST_UNIFORM

_NEGLIGIBLE = 1e-24  # of the mass, far below the least uniform


def _through(nodes: Array, values: Array) -> Array:
    """The coefficients, lowest first, of the polynomials through each column of values."""
    terms = values.copy()
    for order in range(1, len(nodes)):  # Newton's divided differences
        gaps = nodes[order:] - nodes[:-order]
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / gaps[:, None]
    for order in reversed(range(len(nodes) - 1)):  # multiplied out
        terms[order:-1] -= nodes[order] * terms[order + 1 :]
    return terms


def _tail_table(density: Callable[[Array], Array]) -> Array:
    """Integrates, from the far end, a polynomial through the density on each piece."""
    octaves = np.ldexp(1.0, np.arange(100))
    octaves = octaves[density(octaves - 1) * octaves > _NEGLIGIBLE]
    widths = np.repeat(octaves / PIECES_AN_OCTAVE, PIECES_AN_OCTAVE)
    middles = widths * np.tile(PIECES_AN_OCTAVE + 0.5 + np.arange(PIECES_AN_OCTAVE), len(octaves))
    powers = np.arange(1, PIECE_TERMS)[:, None]
    nodes = 0.5 * kernel.cospi((powers[:, 0] - 0.5) / len(powers))
    heights = density((middles - 1) + nodes[:, None] * widths)
    integral = _through(nodes, heights * widths) / powers
    upper_half = ordered_sum(integral / (1 << powers))
    masses = upper_half - ordered_sum(integral / (-2) ** powers)
    beyond = np.append(np.add.accumulate(masses[::-1])[::-1], 0)
    table = np.vstack([beyond[1:] + upper_half, -integral]).T / (2 * beyond[0])
    # From the piece where the tail nears half of the least uniform, it stays at the least.
    table = table[: np.count_nonzero(beyond[1:] > 1.5 * LEAST_UNIFORM * beyond[0]) + 1]
    table[-1] = np.eye(PIECE_TERMS)[0] * LEAST_UNIFORM
    return np.ascontiguousarray(table)


@lru_cache(8)
def t_cdf(df: float) -> Callable[[Array], Array]:
    """For df from 1 to infinity, where it is the normal's. It gives no 0 and no 1."""

    def density(x: Array) -> Array:
        if df == math.inf:
            return kernel.exp(-0.5 * x * x)
        return kernel.exp(-0.5 * (df + 1) * kernel.log1p(x * x / df))

    return partial(symmetric_cdf, _tail_table(density))

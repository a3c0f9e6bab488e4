"""One panel's mathematics: from the density at its nodes, its area and its inverse polynomial.

Arrays have a row for each node and a column for each panel, and the panel is [0, 1].
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from varigen import kernel
from varigen.kernel.quantile import TERMS, rises
from varigen.laws.portable.sums import product
from varigen.lazy import Array, np

_DEGREE = 2 * TERMS  # the inverse goes through every other node, and is tried at the rest


class Rule(NamedTuple):
    nodes: Array
    to_areas: Array  # from heights to the area up to each node
    to_roughness: Array  # from heights to their last two Chebyshev coefficients


@cache
def rule() -> Rule:
    """That of Clenshaw and Curtis. Its nodes include both ends, so no step slips between panels."""
    index = np.arange(_DEGREE + 2.0)
    chebyshev = kernel.cospi(index[:, None] * index[:-1] / _DEGREE)  # T_m at node k, from 1 to -1
    halved = np.where(index[:-1] % _DEGREE, 1.0, 0.5)
    to_series = chebyshev[:-1] * halved[:, None] * halved * (2 / _DEGREE)
    m = index[2:-1, None]
    higher = chebyshev[3:] / (2 * m + 2) - chebyshev[1:-2] / (2 * m - 2)
    integrals = np.concatenate([chebyshev[1:2], chebyshev[2:3] / 4, higher])
    to_areas = product((integrals[:, :1] - integrals).T / 2, to_series)
    return Rule((1 - chebyshev[1]) / 2, to_areas, to_series[-2:])


class Fit(NamedTuple):
    areas: Array
    roughness: Array  # more than the error of the area
    terms: Array  # of the place in the panel, as a polynomial in the share of its area
    error: Array  # of that place


def straight_terms(panels: int) -> Array:
    terms = np.zeros((TERMS, panels))
    terms[0] = 1
    return terms


def _through(shares: Array, places: Array) -> Array:
    """The coefficients from the first power up, by Newton's divided differences."""
    terms = np.repeat(places[:, None], shares.shape[1], axis=1)
    for order in range(1, TERMS + 1):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (shares[order:] - shares[:-order])
    for order in range(TERMS - 1, 0, -1):
        terms[order:-1] -= shares[order] * terms[order + 1 :]
    return terms[1:]


def fit(heights: Array) -> Fit:
    """Where the polynomial might fall, a straight line stands in, which errs by 1 at most."""
    nodes, to_areas, to_roughness = rule()
    areas = product(to_areas, heights)
    shares = areas / areas[-1]
    terms = _through(shares[::2], nodes[::2])
    tried = np.zeros((TERMS, heights.shape[1]))
    for term in terms[::-1]:
        tried = (tried + term) * shares[1::2]
    error = np.abs(tried - nodes[1::2, None]).max(axis=0)
    sound = rises(terms) & (error < 1)
    last, before = np.abs(product(to_roughness, heights))
    terms = np.where(sound, terms, straight_terms(1))
    return Fit(areas[-1], last + before, terms, np.where(sound, error, 1.0))

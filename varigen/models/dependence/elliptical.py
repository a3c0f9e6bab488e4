"""Normal and t copulas: correlated scores, made uniform by a portable CDF."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from varigen import kernel
from varigen.catalogue.generator import build_generator
from varigen.errors import warn
from varigen.kernel.dependence import PIECE_TERMS, PIECES_AN_OCTAVE, matrix_product, symmetric_cdf
from varigen.kernel.program import DOUBLE, SEVERAL, Symbol, call, constant
from varigen.lazy import Array, np
from varigen.methods.matrices import LARGEST_REPAIR, factor, nearest
from varigen.methods.recipe import Transform, ordered_sum
from varigen.models.dependence.correlations import Ranks
from varigen.models.dependence.sources import LEAST_UNIFORM, Copula

_NEGLIGIBLE = 1e-24  # of the mass, far below the least uniform
_STEPS = 96
_MOST_TRACED = (
    32  # columns; beyond that a product of matrices is quicker than an instruction a term
)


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
def t_cdf(df: float) -> Callable[[Any], Any]:
    """For df from 1 to infinity, where it is the normal's. It gives no 0 and no 1."""

    def density(x: Array) -> Array:
        if df == math.inf:
            return kernel.exp(-0.5 * x * x)
        return kernel.exp(-0.5 * (df + 1) * kernel.log1p(x * x / df))

    return partial(symmetric_cdf, _tail_table(density))


@lru_cache(8)
def _t_curve(df: float) -> tuple[Array, Array]:
    """Correlations r of the scores from 0 to 1, and the rank correlations that they give.

    Spearman's is (6/pi) E asin(r c), where c^2 = G1/(G + G1) G2/(G + G2) for independent gammas
    of shape df/2. The mean is taken by the trapezoid rule over x = ln(G1/G) and y = ln(G2/G), whose
    density is proportional to (e^(x + y) / (1 + e^x + e^y)^3)^(df/2).
    """
    step = 1 / math.sqrt(1 + df / 2)
    reach = math.ceil((44 / df + 14 / math.sqrt(df)) / step)
    x, y = ((side - reach) * step for side in np.tril_indices(2 * reach + 1))
    grown_x, grown_y = kernel.expm1(x), kernel.expm1(y)
    weights = kernel.exp(df / 2 * (x + y - 3 * kernel.log1p((grown_x + grown_y) / 3)))
    weights[x != y] *= 2  # for the half of the plane that is left out
    kept = weights > 1e-10
    c = np.sqrt(1 / ((1 + kernel.exp(-x[kept])) * (1 + kernel.exp(-y[kept]))))
    scores = kernel.sinpi(np.arange(_STEPS + 1) / (2 * _STEPS))  # dense near 1, where it bends
    sines = c[:, None] * scores
    angles = kernel.atan(sines / (1 + np.sqrt(1 - sines * sines)))  # half of the arcsine
    means = ordered_sum(weights[kept, None] * angles)
    return scores, means / means[-1]


def _interpolated(xs: Array, ys: Array, x: Array) -> Array:
    """The cubic through the four nearest points."""
    first = np.clip(np.searchsorted(xs, x) - 2, 0, len(xs) - 4)
    total = np.zeros(x.shape)
    for own in range(4):
        term = ys[first + own]
        for other in (other for other in range(4) if other != own):
            term = term * ((x - xs[first + other]) / (xs[first + own] - xs[first + other]))
        total += term
    return total


def score_correlation(spearman: Array, df: float) -> Array:
    """What the scores of a t copula need, or with infinite df those of a normal one."""
    size = np.abs(spearman)
    if df == math.inf:
        needed = 2 * kernel.sinpi(size / 6)
    else:
        scores, ranks = _t_curve(df)
        needed = _interpolated(ranks, scores, size)
    return np.copysign(np.where(size == 1, 1, np.minimum(needed, 1)), spearman)


def rank_correlation(score: Array, df: float) -> Array:
    """The inverse of score_correlation."""
    if df == math.inf:
        return 6 / math.pi * kernel.atan(score / np.sqrt(4 - score * score))
    return np.copysign(_interpolated(*_t_curve(df), np.abs(score)), score)


@lru_cache(8)
def _scale(df: float) -> Transform:
    """The root of a chi-square over its degrees of freedom."""
    squares = build_generator(
        "gamma", [("shape", df / 2), ("rate", df / 2), ("method", "inversion")]
    )
    scale = squares.recipe.then(lambda x: kernel.sqrt(kernel.maximum(x, 1e-200)))
    assert isinstance(scale, Transform)
    return scale


def _mixed(root: Array, normals: list[Symbol]) -> list[Symbol]:
    """The root times each row's normals, with every sum taken in order."""

    def wide_copula(*columns: Array) -> list[Array]:
        return list(matrix_product(root, np.stack(columns)))

    if len(normals) > _MOST_TRACED:
        product = call(wide_copula, SEVERAL, *normals)
        return [product.part(place, DOUBLE) for place in range(len(root))]
    return [
        sum((w * z for w, z in zip(weights, normals, strict=True) if w), constant(0.0))
        for weights in root.tolist()
    ]


def elliptical(root: Array, df: float) -> Copula:
    """Each column's own uniform gives a normal score, and the root mixes those. A t copula divides
    a row by one shared scale; with infinite df there is none, and it is the normal copula. The
    scores' CDF makes them uniform again."""
    cdf, scale = t_cdf(df), None if df == math.inf else _scale(df)

    def uniforms(own: Sequence[Symbol], shared: Sequence[Symbol]) -> list[Symbol]:
        scores = _mixed(root, [kernel.normal_quantile(u) for u in own])
        if scale:
            divisor = scale.of_uniform(shared[0])
            scores = [score / divisor for score in scores]
        return list(map(cdf, scores))

    if scale:
        return Copula(uniforms, ["\0scale"], shared_avoid=str(scale.avoid))
    return Copula(uniforms, [])


def scores_for(ranks: Ranks, df: float) -> tuple[Array, Array]:
    """The correlations of the scores, and their factor. Scores need more correlation than their
    ranks get, and so valid ranks may ask for invalid scores. Those are repaired."""
    scores = score_correlation(ranks.values, df)
    if (root := factor(scores)) is None:
        scores = nearest(scores, 6) if len(scores) <= LARGEST_REPAIR else ranks.values
        root = factor(scores)
        warn(
            "the copula cannot quite reach these correlations, so its matrix is repaired; "
            f"that gives {ranks.changes_to(rank_correlation(scores, df))}"
        )
    assert root is not None
    return scores, root

"""Copulas, which make dependent uniforms from independent ones.

The normal and t copulas correlate scores, and make them uniform again by a portable CDF. The
Clayton and Gumbel copulas tie the columns together in one tail.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, cast

from varigen import kernel
from varigen.catalogue.generator import build_generator
from varigen.engines.source import LARGEST_UNIFORM, Source
from varigen.kernel import matrix_product
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, SEVERAL, Symbol, call, compiled, constant
from varigen.kernel.tables import PIECE_TERMS, PIECES_AN_OCTAVE, symmetric_cdf
from varigen.laws.portable.survey import polynomials_through
from varigen.lazy import Array, np
from varigen.methods.looped import ordered_sum
from varigen.methods.recipe import Transform
from varigen.models.dependence.designs import Together

LEAST_UNIFORM = 1 - LARGEST_UNIFORM
_MOST_CELLS = 1 << 16  # that a copula works on at once
_NEGLIGIBLE = 1e-24  # of the mass, far below the least uniform
_STEPS = 96  # in the table of a t copula's rank correlations
_MOST_TRACED = 32  # columns; beyond, a product of matrices is quicker than an instruction a term


class Copula(NamedTuple):
    """It takes one uniform a row for each column, and one from each shared stream."""

    uniforms: Callable[[Sequence[Symbol], Sequence[Symbol]], list[Symbol]]
    stream_names: list[str]
    is_symmetric: bool = True  # 1 - u has the same copula as u
    shared_avoid: str = "01"  # the ends that the shared uniforms must keep off

    def rows(self, own: Sequence[Source], shared: Sequence[Source]) -> Together:
        inputs = [source.uniforms(1, "01")[0] for source in own]
        common = [source.uniforms(1, self.shared_avoid)[0] for source in shared]
        machine = Machine(compiled(self.uniforms(inputs, common)))
        most = max(_MOST_CELLS // len(own), 1024)
        return lambda count: list(map(np.asarray, machine.run(min(count, most)).outputs))


def _tail_table(density: Callable[[Array], Array]) -> Array:
    """Integrates, from the far end, a polynomial through the density on each piece."""
    octaves = np.ldexp(1.0, np.arange(100))
    octaves = octaves[density(octaves - 1) * octaves > _NEGLIGIBLE]
    widths = np.repeat(octaves / PIECES_AN_OCTAVE, PIECES_AN_OCTAVE)
    middles = widths * np.tile(PIECES_AN_OCTAVE + 0.5 + np.arange(PIECES_AN_OCTAVE), len(octaves))
    powers = np.arange(1, PIECE_TERMS)[:, None]
    nodes = 0.5 * kernel.cospi((powers - 0.5) / len(powers))
    heights = density((middles - 1) + nodes * widths)
    integral = polynomials_through(nodes, heights * widths) / powers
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
        for other in range(4):
            if other != own:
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


def elliptical_pair(score: float, df: float) -> tuple[Copula, float]:
    """The copula of two scores with this correlation, and its rank correlation."""
    root = np.array([[1, 0], [score, math.sqrt(1 - score * score)]])
    return elliptical(root, df), float(rank_correlation(np.array([score]), df)[0])


GREATEST_THETA = 100.0
STRONGEST = 0.999  # a rank correlation that both families reach within that


@cache
def _quadrature() -> tuple[Array, Array]:
    """The tanh-sinh rule on (0, 1), whose points crowd into the ends, where the integrands bend.
    It gives the points' logarithms, and their weights."""
    growth = kernel.exp(np.arange(-36, 37) / 12)
    odds = kernel.exp(math.pi / 2 * (growth - 1 / growth))
    weights = (growth + 1 / growth) * odds / ((1 + odds) * (1 + odds))
    return -kernel.log1p(1 / odds), weights / ordered_sum(weights)


def _log1p_exp(x: Symbol) -> Symbol:
    return cast("Symbol", kernel.maximum(x, 0.0) + kernel.log1p(kernel.exp(-abs(x))))


class Family:
    """Of Archimedean copulas. One parameter, theta, holds for every pair of a set of columns. All
    is worked out in logarithms, since the powers of a uniform overflow when theta is large."""

    name: str
    tail: str  # in which the columns go together
    least_theta: float  # at which they are independent
    shared: tuple[str, ...] = ()  # the uniforms that a row takes besides one for each column

    def theta_of_tau(self, tau: float) -> float:
        """For Kendall's rank correlation."""
        raise NotImplementedError

    def spearman(self, theta: float) -> float:
        raise NotImplementedError

    def uniforms(
        self, theta: float, own: Sequence[Symbol], shared: Sequence[Symbol]
    ) -> list[Symbol]:
        """From independent ones. Each rises with its own."""
        raise NotImplementedError

    def theta_of_spearman(self, spearman: float) -> float:
        """By bisection on a logarithmic scale, and to nine digits."""
        low, high = 1e-7, GREATEST_THETA
        for _ in range(38):
            middle = math.sqrt(low * high)
            if self.spearman(self.least_theta + middle) < spearman:
                low = middle
            else:
                high = middle
        return float(f"{self.least_theta + high:.9g}")


class Clayton(Family):
    """C(u, v) = (u^-theta + v^-theta - 1)^(-1/theta)"""

    name, tail, least_theta = "clayton", "lower", 0.0

    def theta_of_tau(self, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def spearman(self, theta: float) -> float:
        """12 times the integral of C, less 3. Half of it lies where v = u s, with s below 1."""
        logs, weights = _quadrature()
        excess = np.multiply.outer(kernel.exp(theta * logs), -kernel.expm1(theta * logs))
        heights = kernel.exp(np.add.outer(logs, 2 * logs) - kernel.log1p(excess) / theta)
        return 24 * float(ordered_sum(weights * ordered_sum(weights[:, None] * heights))) - 3

    def uniforms(
        self, theta: float, own: Sequence[Symbol], shared: Sequence[Symbol]
    ) -> list[Symbol]:
        """Each column inverts its law given those before it, which depends on them only through
        the logarithm of 1 + the sum of (u^-theta - 1)."""
        made, so_far = [own[0]], -theta * kernel.log(own[0])
        for place, u in enumerate(own[1:], 1):
            growth = -kernel.log(u) / (1 / theta + place)
            log_term = so_far + kernel.log(kernel.expm1(growth))
            made.append(kernel.exp(-_log1p_exp(log_term) / theta))
            so_far = so_far + growth
        return made


class Gumbel(Family):
    """C(u, v) = exp(-((-ln u)^theta + (-ln v)^theta)^(1/theta))"""

    name, tail, least_theta, shared = "gumbel", "upper", 1.0, ("angle", "wait")

    def theta_of_tau(self, tau: float) -> float:
        return 1 / (1 - tau)

    def spearman(self, theta: float) -> float:
        """12 times the integral of (1 + A)^-2, less 3, for Pickands's dependence function A(t).
        Half of it lies where s = t / (1 - t) is below 1."""
        logs, weights = _quadrature()
        norm = kernel.exp(kernel.log1p(kernel.exp(theta * logs)) / theta)
        total = 1 + kernel.exp(logs) + norm
        return 24 * float(ordered_sum(weights / (total * total))) - 3

    def uniforms(
        self, theta: float, own: Sequence[Symbol], shared: Sequence[Symbol]
    ) -> list[Symbol]:
        """Marshall and Olkin's exp(-(E / V)^a), with a = 1/theta. A row shares V, a positive
        stable variate of index a, which Kanter's formula makes from an angle and an exponential."""
        angle, wait = shared[0], -kernel.log(shared[1])
        a, rest = 1 / theta, (theta - 1) / theta
        log_frailty = (  # of V^a
            a * kernel.log(kernel.sinpi(a * angle))
            + rest * kernel.log(kernel.sinpi(rest * angle) / wait)
            - kernel.log(kernel.sinpi(angle))
        )
        return [kernel.exp(-kernel.exp(a * kernel.log(-kernel.log(u)) - log_frailty)) for u in own]


FAMILIES = {family.name: family for family in (Clayton(), Gumbel())}


class Block(NamedTuple):
    """Some of the columns, by their places. They are independent of the others."""

    name: str
    places: Sequence[int]
    theta: float


def archimedean(family: Family, blocks: Sequence[Block], tail: str) -> Copula:
    """For the other `tail` than the family's own, it is mirrored."""

    def uniforms(own: Sequence[Symbol], shared: Sequence[Symbol]) -> list[Symbol]:
        made, rest = list(own), iter(shared)
        for _, places, theta in blocks:
            common = [next(rest) for _ in family.shared]
            joined = family.uniforms(theta, [own[place] for place in places], common)
            for place, u in zip(places, joined, strict=True):
                u = kernel.clip(u, LEAST_UNIFORM, LARGEST_UNIFORM)
                made[place] = u if tail == family.tail else 1 - u
        return made

    names = [f"\0{use} {block.name}" for block in blocks for use in family.shared]
    return Copula(uniforms, names, is_symmetric=False)

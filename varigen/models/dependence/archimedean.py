"""Clayton and Gumbel copulas, which tie the columns together in one tail.

One parameter, theta, holds for every pair of a set of columns. All is worked out in logarithms,
since the powers of a uniform overflow when the dependence is strong.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, cast

from varigen import kernel
from varigen.engines.source import LARGEST_UNIFORM
from varigen.kernel.program import Symbol
from varigen.lazy import Array, np
from varigen.methods.recipe import ordered_sum
from varigen.models.dependence.sources import LEAST_UNIFORM, Copula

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

"""Marsaglia and Tsang's gamma variates at scale 1, on which many distributions are built."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.kernel.variates import HUGE_SHAPE, gamma_candidates
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import CompoundRejection, Rejection
from varigen.methods.transform import Transform, unchanged
from varigen.methods.ziggurat import BELL, DECAY, Ziggurat


def _acceptance(d: float) -> float:
    if d >= HUGE_SHAPE:
        return 1.0
    return math.exp(d + math.lgamma(d + 1 / 3) + (1 / 6 - d) * math.log(d)) / math.sqrt(math.tau)


def standard_gamma(shape: float, logarithm: bool = False, ziggurats: bool = False) -> Recipe:
    """A shape below 1 is drawn as shape + 1, times u^(1/shape) or else exp(-E/shape) for an
    exponential E. The `logarithm` of the variate survives where that underflows."""
    boosted = shape < 1
    d = shape + boosted - 1 / 3

    def from_uniforms(u: Array) -> tuple[Array, Array]:
        x, kept = gamma_candidates(kernel.normal_quantile(u[0]), u[1], d)
        if logarithm:
            return kernel.log(x) + (kernel.log(u[2]) / shape if boosted else 0), kept
        return (x * kernel.power(u[2], 1 / shape) if boosted else x), kept

    def from_ziggurats(z: Array, u: Array, e: Array | float = 0.0) -> tuple[Array, Array]:
        x, kept = gamma_candidates(z, u, d)
        if logarithm:
            return kernel.log(x) - e / shape, kept
        return (x * kernel.exp(np.asarray(e) / -shape) if boosted else x), kept

    if not ziggurats:
        return Rejection(from_uniforms, 2 + boosted, _acceptance(d), avoid="01")
    parts = {"Z": Ziggurat(BELL, two_sided=True), "U": Transform(unchanged, avoid="01")}
    boost = {"E": Ziggurat(DECAY)} if boosted else {}
    return CompoundRejection(from_ziggurats, parts | boost, _acceptance(d))

"""Marsaglia and Tsang's gamma variates at scale 1, on which many distributions are built."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.kernel.variates import HUGE_SHAPE, gamma_candidates
from varigen.lazy import Array, np
from varigen.methods.by_row import RowStreams
from varigen.methods.recipe import Recipe, Transform, unchanged
from varigen.methods.rejection import CompoundRejection, Rejection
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


def _attempt(streams: RowStreams, d: Array) -> tuple[Array, Array]:
    """Marsaglia and Tsang's, with d = shape - 1/3."""
    first, second = streams.uniforms(len(d), 2)
    return gamma_candidates(kernel.normal_quantile(first), second, d)


def boosted_gammas(streams: RowStreams, shape: Array) -> tuple[Array, Array | None]:
    """X and ln Y, where X Y is the gamma. Below 1, X has the shape plus 1 and Y is u^(1/shape)."""
    attempts, boosts = streams.parts("", "boost")
    small = kernel.places(shape < 1)
    if not len(small):
        return attempts.until_kept(_attempt, shape - 1 / 3), None
    log_factor = np.zeros(len(shape))
    log_factor[small] = kernel.log(boosts.uniforms(len(small))) / shape[small]
    return attempts.until_kept(_attempt, shape + (shape < 1) - 1 / 3), log_factor


def gammas(streams: RowStreams, shape: Array) -> Array:
    """Of scale 1."""
    x, log_factor = boosted_gammas(streams, shape)
    return x if log_factor is None else x * kernel.exp(log_factor)


def share(log_x: Array, log_y: Array) -> Array:
    """X/(X + Y) from the logarithms, rounding properly near both 0 and 1."""
    odds = kernel.exp(-np.abs(log_x - log_y))
    lesser = odds / (1 + odds)
    return np.where(log_x > log_y, 1 - lesser, lesser)


def betas(streams: RowStreams, a: Array, b: Array) -> Array:
    first, second = streams.parts("X", "Y")
    (x, x_factor), (y, y_factor) = boosted_gammas(first, a), boosted_gammas(second, b)
    if x_factor is None and y_factor is None:
        return x / (x + y)
    log_x = kernel.log(x) + (0 if x_factor is None else x_factor)
    log_y = kernel.log(y) + (0 if y_factor is None else y_factor)
    return np.where(np.minimum(a, b) < 1, share(log_x, log_y), x / (x + y))

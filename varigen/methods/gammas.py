"""Marsaglia and Tsang's gamma variates at scale 1, on which many distributions are built."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.kernel.program import DOUBLE, Symbol, only, select
from varigen.methods.recipe import CompoundRejection, Recipe, Rejection, Transform
from varigen.methods.streams import Streams
from varigen.methods.ziggurat import BELL, DECAY, Ziggurat

HUGE_SHAPE = 1e6  # beyond it, 1 + w would round away the last digits of a gamma


def gamma_candidate(z: Symbol, u: Symbol, d: Any) -> tuple[Symbol, Symbol]:
    """From a normal and a uniform: d (1 + w)^3 with w = z/sqrt(9d), and whether to keep it. Those
    kept are gammas of shape d + 1/3."""
    w, huge = z * (1 / (3 * kernel.sqrt(d))), d > HUGE_SHAPE
    usual = (w + 1) * (w + 1) * (w + 1) * d
    x = only(huge, lambda: d + d * (w * (3 + w * (3 + w))), otherwise=usual)

    def exact_test() -> Symbol:
        excess = only(huge, kernel.log1pmx, w, otherwise=kernel.log1p(w) - w)
        kept: Symbol = kernel.log(u) < 3 * d * (excess + w * w * (0.5 - w / 3))
        return kept

    # The authors' squeeze has 0.0331, which is for d = 2/3; Bernoulli's inequality scales it.
    square = z * z
    return x, only(square * square * (0.0221 / d) + u >= 1, exact_test, otherwise=True)


def _acceptance(d: float) -> float:
    if d >= HUGE_SHAPE:
        return 1.0
    return math.exp(d + math.lgamma(d + 1 / 3) + (1 / 6 - d) * math.log(d)) / math.sqrt(math.tau)


def standard_gamma(shape: float, logarithm: bool = False, ziggurats: bool = False) -> Recipe:
    """A shape below 1 is drawn as shape + 1, times u^(1/shape) or else exp(-E/shape) for an
    exponential E. The `logarithm` of the variate survives where that underflows."""
    boosted = shape < 1
    d = (shape + 1 if boosted else shape) - 1 / 3

    def from_uniforms(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        x, kept = gamma_candidate(kernel.normal_quantile(u[0]), u[1], d)
        if logarithm:
            return kernel.log(x) + (kernel.log(u[2]) / shape if boosted else 0), kept
        return (x * kernel.power(u[2], 1 / shape) if boosted else x), kept

    def from_ziggurats(z: Symbol, u: Symbol, e: Any = 0.0) -> tuple[Symbol, Symbol]:
        x, kept = gamma_candidate(z, u, d)
        if logarithm:
            return kernel.log(x) - e / shape, kept
        return (x * kernel.exp(e / -shape) if boosted else x), kept

    if not ziggurats:
        return Rejection(from_uniforms, 3 if boosted else 2, _acceptance(d), avoid="01")
    parts = {"Z": Ziggurat(BELL, two_sided=True), "U": Transform(lambda u: u, avoid="01")}
    boost = {"E": Ziggurat(DECAY)} if boosted else {}
    return CompoundRejection(from_ziggurats, parts | boost, _acceptance(d))


def _attempt(streams: Streams, d: Symbol) -> tuple[Symbol, Symbol]:
    first, second = streams.uniforms(2)
    return gamma_candidate(kernel.normal_quantile(first), second, d)


def boosted_gammas(streams: Streams, shape: Symbol) -> list[Symbol]:
    """With a shape for each row: X and ln Y, where X Y is the gamma. Below 1, X has the shape plus
    1 and Y is u^(1/shape)."""
    attempts, boosts = streams.parts("", "boost")
    small = shape < 1
    log_factor = only(small, lambda: kernel.log(boosts.uniform()) / shape)
    return [attempts.until_kept(_attempt, shape + small - 1 / 3, dtype=DOUBLE), log_factor]


def gammas(streams: Streams, shape: Symbol) -> Symbol:
    """Of scale 1."""
    x, log_factor = boosted_gammas(streams, shape)
    return only(shape < 1, lambda: x * kernel.exp(log_factor), otherwise=x)


def share(log_x: Symbol, log_y: Symbol) -> Symbol:
    """X/(X + Y) from the logarithms, rounding properly near both 0 and 1."""
    odds = kernel.exp(-abs(log_x - log_y))
    lesser = odds / (1 + odds)
    return select(log_x > log_y, 1 - lesser, lesser)


def betas(streams: Streams, a: Symbol, b: Symbol) -> Symbol:
    first, second = streams.parts("X", "Y")
    (x, x_factor), (y, y_factor) = boosted_gammas(first, a), boosted_gammas(second, b)

    def from_logarithms() -> Symbol:
        return share(kernel.log(x) + x_factor, kernel.log(y) + y_factor)

    return only((a < 1) | (b < 1), from_logarithms, otherwise=x / (x + y))

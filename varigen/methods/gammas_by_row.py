"""Gamma and beta variates with a shape for each row."""

from __future__ import annotations

from varigen import kernel
from varigen.kernel.variates import gamma_candidates
from varigen.lazy import Array, np
from varigen.methods.by_row import RowStreams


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

"""The inner steps of the ziggurat and of Marsaglia and Tsang's method."""

from __future__ import annotations

from varigen.kernel.functions import log, log1p, log1pmx
from varigen.lazy import Array, np

LAYERS = 1024  # as in c/kernel.h
HUGE_SHAPE = 1e6  # beyond it, 1 + w would round away the last digits of a gamma


def gamma_candidates(z: Array, u: Array, d: float | Array) -> tuple[Array, Array]:
    """From normals and uniforms: d (1 + w)^3 with w = z/sqrt(9d), and whether to keep each. Those
    kept are gammas of shape d + 1/3."""
    w = z * (1 / (3 * np.sqrt(d)))
    x = (w + 1) * (w + 1) * (w + 1) * d
    if np.any(d > HUGE_SHAPE):
        x = np.where(d > HUGE_SHAPE, d + d * (w * (3 + w * (3 + w))), x)
    # The authors' squeeze has 0.0331, which is for d = 2/3; Bernoulli's inequality scales it.
    kept = (z * z) * (z * z) * (0.0221 / d) + u < 1
    doubtful = np.flatnonzero(~kept)
    w, d = w[doubtful], np.broadcast_to(d, len(z))[doubtful]
    excess = np.where(d > HUGE_SHAPE, log1pmx(w), log1p(w) - w)
    kept[doubtful] = log(u[doubtful]) < 3 * d * (excess + w * w * (0.5 - w / 3))
    return x, kept

"""The inner steps of the ziggurat and of Marsaglia and Tsang's method."""

from __future__ import annotations

from varigen.kernel import backend
from varigen.kernel.derived import log1pmx
from varigen.kernel.primitives import log, log1p
from varigen.lazy import Array, np

LAYERS = 1024  # as in c/kernel.h
HUGE_SHAPE = 1e6  # beyond it, 1 + w would round away the last digits of a gamma


def place_in_layers(
    u: Array, widths: Array, two_sided: bool, half_step: float, spare: Array
) -> tuple[int, int]:
    """Turns uniforms into a ziggurat's values, in place.

    A uniform's leading bits choose a side and a layer. The other bits, with half a step more so
    that no value is 0, say how far along that layer the value lies. A layer of width 0 is a miss,
    which takes the next spare value instead. Returns how many values were made before the spare
    ones ran out, and how many of those were spent.
    """
    centre, scale = (0.5, 2.0 * LAYERS) if two_sided else (0.0, 1.0 * LAYERS)
    nudge = half_step * scale
    if backend.native:
        made, spent = backend.native.place_in_layers(
            backend.level, u, widths, centre, scale, nudge, spare
        )
        return made, spent
    t = np.abs(u - centre) * scale
    layer = t.astype(np.int64)
    sizes = ((t - layer) + nudge) * widths[layer]
    misses = np.flatnonzero(widths[layer] == 0)
    spent = min(len(misses), len(spare))
    made = len(u) if spent == len(misses) else int(misses[spent])
    sizes[misses[:spent]] = spare[:spent]
    u[:made] = np.copysign(sizes, u - centre)[:made]
    return made, spent


def gamma_candidates(z: Array, u: Array, d: float | Array) -> tuple[Array, Array]:
    """From normals and uniforms: d (1 + w)^3 with w = z/sqrt(9d), and whether to keep each. Those
    kept are gammas of shape d + 1/3."""
    if backend.native and isinstance(d, float) and d <= HUGE_SHAPE:
        x, kept = np.empty(len(z)), np.empty(len(z), bool)
        z, u = np.ascontiguousarray(z), np.ascontiguousarray(u)
        backend.native.gamma_candidates(backend.level, z, u, d, x, kept)
        return x, kept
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

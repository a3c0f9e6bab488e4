"""The inner steps of the ziggurat and of Marsaglia and Tsang's method."""

from __future__ import annotations

from varigen.kernel import backend
from varigen.kernel.functions import log, log1p, log1pmx
from varigen.lazy import Array, np

LAYERS = 1024  # as in c/kernel.h
HUGE_SHAPE = 1e6  # beyond it, 1 + w would round away the last digits of a gamma


def place_in_layers(words: Array, widths: Array, spare: Array) -> tuple[int, int]:
    """Overwrites 64-bit words with the doubles of a ziggurat.

    A word's leading bits choose one of the widths. With twice LAYERS of them, the first half point
    to the left. The next bits, up to the 53rd, say how far along that layer the value lies: at the
    middle of their step, so that no value is 0. A width of 0 is a miss, which takes the next spare
    value instead. Returns how many values were made before the spare ones ran out, and how many of
    those were spent.
    """
    if backend.native:
        made, spent = backend.native.place_in_layers(backend.level, words, widths, spare)
        return made, spent
    steps = (1 << 53) // len(widths)
    layer, step = np.divmod((words >> 11).view(np.int64), steps)
    place = (step + 0.5) / steps - (layer < len(widths) - LAYERS)
    values, misses = place * widths[layer], np.flatnonzero(widths[layer] == 0)
    spent = min(len(misses), len(spare))
    made = len(words) if spent == len(misses) else int(misses[spent])
    values[misses[:spent]] = np.copysign(spare[:spent], place[misses[:spent]])
    words.view(np.float64)[:made] = values[:made]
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

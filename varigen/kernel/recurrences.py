"""The engines' recurrences a block at a time: in C, or by jump-ahead multipliers in NumPy."""

from __future__ import annotations

from functools import cache

from varigen.kernel import backend
from varigen.lazy import Array, np

AS_WORDS = -1.0  # as in c/kernel.h
MRG_MODULI = (4294967087, 4294944443)
MRG_MATRICES = (
    ((0, 1, 0), (0, 0, 1), (-810728, 1403580, 0)),
    ((0, 1, 0), (0, 0, 1), (-1370589, 0, 527612)),
)
_MRG_BLOCK = 4096


def store_words(words: Array, out: Array, least: float) -> None:
    """As they are for AS_WORDS, or else as uniforms of their leading 53 bits, from least up."""
    if least == AS_WORDS:
        out.view(np.uint64)[:] = words
    else:
        np.maximum((words >> 11).view(np.int64) / (1 << 53), least, out=out)


def pcg64_fill(state: Array, out: Array, least: float) -> None:
    """state holds the low and high words of the state and of the increment, and is advanced."""
    if backend.native:
        backend.native.pcg64(backend.level, state, least, out)
        return
    low, high, step_low, step_high = state.tolist()
    generator = np.random.PCG64(0)
    generator.state = {
        **generator.state,
        "state": {"state": high << 64 | low, "inc": step_high << 64 | step_low},
    }
    store_words(generator.random_raw(len(out)), out, least)
    state[1], state[0] = divmod(generator.state["state"]["state"], 1 << 64)


@cache
def _mrg_multipliers(component: int) -> Array:
    """Row j holds what the j-th word of the state contributes to each of the next values."""
    (a, b, c), modulus = MRG_MATRICES[component][2], MRG_MODULI[component]
    rows = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    for row in rows:
        for _ in range(_MRG_BLOCK):
            row.append((a * row[-3] + b * row[-2] + c * row[-1]) % modulus)
    return np.array(rows, dtype=np.uint64)[:, 3:]


def _mrg_component(state: Array, component: int, n: int) -> Array:
    modulus, own = MRG_MODULI[component], state[3 * component : 3 * component + 3]
    terms = _mrg_multipliers(component)[:, :n] * own[:, None] % modulus
    values: Array = (terms[0] + terms[1] + terms[2]) % modulus
    own[:] = np.concatenate([own, values[-3:]])[-3:]
    return values


def mrg32k3a_integers(state: Array, n: int) -> Array:
    """state holds each component's last three values, oldest first, and is advanced."""
    integers = np.empty(n, np.uint64)
    if backend.native:
        backend.native.mrg32k3a(state, integers)
        return integers
    for start in range(0, n, _MRG_BLOCK):
        block = integers[start : start + _MRG_BLOCK]
        x, y = (_mrg_component(state, component, len(block)) for component in (0, 1))
        block[:] = np.where(x > y, x - y, x + MRG_MODULI[0] - y)
    return integers


def lcg_integers(a: int, c: int, m: int, x: int, n: int) -> Array:
    """The n values that follow x."""
    if backend.native:
        integers = np.empty(n, np.uint64)
        backend.native.lcg(a, c, m % (1 << 64), x, integers)
        return integers
    wraps = m & (m - 1) == 0  # 64-bit overflow then loses nothing that the modulus keeps
    values = np.array([(a * x + c) % m], dtype=np.uint64 if wraps or m <= 1 << 32 else object)
    while len(values) < n:  # (a, c) jumps as many steps as there are values so far
        ahead = values[: n - len(values)] * a + c
        values = np.concatenate([values, ahead & (m - 1) if wraps else ahead % m])
        a, c = a * a % m, (a * c + c) % m
    return values[:n].astype(np.uint64)

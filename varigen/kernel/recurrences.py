"""The mixing of seeds, and the engines' recurrences a block at a time: in C, or else in NumPy."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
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

_MASK = 0xFFFFFFFF
_POOL = 4


def _words(number: int) -> list[int]:
    if number <= _MASK:
        return [number]
    return [number >> shift & _MASK for shift in range(0, number.bit_length(), 32)]


def _hasher(constant: int, multiplier: int) -> Callable[[int], int]:
    def hashed(word: int) -> int:
        nonlocal constant
        word ^= constant
        constant = constant * multiplier & _MASK
        word = word * constant & _MASK
        return word ^ word >> 16

    return hashed


def seed_words(seed: int, spawn_key: Iterable[int], count: int) -> list[int]:
    """Well-mixed 32-bit words, as NumPy's SeedSequence makes them. Having it here pins the streams
    whatever NumPy does."""
    entropy = _words(seed)
    entropy += [0] * (_POOL - len(entropy)) + [word for key in spawn_key for word in _words(key)]
    if backend.native:
        mixed_words = array("I", bytes(4 * count))
        backend.native.seed_words(array("I", entropy), mixed_words)
        return mixed_words.tolist()
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(word) for word in entropy[:_POOL]]
    for source in range(len(entropy)):
        for target in range(_POOL):
            if source != target:
                word = hashed(pool[source] if source < _POOL else entropy[source])
                mixed = 0xCA01F9DD * pool[target] - 0x4973F715 * word & _MASK
                pool[target] = mixed ^ mixed >> 16
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    return [hashed(pool[i % _POOL]) for i in range(count)]


def store_words(words: Array, out: Array, least: float) -> None:
    """As they are for AS_WORDS, or else as uniforms of their leading 53 bits, from least up."""
    if least == AS_WORDS:
        out.view(np.uint64)[:] = words
    else:
        np.multiply((words >> 11).view(np.int64), 2.0**-53, out=out)
        out[out < least] = least


def pcg64_fill(state: array[int], out: Array, least: float) -> None:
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
    """As doubles, which hold them exactly. state holds each component's last three values, oldest
    first, and is advanced."""
    integers = np.empty(n)
    if backend.native:
        backend.native.mrg32k3a(state, integers)
        return integers
    for start in range(0, n, _MRG_BLOCK):
        block = integers[start : start + _MRG_BLOCK]
        x, y = (_mrg_component(state, component, len(block)) for component in (0, 1))
        block[:] = np.where(x > y, x - y, x + MRG_MODULI[0] - y)
    return integers


def lcg_integers(a: int, c: int, m: int, x: int, n: int) -> Array:
    """x and the n values that follow it."""
    if backend.native:
        integers = np.empty(n + 1, np.uint64)
        integers[0] = x
        backend.native.lcg(a, c, m % (1 << 64), x, integers[1:])
        return integers
    wraps = m & (m - 1) == 0  # 64-bit overflow then loses nothing that the modulus keeps
    values = np.array([x], dtype=np.uint64 if wraps or m <= 1 << 32 else object)
    while len(values) <= n:  # (a, c) jumps as many steps as there are values so far
        ahead = values[: n + 1 - len(values)] * a + c
        values = np.concatenate([values, ahead & (m - 1) if wraps else ahead % m])
        a, c = a * a % m, (a * c + c) % m
    return values.astype(np.uint64)


# Eight xoshiro256++ generators, the lanes, give their words in turn. A state is 4 words by 8 lanes,
# in which the lane whose turn it is stands first.
LANES = 8
_JUMP = 0x39ABDC4529B1661C_A9582618E03FC9AA_D5A61266F0C9392C_180EC6D33CFD0ABA  # 2^128 steps

# The twin holds a word of every lane in one integer. These masks keep a shift within each lane.
_FROM_BIT_17, _FROM_BIT_45, _BELOW_BIT_45 = (
    sum(mask << 64 * lane for lane in range(LANES))
    for mask in ((1 << 64) - (1 << 17), (1 << 64) - (1 << 45), (1 << 45) - 1)
)


def _walk(state: Array, steps: int) -> Array:
    """The state, and those that follow it as every lane takes so many steps."""
    a, b, c, d = (int.from_bytes(row.astype("<u8").tobytes(), "little") for row in state)
    path: list[int] = []
    for _ in range(steps + 1):
        path += a, b, c, d
        shifted, c, d = b << 17 & _FROM_BIT_17, c ^ a, d ^ b
        a, b, c = a ^ d, b ^ c, c ^ shifted
        d = d << 45 & _FROM_BIT_45 | d >> 19 & _BELOW_BIT_45
    data = b"".join([word.to_bytes(8 * LANES, "little") for word in path])
    return np.frombuffer(data, "<u8").reshape(-1, 4, LANES)


def xoshiro_state(first_lane: list[int]) -> array[int]:
    """The state in which each lane is 2^128 steps after the one before it."""
    words = array("Q", [0]) * (4 * LANES)
    words[::LANES] = array("Q", first_lane)
    if backend.native:
        backend.native.xoshiro_spread(words)
        return words
    state = np.asarray(words).reshape(4, LANES)
    terms = [power for power in range(256) if _JUMP >> power & 1]
    for lane in range(1, LANES):
        state[:, lane] = np.bitwise_xor.reduce(_walk(state, 255)[terms, :, lane - 1])
    return words


def xoshiro_fill(words: array[int], out: Array, least: float) -> None:
    if backend.native:
        backend.native.xoshiro(backend.level, words, least, out)
        return
    state = np.asarray(words).reshape(4, LANES)
    rounds, ahead = divmod(len(out), LANES)  # the first few lanes take one step more
    path = _walk(state, rounds + 1)
    state[:] = np.hstack([path[rounds, :, ahead:], path[rounds + 1, :, :ahead]])
    total = path[:, 0] + path[:, 3]
    store_words(((total << 23 | total >> 41) + path[:, 0]).ravel()[: len(out)], out, least)

"""Eight xoshiro256++ generators, the lanes, that give their words in turn.

A state is an array of 4 words by 8 lanes, in which the lane whose turn it is stands first.
"""

from __future__ import annotations

from varigen.kernel import backend
from varigen.kernel.recurrences import store_words
from varigen.lazy import Array, np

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


def spread(first_lane: list[int]) -> Array:
    """The state in which each lane is 2^128 steps after the one before it."""
    state = np.zeros((4, LANES), np.uint64)
    state[:, 0] = first_lane
    if backend.native:
        backend.native.xoshiro_spread(state)
        return state
    terms = [power for power in range(256) if _JUMP >> power & 1]
    for lane in range(1, LANES):
        state[:, lane] = np.bitwise_xor.reduce(_walk(state, 255)[terms, :, lane - 1])
    return state


def fill(state: Array, out: Array, least: float) -> None:
    if backend.native:
        backend.native.xoshiro(backend.level, state, least, out)
        return
    rounds, ahead = divmod(len(out), LANES)  # the first few lanes take one step more
    path = _walk(state, rounds + 1)
    state[:] = np.hstack([path[rounds, :, ahead:], path[rounds + 1, :, :ahead]])
    total = path[:, 0] + path[:, 3]
    store_words(((total << 23 | total >> 41) + path[:, 0]).ravel()[: len(out)], out, least)

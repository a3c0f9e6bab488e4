"""The instruction set. Each entry is the definition of an instruction, and its twin in NumPy.

The operands of an elementwise instruction have one type, but for the test of `where`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from varigen.kernel import elementary, tables
from varigen.lazy import Array, np


def _to_whole(x: Array) -> Array:
    """What does not fit gives -2^63."""
    if x.dtype.kind == "f":
        x = np.where(np.abs(x) < 2.0**63, x, -(2.0**63))
    return x.astype(np.int64)


def _unsigned(operation: Callable[..., Array]) -> Callable[..., Array]:
    return lambda a, b: operation(a.view(np.uint64), b.view(np.uint64)).view(np.int64)


def _extreme(name: str, beats: Callable[..., Any], a: Array, b: Array) -> Array:
    """NaN wins, and of two zeros the second, which NumPy's quicker function does not promise."""
    found = getattr(np, name)(a, b)
    return found if found.all() else np.where(beats(a, b) | (a != a), a, b)


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor_divide": operator.floordiv,  # of whole numbers; by 0 it is 0
    "mod": operator.mod,  # with the sign of the divisor; of whole numbers by 0 it is 0
    "divide_unsigned": _unsigned(operator.floordiv),  # by 0 it is 0
    "shift_left": _unsigned(operator.lshift),  # by 64 or more it is 0
    "shift_right": _unsigned(operator.rshift),
    "negative": operator.neg,
    "absolute": operator.abs,
    "minimum": partial(_extreme, "minimum", operator.lt),
    "maximum": partial(_extreme, "maximum", operator.gt),
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "not": operator.invert,
    "where": lambda test, then, otherwise: np.where(test, then, otherwise),
    "to_double": lambda x: x.astype(np.float64),
    "to_whole": _to_whole,
    "sqrt": lambda x: np.sqrt(x),
    "floor": lambda x: np.floor(x),
    "ceil": lambda x: np.ceil(x),
    "rint": lambda x: np.rint(x),
    "copysign": lambda x, sign: np.copysign(x, sign),
    **{name: partial(elementary.apply, name) for name in elementary.CODES},
    "reduce_angle": elementary.reduce_angle,  # two results
}


def _take(table: Any, places: Array) -> Array:
    return np.asarray(table).take(places, mode="clip")


def _wide_product(a: int, b: Array) -> tuple[Array, Array]:
    """The high and the low word."""
    a_high, a_low, b_high, b_low = a >> 32, a & 0xFFFFFFFF, b >> 32, b & 0xFFFFFFFF
    middle = a_high * b_low + (a_low * b_low >> 32)
    carried = a_low * b_high + (middle & 0xFFFFFFFF)
    return a_high * b_high + (middle >> 32) + (carried >> 32), a * b


def _philox(key: tuple[int, int], row: Array, run: Array, index: Array, term: Array) -> Array:
    """A uniform inside (0, 1) from word row % 4 of Philox4x64-10 at the counter
    (row // 4, run, index, term), all unsigned. (Salmon, Moraes, Dror and Shaw, 2011)"""
    counter: list[Array] = [x.astype(np.uint64) for x in (row, run, index, term)]
    a, b, c, d = counter
    a = a >> 2
    for turn in range(10):
        first, second = (
            (word + turn * step) % (1 << 64)
            for word, step in zip(key, (0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B), strict=True)
        )
        a_high, a_low = _wide_product(0xD2E7470EE14C6C93, a)
        c_high, c_low = _wide_product(0xCA5A826395121157, c)
        a, b, c, d = c_high ^ b ^ first, c_low, a_high ^ d ^ second, a_low
    return ((np.choose(row & 3, [a, b, c, d]) >> 12) + 0.5) / (1 << 52)


# These are given the instruction's data before their operands.
WITH_DATA: dict[str, Callable[..., Any]] = {
    "take": _take,
    "search": tables.GuidedSearch.__call__,
    "pieces": tables.Pieces.__call__,
    "symmetric_cdf": tables.symmetric_cdf,
    "philox": _philox,
    "part": lambda place, results: results[place],
    "call": lambda function, *operands: function(*operands),
}


class _Previous:
    """The operand in the row before."""

    def __init__(self, dtype: str, _: None) -> None:
        self.last = np.zeros(1, dtype)

    def __call__(self, x: Array) -> Array:
        shifted = np.concatenate([self.last, x])
        self.last = shifted[-1:].copy()
        return shifted[:-1]


class _Hold(_Previous):
    """The operand in the latest row in which `restart` held."""

    def __call__(self, x: Array, restart: Array) -> Array:  # type: ignore[override]
        held = np.concatenate([self.last, x[restart]])
        self.last = held[-1:].copy()
        return held[np.cumsum(restart)]


class _Accumulate(_Previous):
    """The running sum, in order, which starts from 0 in each row in which `restart` holds."""

    def __call__(self, x: Array, restart: Array) -> Array:  # type: ignore[override]
        sums = np.concatenate([self.last, x])
        starts = np.flatnonzero(restart) + 1
        sums[starts] += 0  # as 0 + x, which is never -0
        for start, stop in pairwise([0, *starts.tolist(), len(sums)]):
            np.cumsum(sums[start:stop], out=sums[start:stop])
        self.last = sums[-1:].copy()
        return sums[1:]


class _Queue:
    """Each customer's wait, first come, first served. One whose wait exceeds the patience takes no
    server. A heap holds the times at which the servers that have been needed come free."""

    def __init__(self, _: str, servers: int) -> None:
        self.servers = servers
        self.free: list[float] = []

    def __call__(self, at: Array, service: Array, patience: Array, restart: Array) -> Array:
        from heapq import heappush, heapreplace

        free, waits = self.free, []
        for row in zip(*(x.tolist() for x in (at, service, patience, restart)), strict=True):
            now, needed, longest, afresh = row
            if afresh:
                free.clear()
            fresh_server = len(free) < self.servers and not (free and free[0] <= now)
            start = free[0] if not fresh_server and free[0] > now else now
            waits.append(start - now)
            if start - now <= longest and (end := start + needed) == end:  # no NaN in the heap
                (heappush if fresh_server else heapreplace)(free, end)
        return np.array(waits)


# These keep something from row to row. Each is started with the instruction's type and data.
WITH_STATE: dict[str, Callable[[str, Any], Any]] = {
    "previous": _Previous,
    "hold": _Hold,
    "accumulate": _Accumulate,
    "queue": _Queue,
}

# The machine itself gives these:
# constant   its data
# argument   the array at the place in its data
# origin     the number that the machine was started with
# index      that number, plus the count of the rows before this one
# draw       the next values of the sampler in its data; if they end, so does the block
# refuse     a fault, in the earliest row in which its first operand holds
# uniforms, layers, accept, only, repeat, total   see the functions of these names in `program`

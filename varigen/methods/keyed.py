"""Uniforms that are computed from their draw, run and row, and so depend on no other row.

They serve draws on a cycle, runs and common random numbers. Rejection is repeated within the row.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from varigen import kernel
from varigen.engines.source import Antithetic, Source
from varigen.kernel import program
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, only, repeat
from varigen.kernel.tables import LAYERS
from varigen.lazy import sha256
from varigen.methods.streams import Attempt, Avoid, Method, Streams

_STRIDE = 0x9E3779B97F4A7C15 - (1 << 64)  # 2^64 over the golden ratio: its multiples lie far apart


def _hashed(data: bytes) -> tuple[int, int]:
    first, second = struct.unpack("<2Q", sha256(data)[:16])
    return first, second


class _Counter(NamedTuple):
    row: Symbol
    run: Symbol
    place: Symbol
    term: Symbol


class Keyed(Streams):
    """Each uniform is Philox's, at a counter of the row, the run, its place and a term.

    Each part has a key of its own. Each round of a loop moves the place far away.
    """

    common = True

    def __init__(self, key: tuple[int, int], counter: _Counter, antithetic: bool) -> None:
        self.key, self.counter, self.antithetic = key, counter, antithetic

    @classmethod
    def of(cls, source: Source, run: Any, row: Any, antithetic: bool = False) -> Self:
        """The key is a hash of the source's first uniforms, so a coarse engine fills every bit."""
        if isinstance(source, Antithetic):
            source, antithetic = source.inner, True
        first = Machine(program.compiled(source.uniforms())).run(4).outputs[0]
        key = _hashed(struct.pack(f"<{len(first)}d", *first))
        return cls(key, _Counter(*map(program.constant, (row, run, 0, 0))), antithetic)

    def _at(self, **changes: Symbol) -> Self:
        return type(self)(self.key, self.counter._replace(**changes), self.antithetic)

    def term(self, number: Symbol) -> Self:
        """For one of the terms of a sum within the row."""
        return self._at(term=self.counter.term * _STRIDE + number)

    def round(self, number: Symbol) -> Self:
        """For one round of a loop within the row, counted from 0."""
        return self._at(place=(self.counter.place + number + 1) * _STRIDE)

    def parts(self, *names: str) -> list[Self]:
        keys = (_hashed(struct.pack("<3Q", *self.key, part)) for part in range(len(names)))
        return [type(self)(key, self.counter, self.antithetic) for key in keys]

    def uniforms(self, each: int, avoid: Avoid = "01") -> list[Symbol]:
        """None is 0 or 1."""
        row, run, place, term = self.counter
        drawn = [
            Symbol("philox", DOUBLE, [row, run, place + k, term], self.key) for k in range(each)
        ]
        return [1 - u for u in drawn] if self.antithetic else drawn

    def accepted(self, attempt: Attempt, acceptance: float, dtype: str) -> Symbol:
        """An attempt serves its own row alone, so the second value of a pair goes unused."""

        def first_candidate(streams: Keyed) -> tuple[Symbol, Symbol]:
            candidates, kept = attempt(streams)
            return candidates[0], kept

        return self.until_kept(first_candidate, dtype=dtype, most=int(1000 + 100 / acceptance))

    def until_kept(
        self, attempt: Attempt, *parameters: Symbol, dtype: str, most: int = 1000
    ) -> Symbol:
        def step(made: Symbol, _: Symbol) -> list[Symbol]:
            candidate, kept = attempt(self.round(made), *parameters)
            return [~program.constant(kept) & (made < most), made + 1, candidate]

        return repeat(step, True, 0, program.constant(0).astype(dtype))[1]

    def layers(self, widths: Sequence[float], rest: Method) -> Symbol:
        own, aside = self.parts("", "")
        scaled = own.uniform() * len(widths)
        layer = kernel.floor(scaled)
        place = scaled - layer - (layer < len(widths) - LAYERS)
        width: Symbol = kernel.take(widths, layer.astype(WHOLE))

        def missed() -> Symbol:
            value: Symbol = kernel.copysign(rest.traced(aside), place)
            return value

        return only(width == 0, missed, otherwise=place * width)

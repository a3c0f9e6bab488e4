"""Sources that are derived from a draw's own, and give it one uniform for each value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from varigen.engines.source import LARGEST_UNIFORM, Grid, Source
from varigen.kernel.machine import Machine
from varigen.kernel.program import Symbol, compiled
from varigen.lazy import Array, np

LEAST_UNIFORM = 1 - LARGEST_UNIFORM

Together = Callable[[int], Sequence[Array]]
"""Gives about so many more rows, as an array for each column; empty ones once there are no more."""
_MOST_CELLS = 1 << 16  # that a copula works on at once


class Copula(NamedTuple):
    """It takes one uniform a row for each column, and one from each shared stream."""

    uniforms: Callable[[Sequence[Symbol], Sequence[Symbol]], list[Symbol]]
    stream_names: list[str]
    is_symmetric: bool = True  # 1 - u has the same copula as u
    shared_avoid: str = "01"  # the ends that the shared uniforms must keep off

    def rows(self, own: Sequence[Source], shared: Sequence[Source]) -> Together:
        inputs = [source.uniforms(1, "01")[0] for source in own]
        common = [source.uniforms(1, self.shared_avoid)[0] for source in shared]
        machine = Machine(compiled(self.uniforms(inputs, common)))
        most = max(_MOST_CELLS // len(own), 1024)
        return lambda count: list(map(np.asarray, machine.run(min(count, most)).outputs))


class DerivedSource(Source):
    """Its uniforms keep off 0 and 1."""

    grid = Grid(1 << 53, 1, (1 << 53) - 1)

    def may_give(self, end: int) -> bool:
        return False


class _Share(DerivedSource):
    def __init__(self, refill: Callable[[int], int]) -> None:
        self.refill = refill
        self.waiting: list[Array] = []

    def take(self, n: int) -> Array:
        missing = n - sum(map(len, self.waiting))
        while missing > 0 and (made := self.refill(missing)):
            missing -= made
        parts = self.waiting or [np.empty(0)]
        whole = np.concatenate(parts) if parts[1:] else parts[0]
        self.waiting = [whole[n:]] if len(whole) > n else []
        return whole[:n]


def share_out(rows: Together, width: int) -> list[Source]:
    """A source for each column of rows that are made together. Each keeps what it has not handed
    out, so memory stays constant only while all of them are read."""

    def refill(wanted: int) -> int:
        columns = rows(wanted)
        for share, column in zip(shares, columns, strict=True):
            share.waiting.append(column)
        return len(columns[0])

    shares = [_Share(refill) for _ in range(width)]
    return list(shares)


class Interleaved(DerivedSource):
    """One uniform from each source in turn, to be taken a whole row at a time."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources

    def take(self, n: int) -> Array:
        rows = n // len(self.sources)
        return np.stack([source.take(rows) for source in self.sources], axis=1).ravel()

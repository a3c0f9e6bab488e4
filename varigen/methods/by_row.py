"""What runs a draw with changing parameters on arrays."""

from __future__ import annotations

from varigen.engines.source import Source
from varigen.kernel.machine import Machine
from varigen.methods.streams import Trace


class RanOut(Exception):
    """A replayed list of uniforms ended within the rows that were asked for."""


class RowStreams:
    def __init__(self, source: Source, trace: Trace | None) -> None:
        self.source, self.trace = source, trace
        self.machine: Machine | None = None

    @property
    def used(self) -> float:
        return self.machine.used if self.machine else 0

"""Linear congruential generators: X becomes (aX + c) mod m, and the uniform is X/m."""

from __future__ import annotations

from varigen.engines.source import LARGEST_UNIFORM, Engine, Grid, Source, name_words
from varigen.errors import option, warn
from varigen.kernel.recurrences import lcg_integers
from varigen.lazy import Array, NamedTuple, np

LONGEST_TAIL = 64  # no prime divides m more often, so by then every sequence is on its cycle


class Recurrence(NamedTuple):
    a: int
    c: int
    m: int

    def step(self, x: int) -> int:
        return (self.a * x + self.c) % self.m

    def jump(self, steps: int) -> Recurrence:
        """The recurrence that takes this many steps at once."""
        a, c, m = self
        if a == 1 or steps == 0:
            return Recurrence(1, c * steps % m, m)
        if a == 0:
            return self
        grown = pow(a, steps, (a - 1) * m)
        return Recurrence(grown % m, (grown - 1) // (a - 1) * c % m, m)

    def sticks(self, seed: int) -> bool:
        settled = self.jump(LONGEST_TAIL).step(seed)
        return self.step(settled) == settled


class Lcg(Engine):
    def __init__(self, recurrence: Recurrence, first: int, name: str | None) -> None:
        """`first` is the first output, one step after the seed. `name` is that of the engine."""
        self.recurrence, self.upcoming, self.origin = recurrence, first, (recurrence, name)
        self.modulus = recurrence.m
        lowest = 0 if recurrence.c else 1
        self.grid = Grid(self.modulus, lowest, self.modulus - lowest)

    @property
    def option(self) -> str:
        recurrence, name = self.origin
        return option("lcg", ",".join(map(str, recurrence))) + (f" ({name})" if name else "")

    def integers(self, n: int) -> Array:
        values = lcg_integers(*self.recurrence, self.upcoming, n)
        self.upcoming = int(values[-1])
        return values[:-1]

    def take(self, n: int) -> Array:
        integers = self.integers(n)
        if self.modulus <= 1 << 63:
            uniforms = integers.view(np.int64).astype(np.float64)
        else:  # one rounding, like a direct conversion, but without its slow branches
            halves = integers.astype("<u8", copy=False).view("<u4")
            uniforms = halves[1::2] * float(1 << 32) + halves[::2]
        uniforms /= float(self.modulus)
        if self.modulus > 1 << 53 and n and uniforms.max() == 1:
            uniforms[uniforms == 1] = LARGEST_UNIFORM
        return uniforms

    def _skipping(self, steps: int, stride: int) -> Source:
        first = self.recurrence.jump(steps).step(self.upcoming)
        child = Lcg(self.recurrence.jump(stride), first, None)
        child.grid, child.origin = self.grid, self.origin
        return child

    def split(self, parts: int) -> list[Source]:
        return [self._skipping(part, parts) for part in range(parts)]

    def columns(self, names: list[str]) -> list[Source]:
        if len(names) > 1 and self.modulus < 1 << 48:
            warn(f"{self.option} has one short cycle: the columns lie along it and may overlap")
        starts = (low | high << 32 for low, high, *_ in map(name_words, names))
        return [self._skipping(start, 1) for start in starts]

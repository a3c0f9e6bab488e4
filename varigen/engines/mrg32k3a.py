"""L'Ecuyer's combined multiple recursive generator (Operations Research 47, 1999)."""

from __future__ import annotations

from collections.abc import Sequence

from varigen.engines.seeding import seed_words
from varigen.engines.source import Grid, KeyedEngine
from varigen.kernel.recurrences import MRG_MATRICES, MRG_MODULI, mrg32k3a_integers
from varigen.lazy import Array, np

Matrix = Sequence[Sequence[int]]


def _times(left: Matrix, right: Matrix, modulus: int) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[(a * x + b * y + c * z) % modulus for x, y, z in columns] for a, b, c in left]


def _jumped(matrix: Matrix, modulus: int, seed: int, steps: int) -> list[int]:
    state: Matrix = [[seed]] * 3
    while steps:
        if steps & 1:
            state = _times(matrix, state, modulus)
        matrix, steps = _times(matrix, matrix, modulus), steps >> 1
    return [row[0] for row in state]


class Mrg32k3a(KeyedEngine):
    option = "--engine mrg32k3a"
    modulus = MRG_MODULI[0] + 1
    grid = Grid(modulus, 1, modulus - 1)

    def start(self) -> None:
        steps = self.stream << 127
        if self.path:  # one of the stream's 2^51 substreams, which lie 2^76 apart
            low, high = seed_words(0, self.path, 2)
            steps += (high << 32 | low) >> 13 << 76
        components = zip(MRG_MATRICES, MRG_MODULI, strict=True)
        words = [word for part in components for word in _jumped(*part, self.seed, steps)]
        self.state = np.array(words, dtype=np.uint64)

    def integers(self, n: int) -> Array:
        return mrg32k3a_integers(self.state, n)

    def take(self, n: int) -> Array:
        uniforms = self.integers(n).view(np.int64).astype(np.float64)
        uniforms *= 1 / self.modulus
        return uniforms

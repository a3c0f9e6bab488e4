"""The engines that have an independent stream for each number and each path."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any

from varigen.engines.source import Grid, KeyedEngine, WordEngine
from varigen.errors import ParameterError, option
from varigen.kernel.recurrences import (
    MRG_MATRICES,
    MRG_MODULI,
    mrg32k3a_integers,
    pcg64_fill,
    seed_words,
    xoshiro_fill,
    xoshiro_state,
)
from varigen.language.values import Whole
from varigen.lazy import Array, np

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


class Pcg64(WordEngine):
    """O'Neill's PCG XSL RR 128/64, seeded as numpy.random.default_rng seeds it."""

    name = "pcg64"

    def start(self) -> None:
        w = seed_words(self.seed, self.spawn_key, 8)
        initial = w[1] << 96 | w[0] << 64 | w[3] << 32 | w[2]
        increment = 2 * (w[5] << 96 | w[4] << 64 | w[7] << 32 | w[6]) + 1
        state = (increment + initial) * _MULTIPLIER + increment
        words = [part % self.modulus for x in (state, increment) for part in (x, x >> 64)]
        self.state = array("Q", words)

    def fill(self, out: Array, least: float) -> None:
        pcg64_fill(self.state, out, least)


class Xoshiro(WordEngine):
    """Blackman and Vigna's xoshiro256++, in eight lanes so that vector instructions can step it."""

    name = "xoshiro"

    def start(self) -> None:
        halves = seed_words(self.seed, self.spawn_key, 8)
        self.state = xoshiro_state([halves[i + 1] << 32 | halves[i] for i in (0, 2, 4, 6)])

    def fill(self, out: Array, least: float) -> None:
        xoshiro_fill(self.state, out, least)


class Mt19937(KeyedEngine):
    """The Mersenne Twister, through RandomState, whose streams NumPy has frozen."""

    name = "mt19937"
    modulus = 1 << 32

    def start(self) -> None:
        key = self.spawn_key
        self.state = np.random.RandomState(seed_words(self.seed, key, 8) if key else self.seed)

    def integers(self, n: int) -> Array:
        return self.state.randint(0, self.modulus, n, dtype=np.uint32).astype(np.uint64)

    def take(self, n: int) -> Array:
        return self.state.random_sample(n)


Matrix = Sequence[Sequence[int]]
REFERENCE_SEED = 12345  # L'Ecuyer's own, whose streams are the published ones


class FullState(tuple[int, ...]):
    """A seed of six numbers: the last three values of each component, oldest first.

    A pickled `Sampler` names this class, so if it moves, moved.py must say where to.
    """

    def __str__(self) -> str:
        return ",".join(map(str, self))


def full_state(entries: list[Any], flag: str) -> FullState:
    """A negative number is a word that R has printed as signed."""
    if len(entries) != 6:
        raise ParameterError(
            f"{flag} has {len(entries)} numbers: give one, or six for "
            f"{option('engine', 'mrg32k3a')}"
        )
    words = []
    for place, entry in enumerate(entries):
        modulus, name = MRG_MODULI[place // 3], f"{flag} number {place + 1}"
        word = Whole(-(1 << 31), modulus - 1).parse(entry, name) % (1 << 32)
        if word >= modulus:
            raise ParameterError(f"{name} stands for {word}, and must be below {modulus}")
        words.append(word)
    if not (any(words[:3]) and any(words[3:])):
        raise ParameterError(f"{flag}: neither the first three numbers nor the last may all be 0")
    return FullState(words)


def _times(left: Matrix, right: Matrix, modulus: int) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[(a * x + b * y + c * z) % modulus for x, y, z in columns] for a, b, c in left]


def _jumped(matrix: Matrix, modulus: int, start: Sequence[int], steps: int) -> list[int]:
    state: Matrix = [[word] for word in start]
    while steps:
        if steps & 1:
            state = _times(matrix, state, modulus)
        matrix, steps = _times(matrix, matrix, modulus), steps >> 1
    return [row[0] for row in state]


class Mrg32k3a(KeyedEngine):
    name = "mrg32k3a"
    modulus = MRG_MODULI[0] + 1
    grid = Grid(modulus, 1, modulus - 1)

    def start(self) -> None:
        steps = self.stream << 127
        if self.path:  # one of the stream's 2^51 substreams, which lie 2^76 apart
            low, high = seed_words(0, self.path, 2)
            steps += (high << 32 | low) >> 13 << 76
        six = self.seed if isinstance(self.seed, FullState) else (self.seed,) * 6
        components = zip(MRG_MATRICES, MRG_MODULI, (six[:3], six[3:]), strict=True)
        words = [word for part in components for word in _jumped(*part, steps)]
        self.state = np.array(words, dtype=np.uint64)

    def integers(self, n: int) -> Array:
        return mrg32k3a_integers(self.state, n).astype(np.uint64)

    def take(self, n: int) -> Array:
        uniforms = mrg32k3a_integers(self.state, n)
        uniforms *= 1 / self.modulus
        return uniforms
